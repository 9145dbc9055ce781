"""The examples and tables of the prose pages agree with the code."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import matsample as ms
from matsample.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("chapters/*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in text(p)], ids=lambda p: p.name)
def test_examples_run(page, tmp_path):
    """As a script. Here, Dask's pickler would probe each module that other tests have loaded."""
    blocks = re.findall(r"```python\n(.*?)```", text(page), re.DOTALL)
    script = "\n".join([*blocks, "print(scores.sum() / A.shape[1])"])
    command = [sys.executable, "-W", "error::UserWarning", "-W", "error::RuntimeWarning", "-"]
    run = subprocess.run(command, input=script, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert float(run.stdout.split()[-1]) == pytest.approx(1)


def test_every_make_target_that_is_mentioned_exists():
    mentioned = {
        name
        for page in PAGES
        for name in re.findall(r"(?:`|^)make ([a-z-]+)", text(page), re.MULTILINE)
    }
    assert mentioned == set(re.search(r"\.PHONY:(.*)", text("Makefile"))[1].split())


@pytest.mark.parametrize("command", ["book", "fetch", "analyze", "design", "surrogate", "predict"])
def test_every_flag_is_documented(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.MULTILINE))
    assert flags and flags <= set(
        re.findall(r"--[a-z-]+", text("docs/commands.md") + text("docs/files.md"))
    )


def test_the_api_reference_covers_every_public_module():
    pages = "".join(map(text, ROOT.glob("chapters/api/*.md")))
    modules = re.findall(r"automodule:: matsample\.(\w+)", pages)
    index = " ".join(re.findall(r"{book-summaries}(.*)", text("chapters/api.md")))
    assert sorted(index.split()) == sorted(modules)
    on_disk = {path.stem for path in Path(ms.__file__).parent.glob("[a-z]*")}
    assert set(modules) == on_disk - {"cli", "py"}  # py.typed is no module
    for module in (importlib.import_module(f"matsample.{name}") for name in modules):
        assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_the_root_of_the_package_has_no_private_module():
    assert not list(Path(ms.__file__).parent.glob("_[a-z]*.py"))


def test_the_citation_has_this_version():
    assert f"version: {ms.__version__}\n" in text("CITATION.cff")
