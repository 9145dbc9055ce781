"""The pipeline's behaviour, on a book of two tiny chapters."""

import re
import shutil
import socket
import sys
from pathlib import Path

import psutil
import pytest
from bs4 import BeautifulSoup
from jupyter_client.connect import LocalPortCache

from matsample.book import _execution, _forking, _pipeline, _progress, read_claims
from matsample.book._notebooks import read_notebook
from matsample.book._parameters import changed_parameters
from matsample.book._prose import as_read
from matsample.book._results import Results
from matsample.cli import main


def test_refreshing_partial_runs_and_failures(source, write_chapter, capsys):
    out = source.parent / "_build"
    assert main(["book", "--refresh"]) == 0
    assert "holodnak-b" in (source / "chapters" / "b.ipynb").read_text()

    assert main(["book", "a", "-p", "size", "2"]) == 0
    good = read_claims(out / "claims.json")
    assert [(claim["ours"], claim["status"]) for claim in good["claims"]] == [
        (0.5, "differs"),
        (1, "reproduced"),
    ]
    runs = good["provenance"]["chapters"]
    assert (runs["a"]["parameters"], runs["b"]["stored"]) == ({"size": 2}, True)
    page = (out / "html" / "chapters" / "a.html").read_text(encoding="utf-8")
    assert "Changed parameters: a." in page

    write_chapter("b", code="import time; time.sleep(3600)")  # the failure must stop this
    capsys.readouterr()
    assert main(["book", "-p", "size", "0"]) == 1
    assert "a, cell 3: ZeroDivisionError" in capsys.readouterr().err.splitlines()[-1]
    assert "1 / size" in (out / "failure.log").read_text()

    write_chapter("b", text="# Title\n{doc}`nowhere`")
    assert main(["book", "b"]) == 1
    assert "nowhere" in capsys.readouterr().err.splitlines()[-1]
    assert read_claims(out / "claims.json") == good
    assert (out / "html" / "chapters" / "a.html").read_text(encoding="utf-8") == page
    assert not list(out.glob(".stage*"))


@pytest.mark.parametrize(("changes", "size"), [({}, 4), ({"size": "1"}, 1)])
def test_plain_papermill_does_what_the_command_does(
    changes, size, source, write_chapter, run_module
):
    write_chapter("a", closing="The size is {{size}}.")
    options = [word for pair in {"profile": "quick", **changes}.items() for word in ("-p", *pair)]
    command = [sys.executable, "-m", "papermill", "source/chapters/a.ipynb", "out.ipynb"]
    run_module([*command, "--kernel", "python3", *options], capture_output=True).check_returncode()
    plain, ours = Results(), Results()
    plain.add("a", read_notebook(source.parent / "out.ipynb"))
    ours.add("a", _pipeline.run_chapters(source, ["a"], "quick", changes)["a"])
    assert plain.claims == ours.claims and plain.tables["a"].rows == [[size]]
    assert as_read(read_notebook(source.parent / "out.ipynb").cells[-1]) == f"The size is {size}."
    for key in ("profile", "parameters", "code"):
        assert plain.runs["a"][key] == ours.runs["a"][key]
    assert plain.runs["a"]["parameters"].keys() == changes.keys()


def test_refreshing_keeps_an_edit_made_during_the_run(
    source, write_chapter, no_pages, monkeypatch, capsys
):
    publish = _pipeline.publish
    monkeypatch.setattr(
        _pipeline, "publish", lambda *paths: (publish(*paths), write_chapter("a", "# Edited"))
    )
    assert main(["book", "--refresh"]) == 1
    assert "edited during the run" in capsys.readouterr().err
    assert "# Edited" in (source / "chapters" / "a.ipynb").read_text()


def test_the_numbers_in_the_prose_are_those_of_the_run(source, write_chapter, capsys):
    write_chapter("a", closing="It is {{size / 4}}, or $x^{{{size}}}$.")
    assert main(["book", "-p", "size", "6"]) == 0
    page = BeautifulSoup(Path("_build/html/chapters/a.html").read_bytes(), "html.parser")
    assert r"It is 1.5, or \(x^{6}\)." in page.article.text and "%%" not in page.article.text
    assert page.article.select_one("#table-a td").text == "6"  # though it has no caption

    write_chapter("a", closing="It is {{sise}}.")
    assert main(["book", "a"]) == 1
    assert "a, cell 3: NameError: name 'sise'" in capsys.readouterr().err.splitlines()[-1]


def test_a_chapter_on_another_paper_needs_only_the_configuration(source, write_chapter, capsys):
    claim = (
        'chapter.claim("new-2020-x", "(1)", "One.", published=1, ours=1, tolerance="", holds=True)'
    )
    code = (
        f"import matsample.book as b\nchapter = b.Chapter(seed, profile)\n{claim}\nchapter.finish()"
    )
    write_chapter("a", code=code)
    assert main(["book", "a"]) == 1
    assert "matsample.sources in the book's _config.yml" in capsys.readouterr().err
    with (source / "_config.yml").open("a") as config:
        config.write("\nmatsample: {sources: {new: Older, new-2020: Newer and Other}}")
    (source / "chapters" / "index.md").write_text(
        "# A\n<!-- generated: scorecard -->\n<!-- end -->"
    )
    assert main(["book"]) == 0
    assert read_claims("_build/claims.json")["claims"][0]["source"] == "Newer and Other, (1)"
    page = BeautifulSoup(Path("_build/html/chapters/index.html").read_bytes(), "html.parser")
    assert [h.text.rstrip("#") for h in page.article.select("h2")] == [
        "Holodnak",
        "Newer and Other",
    ]


