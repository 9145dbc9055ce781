"""The pipeline's behaviour, on a book of two tiny chapters."""

import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from matsample._resources import shipped
from matsample.book import _pipeline, read_claims
from matsample.book._results import Results
from matsample.cli import main

CELL = """
from matsample.book import Chapter
chapter = Chapter(seed, profile)
chapter.claim(
    "holodnak-{name}", "(1)", "One.", published=1, ours=1 / size, tolerance="exact", holds=size == 1
)
chapter.finish()
"""


def write_chapter(source, name, text="# Title", code=CELL):
    parameters = new_code_cell(
        'seed = 0\nprofile = "paper"\nsize = 1', metadata={"tags": ["parameters"]}
    )
    cells = [new_markdown_cell(text), parameters, new_code_cell(code.format(name=name))]
    kernel = {"name": "not-installed", "display_name": "Other", "language": "python"}
    notebook = new_notebook(
        cells=cells, metadata={"kernelspec": kernel, "matsample": {"quick": {}}}
    )
    nbformat.write(notebook, source / "chapters" / f"{name}.ipynb")


@pytest.fixture
def source(tmp_path, monkeypatch):
    (source := tmp_path / "source").joinpath("chapters").mkdir(parents=True)
    (source / "_config.yml").write_text(
        "execute: {execute_notebooks: 'off'}\nsphinx: {extra_extensions: [matsample.book._sphinx]}"
    )
    (source / "_toc.yml").write_text(
        "format: jb-book\nroot: chapters/index\nchapters: [{file: chapters/a}, {file: chapters/b}]"
    )
    (source / "chapters" / "index.md").write_text("# Front\n")
    for name in "ab":
        write_chapter(source, name)
    monkeypatch.setattr(_pipeline, "shipped", lambda _: source)
    monkeypatch.chdir(tmp_path)
    return source


def test_refreshing_partial_runs_and_failures(source, capsys):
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

    write_chapter(source, "b", code="import time; time.sleep(3600)")  # the failure must stop this
    capsys.readouterr()
    assert main(["book", "-p", "size", "0"]) == 1
    assert "a, cell 3: ZeroDivisionError" in capsys.readouterr().err.splitlines()[-1]
    assert "1 / size" in (out / "failure.log").read_text()

    write_chapter(source, "b", text="# Title\n{doc}`nowhere`")
    assert main(["book", "b"]) == 1
    assert "nowhere" in capsys.readouterr().err.splitlines()[-1]
    assert read_claims(out / "claims.json") == good
    assert (out / "html" / "chapters" / "a.html").read_text(encoding="utf-8") == page
    assert not list(out.glob(".*"))


def test_other_peoples_folders_are_not_replaced(source, capsys):
    (mine := source.parent / "figures").mkdir()
    (mine / "thesis.png").touch()
    assert main(["book", "--out", "."]) == 1
    assert "would be lost" in capsys.readouterr().err and (mine / "thesis.png").exists()


def test_chapters_run_without_the_fetched_data(tmp_path, monkeypatch):
    monkeypatch.setenv("MATSAMPLE_DATA", str(tmp_path))
    sizes = {"runs": "2", "grid_points": "3", "coverage_runs": "1"}
    results, notebooks = (
        Results(),
        _pipeline.run_chapters(shipped("."), ["gram", "cur"], "quick", sizes),
    )
    for name in ("gram", "cur"):
        results.add(name, notebooks[name])
    assert len(results.missing_data()) == 5 and "holodnak-2.2" in results.figures
    missing = results.claims["holodnak-table-2.4-wilt"]
    assert (missing["status"], missing["ours"]) == (
        "not-run",
        None,
    ) and "matsample fetch" in missing["reason"]
    assert results.claims["holodnak-table-2.4-yeast"]["status"] == "reproduced"
    assert "NaN" not in json.dumps(results.document())
