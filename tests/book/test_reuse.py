"""A second build runs only what changed. A stale result would be the worst fault of all."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import papermill
import psutil
import pytest

from matsample.book import _dependencies, _forking, _pipeline
from matsample.book._notebooks import read_notebook
from matsample.book._prose import as_read
from matsample.book._reuse import FOLDER, KeptRuns
from matsample.cli import main

#: A chapter with every kind of input. Only a compiled reader opens the Parquet file.
USES = """
import os, pathlib, pyarrow.parquet, mine, matsample.gram, matsample.book
pathlib.Path("../many").mkdir(exist_ok=True)
if not (memo := pathlib.Path("../memo" + ".txt")).exists():
    memo.write_text("1")
flagged = pathlib.Path("../flag" + ".txt").exists(), memo.read_text()
try:
    import beside
except ImportError:
    pass
tables = [path.read_text() for path in pathlib.Path("../many").glob("*.txt")]
optional = pathlib.Path("../absent" + ".txt").exists()
pyarrow.parquet.read_table("../table.parquet")
scale = os.environ.get("MY_SCALE")
matsample.book.Chapter(seed, profile).datasets(["wilt"])
"""


class Ran(Exception):
    pass


def put(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


@pytest.mark.parametrize("forked", [False, True][: 1 + (sys.platform == "linux")])
@pytest.mark.usefixtures("cold")
def test_each_kind_of_change_runs_the_chapter_and_no_other_does(
    forked, source, write_chapter, monkeypatch, capsys
):
    monkeypatch.setattr(_forking, "FEWEST", 1 if forked else 2)
    parquet = pytest.importorskip("pyarrow.parquet")
    table = pytest.importorskip("pyarrow").table
    parquet.write_table(table({"x": [1]}), source / "table.parquet")
    put("modules/mine.py", "import os; x = os.getenv('MY_SIZE')")
    put(source / "flag.txt", "")
    put(source / "many" / "one.txt", "1")
    monkeypatch.setenv(
        "PYTHONPATH", f"{Path('modules').resolve()}{os.pathsep}{_dependencies.PACKAGE.parent}"
    )
    monkeypatch.setenv("MATSAMPLE_DATA", "data")
    monkeypatch.syspath_prepend(Path("packages").resolve())
    chapter = {"first": USES, "closing": "The size is {{size}}."}
    write_chapter("a", **chapter)

    def build(profile="paper", force=False, **parameters):
        return _pipeline.run_chapters(source, ["a"], profile, parameters, KeptRuns(Path(), force))

    def refuse(jobs, **options):
        if jobs:
            raise Ran
        return {}

    def runs(**options):
        try:
            build(**options)
        except Ran:
            return capsys.readouterr().err or True
        assert "unchanged, so not run again: a" in capsys.readouterr().err
        return False

    def with_file(path, text):
        old = Path(path).read_bytes() if Path(path).exists() else None
        Path(path).unlink() if text is None else put(path, text)
        found = runs()
        Path(path).unlink() if old is None else Path(path).write_bytes(old)
        assert not runs()
        return found

    def with_variable(name, value):
        with monkeypatch.context() as patch:
            patch.setenv(name, value)
            return runs()

    def with_edited(module, content=_dependencies.content):
        with monkeypatch.context() as patch:
            edited = _dependencies.PACKAGE / module
            patch.setattr(_dependencies, "content", lambda p: "new" if p == edited else content(p))
            return runs()

    processes, first = psutil.Process().children(recursive=True), build()["a"]
    assert set(psutil.Process().children(recursive=True)) <= set(processes)
    monkeypatch.setattr(_pipeline, "execute", refuse)
    assert build()["a"] == first and not runs()

    assert runs(force=True) and runs(profile="quick") and "parameters" in runs(seed="1")
    assert "one.txt" in with_file(source / "many" / "one.txt", "2")
    assert "many" in with_file(source / "many" / "two.txt", "2")
    assert "absent.txt" in with_file(source / "absent.txt", "")
    assert "a file that it names" in with_file(source / "table.parquet", "other")
    assert "mine.py" in with_file("modules/mine.py", "x = 2")
    assert "training.csv" in with_file("data/wilt-training.csv", "")
    assert "matplotlibrc" in with_file(source / "chapters" / "matplotlibrc", "font.size: 20")
    assert "memo.txt" in with_file(source / "memo.txt", "2")
    assert "flag.txt" in with_file(source / "flag.txt", None)
    assert "beside.py" in with_file(source / "chapters" / "beside.py", "")
    assert "MY_SIZE" in with_variable("MY_SIZE", "2")
    assert "package" in with_file("packages/numpy-9.0.dist-info", "")
    assert "sources" in with_file(source / "_config.yml", "matsample: {sources: {holodnak: H}}")
    assert with_file(f"{FOLDER}/a.json", Path(FOLDER, "a.json").read_text().replace("One.", "Two."))
    assert with_file(f"{FOLDER}/a.json", "{")
    assert "data folder" in with_variable("MATSAMPLE_DATA", "elsewhere")
    assert with_variable("MY_SCALE", "2") and with_variable("OPENBLAS_CORETYPE", "Nehalem")
    assert "matsample/gram/__init__.py" in with_edited("gram/__init__.py")
    assert with_edited("_lib/checks.py") and with_edited("_lib/style.py")
    for change in [{"first": USES + "size = 2"}, {"closing": "It is {{size + 1}}."}]:
        write_chapter("a", **chapter | change)
        assert "its code" in runs()

    write_chapter("a", **chapter)
    notebook = json.loads((path := source / "chapters" / "a.ipynb").read_text())
    notebook["cells"][2]["metadata"]["tags"] = ["skip-execution"]
    assert "its code" in with_file(path, json.dumps(notebook))

    write_chapter("a", "# Another title", **chapter | {"closing": "We used {{ size }}, in all."})
    assert as_read(build()["a"].cells[-1]) == "We used 1, in all." and not runs()
    assert not with_file(source / "unused.txt", "") and not with_variable("COLUMNS", "7")
    assert not with_file(source / "_config.yml", "matsample: {sources: {other: Another}}")
    assert not with_edited("low_rank/__init__.py") and not with_edited("book/_sphinx.py")


def test_a_saved_papermill_run_and_old_bytecode_leave_no_trace(source, write_chapter):
    def sentence():
        notebook = _pipeline.run_chapters(source, ["a"], "paper", {}, KeptRuns(Path()))["a"]
        assert "papermill" not in str(notebook) and "injected" not in str(notebook)
        return as_read(notebook.cells[-1])

    put(module := source / "chapters" / "beside.py", "x = 1")
    first = "import sys; sys.dont_write_bytecode = False; import beside"
    write_chapter("a", first=first, closing="{{size}} and {{beside.x}}")
    path = str(source / "chapters" / "a.ipynb")
    papermill.execute_notebook(path, path, {"size": 7}, kernel_name="python3", prepare_only=True)
    assert sentence() == sentence() == "1 and 1"
    assert list(source.glob("chapters/__pycache__/beside.*"))
    times = module.stat()
    put(module, "x = 2")
    os.utime(module, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert sentence() == "1 and 2"


def test_a_chapter_that_starts_the_command_depends_on_the_whole_library(source, write_chapter):
    write_chapter("a", first="import subprocess, sys; subprocess.run([sys.executable, '-V'])")
    _pipeline.run_chapters(source, [], "paper", {}, kept := KeptRuns(Path()))
    command = str(_dependencies.PACKAGE / "cli.py")
    assert command in kept.read("a")["files"] and command not in kept.read("b")["files"]
    assert (
        not {str(_dependencies.PACKAGE), str(_dependencies.PACKAGE / "gram")}
        & kept.read("a")["files"].keys()
    )


@pytest.mark.parametrize("meddling", ["open(name, 'r+').write('2')", "os.remove(name)"])
def test_a_run_is_not_kept_if_its_input_changed_meanwhile(meddling, source, write_chapter):
    put(source / "input.txt", "1")
    write_chapter(
        "a", first=f"import os\nname = '../input' + '.txt'\nopen(name).read()\n{meddling}"
    )
    _pipeline.run_chapters(source, ["a"], "paper", {}, KeptRuns(Path()))
    assert not Path(FOLDER, "a.json").exists()


def test_the_command_reuses_only_its_own_folders_runs(source, write_chapter, no_pages, capsys):
    def build(*options):
        assert main(["book", *options]) == 0
        return capsys.readouterr().err

    assert "unchanged" not in build("--refresh")
    stored = {path: path.read_bytes() for path in source.glob("chapters/*")}
    assert "not run again: a, b" in build()
    assert "the site is up to date" in build() and len(no_pages) <= 2
    Path("_build/tables/a.csv").unlink()
    assert "the site is up to date" not in build() and Path("_build/tables/a.csv").exists()
    put(source / "docs" / "new.md", "# New")
    assert "the site is up to date" not in build()

    assert "unchanged" not in build("--refresh", "--out", "fresh")  # stored outputs are no cache
    assert {path: path.read_bytes() for path in source.glob("chapters/*")} == stored
    assert "unchanged" not in build("a", "--force")
    notebook = json.loads(stored[source / "chapters" / "a.ipynb"])
    notebook["cells"][0]["source"] = "# Reworded"
    put(source / "chapters" / "a.ipynb", json.dumps(notebook))
    assert "not run again: a, b" in build()
    assert read_notebook(Path("_build/notebooks/a.ipynb")).cells[0].source == "# Reworded"


def test_a_build_removes_what_a_killed_one_left_and_spares_a_live_one(
    source, write_chapter, no_pages, capsys
):
    write_chapter("a", code="open('../began', 'w').close(); import time; time.sleep(600)")
    script = (
        "import matsample._lib.resources as r; r.load_jsonschema(); "
        "import pathlib, matsample.book._pipeline as p; "
        "p.shipped = lambda _: pathlib.Path('source'); p.build_book(p.Request(['a']))"
    )
    put(mine := "_build/.stage-my_notes/notes.txt", "mine")
    with subprocess.Popen([sys.executable, "-c", script]) as build:
        try:
            while not (source / "began").exists():
                assert build.poll() is None
                time.sleep(0.1)
            kernels = psutil.Process(build.pid).children()
            assert main(["book"]) == 1 and "another build is writing" in capsys.readouterr().err
        finally:
            build.send_signal(signal.SIGKILL)
    for kernel in kernels:
        kernel.kill()
    assert len(list(Path("_build").glob(".stage-*"))) == 2
    put("_build/..matsample-files.json.0123abcd.tmp", "")
    write_chapter("a")
    assert main(["book"]) == 0
    hidden = {path.name for path in Path("_build").glob(".*")}
    assert hidden == {".matsample-files.json", FOLDER, ".stage-my_notes"} and Path(mine).exists()