def test_parameters_may_have_annotations_and_expressions(source, write_chapter):
    cell = "rows: int = 10**3\nlow, high = 1e-3, 2 * rows\nlimit: int | None = None\nmy_file = ''"
    write_chapter("a", parameters=cell)
    notebooks = {"a": read_notebook(source / "chapters" / "a.ipynb")}
    given = {"rows": "2 * 10**4", "low": "1", "high": "7", "limit": "3", "my_file": "t.csv"}
    assert changed_parameters(notebooks, given)["a"] == {
        **{"rows": 20_000, "low": 1, "high": 7, "limit": 3},
        "my_file": str(Path.cwd() / "t.csv"),
    }
    for text in ("1.5", "len('a')", "1 / 0", "many"):
        with pytest.raises(ValueError, match="-p rows takes a value like 1000"):
            changed_parameters(notebooks, {"rows": text})
    write_chapter("a", parameters="rows = nothing")
    with pytest.raises(ValueError, match="a, in its parameters cell: NameError"):
        changed_parameters({"a": read_notebook(source / "chapters" / "a.ipynb")}, given)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its kernels")
def test_a_forked_kernel_that_dies_is_reported_and_none_is_left(source, write_chapter):
    write_chapter("a", code="import os, time; time.sleep(0.5); os._exit(1)")
    write_chapter(
        "b", code="import os, time; print(os.getpid(), file=open('pid', 'w')); time.sleep(600)"
    )
    with pytest.raises(RuntimeError, match="a: the kernel died"):
        _pipeline.run_chapters(source, [], "paper", {})
    for pid in map(int, "".join(p.read_text() for p in source.glob("chapters/pid")).split()):
        assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a kernel listens on ports")
def test_kernels_start_though_another_program_takes_the_ports_found_free(source, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        monkeypatch.setattr(
            LocalPortCache, "find_available_port", lambda *_: other.getsockname()[1]
        )
        assert set(_pipeline.run_chapters(source, [], "paper", {})) == {"a", "b"}


def test_a_kernel_that_cannot_listen_is_reported_in_one_line(source, monkeypatch, capsys):
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = {"cache_ports": False, "iopub_port": other.getsockname()[1]}
        monkeypatch.setattr(_execution, "kernel_address", lambda: taken)
        assert main(["book", "a"]) == 1
    assert "a: the kernel did not start (Kernel died" in capsys.readouterr().err


def test_a_kernel_has_its_own_folder_and_variables(source, write_chapter, monkeypatch):
    def seen(book):
        notebook = _pipeline.run_chapters(book, ["a"], "paper", {})["a"]
        return notebook.cells[-1].outputs[0].text.strip()

    write_chapter("a", code="import os; print(os.getcwd(), os.getenv('MY_SIZE'))")
    monkeypatch.setenv("MY_SIZE", "2")
    assert seen(source) == f"{source.resolve() / 'chapters'} 2"
    monkeypatch.delenv("MY_SIZE")
    other = shutil.copytree(source, Path("other").resolve())
    assert seen(other) == f"{other / 'chapters'} None"


def test_kernels_share_a_parent_unless_their_imports_would_differ(tmp_path):
    def shared(first, second):
        one, other = (str(tmp_path / name) for name in ("one", "other"))
        return _forking._fixed_by_imports(first, one) == _forking._fixed_by_imports(second, other)

    assert shared({"TMPDIR": "a"}, {"TMPDIR": "b"}) and shared(*[{"PYTHONPATH": str(tmp_path)}] * 2)
    assert not shared({"OMP_NUM_THREADS": "1"}, {}) and not shared({"OPENBLAS_CORETYPE": "Zen"}, {})
    assert not shared(*[{"PYTHONPATH": "modules"}] * 2)
    (tmp_path / "one").mkdir()
    (tmp_path / "one" / "matplotlibrc").touch()
    assert not shared({}, {})


def test_only_what_takes_long_gets_a_line_and_no_progress_is_kept(source, write_chapter, capsys):
    loop = "with Chapter.progress('solves', 300) as advance:\n    for _ in range(300): advance(1)"
    write_chapter("a", code=f"from matsample.book import Chapter\n{loop}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_progress, "LONG_SECONDS", 0)
        notebook = _pipeline.run_chapters(source, ["a"], "paper", {})["a"]
    lines = capsys.readouterr().err
    assert re.findall(r"a: solves: (\d+)% of 300", lines)[-1] == "100" and "a: done in" in lines
    assert not notebook.cells[2].outputs


@pytest.mark.parametrize("terminal", [False, True])
def test_short_steps_show_only_as_one_bar_on_a_terminal(terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    progress = _progress.Progress(2, shown=True)
    for name in "ab":
        progress.start(name)
        progress.step(name, "solves: 5%")
    for name in "ab":
        progress.cell_done(name)
        progress.finish(name)
    progress.close()
    shown = capsys.readouterr().err
    assert (
        "\n" not in shown and ("a: solves: 5%, b: solves: 5%" in shown) == bool(shown) == terminal
    )


@pytest.mark.parametrize("missing", ["chromium", "pypdf", "playwright"])
def test_a_missing_pdf_tool_is_named_before_anything_runs(missing, source, monkeypatch, capsys):
    monkeypatch.setenv("CHROMIUM", "no-such-browser")
    monkeypatch.setitem(sys.modules, missing, None)
    assert main(["book", "--pdf"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert missing in line and "install" in line and not Path("_build").exists()
