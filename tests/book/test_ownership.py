"""A build replaces what matsample wrote, and nothing else."""

import shutil
import sys
from pathlib import Path

import pytest

from matsample.book._ownership import MANIFEST, PDF, check_replaceable, publish
from matsample.cli import main

BOOK = ["claims.json", "figures/a.png", "tables/a.csv", "notebooks/a.ipynb", "html/_static/a.js"]


def write(root, names, text):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def contents(root):
    return {p.relative_to(root).as_posix(): p.read_bytes() for p in root.rglob("*") if p.is_file()}


@pytest.fixture
def out(tmp_path):
    (out := tmp_path / "out").mkdir()
    publish(write(tmp_path / "first", [*BOOK, "figures/old.png"], "first"), out)
    return out


@pytest.mark.parametrize(
    "name", ["figures/mine.png", "html/notes/mine.html", "tables/a.csv", "claims.json"]
)
def test_a_new_or_edited_file_is_named_before_anything_runs(name, out, source, capsys):
    before = contents(write(out, [name], "mine"))
    assert main(["book", "--out", str(out)]) == 1
    error = capsys.readouterr().err
    assert f"{out / name} would be lost" in error and "running" not in error
    assert contents(out) == before


@pytest.mark.parametrize("name", ["claims.json", "figures", "figures/a.png", MANIFEST])
def test_a_folder_that_never_held_a_book(name, tmp_path):
    with pytest.raises((FileExistsError, ValueError), match=name):
        check_replaceable(write(tmp_path, [name], '{"format": 1, "claims": []}'))


def test_a_link_is_not_followed(out, tmp_path):
    (out / "figures").rename(tmp_path / "elsewhere")
    (out / "figures").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(FileExistsError, match="figures"):
        publish(write(tmp_path / "second", BOOK, "second"), out)
    assert set(contents(tmp_path / "elsewhere").values()) == {b"first"}


def test_our_stale_files_go_and_all_others_stay(out, tmp_path):
    mine = ["notes.txt", "html/.git/HEAD", "figures/.DS_Store", "html/_static/mine.css"]
    check_replaceable(write(out, mine, "mine"))
    write(out, late := ["figures/late.png"], "mine")  # while the chapters run
    publish(write(tmp_path / "second", BOOK, "second"), out)
    expected = dict.fromkeys(BOOK, b"second") | dict.fromkeys(mine + late, b"mine")
    assert {name: text for name, text in contents(out).items() if name != MANIFEST} == expected


@pytest.mark.parametrize("name", ["figures/new.png", "figures/new.png/mine", "html/chapters"])
def test_a_file_that_gets_in_the_way_during_the_run_stops_the_move(name, out, tmp_path):
    before = contents(write(out, [name], "mine"))
    with pytest.raises(FileExistsError, match=name):
        publish(write(tmp_path / "second", [*BOOK, "figures/new.png", "html/chapters/a"], ""), out)
    assert contents(out) == before


def test_an_interrupted_move_blocks_no_later_build(out, tmp_path, monkeypatch):
    def replace(path, target, replace=Path.replace):
        if path.suffix == ".csv":
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", replace)
        publish(write(tmp_path / "second", BOOK, "second"), out)
    assert {b"first", b"second"} < set(contents(out).values())
    publish(write(tmp_path / "third", BOOK, "third"), out)
    assert all(contents(out)[name] == b"third" for name in BOOK)


def test_a_manifest_of_format_1_opens(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "stored" / "manifest-1.json", tmp_path / MANIFEST)
    check_replaceable(write(tmp_path, BOOK, "first"))
    with pytest.raises(FileExistsError):
        check_replaceable(write(tmp_path, BOOK, "edited"))


def test_books_without_a_manifest_are_recognised(source, write_chapter, run_module):
    out = source / "_build"
    assert main(["book", "--refresh", "--out", str(out)]) == 0
    manifest = (out / MANIFEST).rename(source.parent / "manifest")
    check_replaceable(out)
    for name in ("tables/a.csv", "tables/c.csv", "notebooks/b.ipynb", "html/chapters/mine.html"):
        copy = shutil.copytree(out, source.parent / name.replace("/", "-"))
        with (copy / name).open("a") as file:
            file.write("\n")
        with pytest.raises(FileExistsError, match=name):
            check_replaceable(copy)

    manifest.rename(out / MANIFEST)
    (source / "chapters" / "index.md").write_text("# Another front\n")
    write(source.parent, ["jb.py"], "from jupyter_book.cli.main import main; main()")
    (source / "_config.yml").write_text(
        (source / "_config.yml").read_text() + "\nonly_build_toc_files: true"
    )
    run_module(
        [sys.executable, "-m", "jb", "build", source], capture_output=True
    ).check_returncode()
    write(out, mine := ["failure.log", "html/_static/mine.css"], "mine")
    assert main(["book", "a", "-p", "size", "0", "--out", str(out)]) == 1
    assert "ZeroDivisionError" in (out / "failure-2.log").read_text()
    assert main(["book", "a", "--out", str(out)]) == 0
    assert all((out / name).read_text() == "mine" for name in mine)
    assert not (out / "failure-2.log").exists()


def test_a_pdf_of_the_users_stops_only_a_build_that_would_replace_it(out, tmp_path):
    check_replaceable(write(out, [PDF], "mine"))
    publish(write(tmp_path / "second", BOOK, "second"), out)
    with pytest.raises(FileExistsError, match=PDF):
        check_replaceable(out, pdf=True)
    with pytest.raises(FileExistsError, match=PDF):
        publish(write(tmp_path / "third", [*BOOK, PDF], "third"), out)
    assert (out / PDF).read_text() == "mine"


def test_our_pdf_goes_with_the_site_that_it_matched(out, tmp_path):
    publish(write(tmp_path / "second", [*BOOK, PDF], "second"), out)
    check_replaceable(out, pdf=True)
    publish(write(tmp_path / "third", BOOK, "third"), out)
    assert not (out / PDF).exists()
