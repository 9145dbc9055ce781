"""The study of seeds resumes, and the page says when it is out of date."""

import runpy
from pathlib import Path

import pytest

from matsample.book import _dependencies, _pipeline, _seeds
from matsample.book._notebooks import notebook_text
from matsample.book._results import gather
from matsample.book._scorecard import seed_dependence

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "seeds.py"
LUCKY = """
from matsample.book import Chapter
chapter = Chapter(seed, profile)
chapter.claim("drineas-b", "(2)", "Luck.", published=0, ours=seed, tolerance="", holds=not seed)
chapter.finish()
"""


def test_the_study_resumes_and_knows_its_age(source, write_chapter, monkeypatch):
    run, calls = _pipeline.run_chapters, []

    def store(*names):
        for name, notebook in run(source, names, "paper", {}).items():
            (source / "chapters" / f"{name}.ipynb").write_text(notebook_text(notebook))

    def counted(source, names, profile, parameters, **options):
        calls.append((parameters["seed"], *names))
        if len(calls) == 2:
            raise KeyboardInterrupt
        return run(source, names, profile, parameters, **options)

    def page():
        return seed_dependence(gather(source).document(), _seeds.read_study(source))

    monkeypatch.setattr(_pipeline, "run_chapters", counted)
    for module in ("_seeds", "_scorecard"):
        monkeypatch.setattr(f"matsample.book.{module}.SEEDS", (0, 1))
    study = runpy.run_path(str(SCRIPT))["main"]
    store()
    assert "it has not been run" in page()
    with pytest.raises(KeyboardInterrupt):
        study(source)
    assert "not finished all its seeds for a, b" in page()
    study(source)
    assert "out of date" not in page() and "none changed" in page()

    write_chapter("b", code=LUCKY)
    store("b")
    assert "older than the claims of b: the chapter&#x27;s code has changed" in page()
    study(source)
    assert calls == [("0", "a", "b"), ("1", "a", "b"), ("1", "a", "b"), ("0", "b"), ("1", "b")]
    assert "out of date" not in page() and "1 changed" in page() and "Luck." in page()

    def edited(name, content=_dependencies.content):
        return lambda path: "new" if path == _dependencies.PACKAGE / name else content(path)

    monkeypatch.setattr(_dependencies, "content", edited("low_rank/__init__.py"))
    assert "out of date" not in page()
    monkeypatch.setattr(_seeds, "version", lambda package: "0.0")
    assert "a, b: it ran with other versions" in page()
    monkeypatch.setattr(_dependencies, "content", edited("book/_verdicts.py"))
    assert "a, b: the library code that it uses has changed" in page()
