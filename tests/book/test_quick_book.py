"""One run of the whole pipeline at the quick profile."""

import csv
import json
import re

import numpy as np
import pytest
from nbformat.v4 import new_code_cell
from numpy.testing import assert_allclose

from matsample._lib.resources import shipped
from matsample.book import _execution, _pipeline, read_claims
from matsample.book._compare import moved, results_in
from matsample.book._coverage import coverage
from matsample.book._execution import Job, execute
from matsample.book._notebooks import chapter_paths, has_tag, read_notebook
from matsample.book._outputs import NOT_RECOMPUTED, record_of
from matsample.book._prose import as_read, is_prose
from matsample.book._results import Results
from matsample.cli import main

#: Claims that need the sources' sizes. Any other has the same status as at the paper profile.
NEED_FULL_SIZE = (
    *("matsample-reduced-grids", "matsample-rotation-saving", "matsample-table-of-runs"),
    *("holodnak-figure-4.1-gap", "holodnak-table-4.1", "holodnak-figure-4.2"),
    *("holodnak-figure-4.3", "holodnak-figure-4.4", "holodnak-figure-4.5", "holodnak-figure-4.6"),
    *("ipsen-wentworth-figure-1-condition", "ipsen-wentworth-figure-2-condition"),
)
#: A cell for a run of which only the numbers are read.
NO_PICTURES = """
import matsample.book._chapter as module, matplotlib.pyplot as plt
module.encoded = lambda figure: plt.close(figure) or {"png": b"", "pdf": b""}
"""


def sources():
    return {path: path.read_bytes() for path in shipped("chapters").glob("*.*")}


@pytest.fixture(scope="module")
def out(tmp_path_factory, lasting_parents):
    out, before = tmp_path_factory.mktemp("a {book}"), sources()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_execution, "Parents", lambda _: lasting_parents)
        assert main(["book", "--profile", "quick", "--out", str(out)]) == 0
    assert sources() == before
    return out


def test_no_claim_has_changed_its_status(out, stored, changed_statuses):
    claims = read_claims(out / "claims.json")["claims"]
    assert [claim["id"] for claim in claims] == list(stored.claims)
    too_small = {id: "not-run" for id in stored.claims if id.startswith(NEED_FULL_SIZE)}
    assert changed_statuses(claims) == too_small


def test_no_control_passes(out, passed_controls):
    assert not passed_controls(read_claims(out / "claims.json")["claims"])


def results_of(notebooks):
    results = Results()
    for name, notebook in notebooks.items():
        results.add(name, notebook)
    return results


@pytest.fixture(scope="module")
def notebooks(out):
    return {path.stem: read_notebook(path) for path in (out / "notebooks").iterdir()}


def test_the_tagged_outputs_are_the_stored_ones(notebooks):
    """Apart from the verdicts, what nbval's lax mode compares is the same at both profiles."""
    lacking, compared = bool(results_of(notebooks).missing_data()), 0
    for name, path in chapter_paths(shipped(".")).items():
        fresh = {cell.id: cell for cell in notebooks[name].cells}
        for cell in read_notebook(path).cells:
            if has_tag(cell, "nbval-check-output") and "Verdicts: " not in str(cell.outputs):
                both = (results_in(cell, c.outputs) for c in (fresh[cell.id], cell))
                assert not list(moved(*both, lacking)), name
                compared += 1
    assert compared >= 25


@pytest.mark.usefixtures("warm")
def test_a_build_without_the_fetched_data_claims_only_what_it_ran(
    notebooks, stored, tmp_path, monkeypatch
):
    if len(results_of(notebooks).missing_data()) < 5:  # or else the book itself ran without them
        monkeypatch.setenv("MATSAMPLE_DATA", str(tmp_path))
        sizes = {"runs": "2", "grid_points": "3", "coverage_runs": "1"}
        notebooks = _pipeline.run_chapters(shipped("."), ["gram", "cur"], "quick", sizes)
    notebooks = {name: notebooks[name] for name in ("gram", "cur")}
    results = results_of(notebooks)
    assert len(results.missing_data()) == 5 and "NaN" not in json.dumps(results.document())
    missing = results.claims["holodnak-table-2.4-wilt"]
    assert (missing["status"], missing["ours"]) == ("not-run", None)
    assert "matsample fetch" in missing["reason"]
    assert results.claims["holodnak-table-2.4-yeast"]["status"] == "reproduced"

    for figure, name in [("holodnak-2.1", "wilt"), ("holodnak-2.2", "us04")]:
        ours, theirs = (
            [s.y for s in run.figures[figure].series if s.panel == name + mark]
            for run, mark in [(results, NOT_RECOMPUTED), (stored, "")]
        )
        assert ours and len(ours) == len(theirs)
        assert_allclose(np.hstack(ours), np.hstack(theirs), rtol=2e-4)
    assert ["wilt" + NOT_RECOMPUTED, 5, 4339] in [
        r[:3] for r in results.tables["holodnak-2.4"].rows
    ]
    front = coverage(results)
    assert 'href="gram.html#figure-holodnak-2-2"' in front and "regenerated" not in front

    computed = [as_read(c) for n in notebooks.values() for c in n.cells if is_prose(c)]
    computed += [
        str(o.data)
        for n in notebooks.values()
        for c in n.cells
        for o in c.get("outputs", [])
        if "scrapbook" in o.get("metadata", {})
    ]
    computed += [c["statement"] for c in results.claims.values() if c["status"] != "not-run"]
    too_much = (
        r"(?i)on every matrix|on all ten|(?<!of )(?:the thesis's two test|(?:its|the) ten data)"
    )
    assert not [text for text in computed if re.search(too_much, " ".join(text.split()))]


@pytest.mark.usefixtures("warm")
def test_a_verdict_is_given_only_at_the_sources_setting():
    changes = {
        "leverage": ("(1e-8, 1e-5)", "(1e-8, 1e-3)", "holodnak-figure-3.1-b", "0.001"),
        "gram": (
            "bound_delta = 0.01",
            "bound_delta = 0.05",
            "holodnak-table-2.5-bibd_16_8",
            "0.05",
        ),
    }
    jobs = {}
    for name, (old, new, _, _) in changes.items():
        notebook = read_notebook(chapter_paths(shipped("."))[name])
        (cell,) = [cell for cell in notebook.cells if old in cell.source]
        cell.source = cell.source.replace(old, new)
        after = notebook.cells[notebook.cells.index(cell) :]
        last = next(c for c in after if any("claims" in record_of(o) for o in c.get("outputs", [])))
        notebook.cells[notebook.cells.index(last) + 1 :] = [new_code_cell("chapter.finish()")]
        notebook.cells.insert(0, new_code_cell(NO_PICTURES))
        jobs[name] = Job(notebook, {"profile": "quick"})
    results = results_of(execute(jobs, progress=False))
    for _, _, id, value in changes.values():
        assert results.claims[id]["status"] == "not-run" and value in results.claims[id]["reason"]
    assert "0.001" in results.figures["holodnak-3.1"].series[-1].panel


def test_everything_is_exported(out, stored):
    assert {path.name for path in out.iterdir()} == {
        "html",
        "notebooks",
        "figures",
        "tables",
        "claims.json",
        ".matsample-files.json",
        ".matsample-runs",
    }
    assert {path.stem for path in (out / "notebooks").iterdir()} == set(stored.runs)
    for name in stored.figures:
        assert (out / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (out / "figures" / f"{name}.csv").read_bytes().startswith(b"panel,series,x,y")
    for name in stored.tables:
        assert (
            (out / "tables" / f"{name}.tex")
            .read_text(encoding="utf-8")
            .startswith(r"\begin{tabular}")
        )
    with (out / "tables" / "ipsen-wentworth-3.csv").open(newline="") as file:
        assert list(csv.reader(file))[2][1:4] == ["96", "477", "954"]


def test_the_pages_say_that_they_are_quick(out):
    assert (out / "html" / "index.html").exists()
    for page in ("index", "gram", "scorecard"):
        assert "Quick profile" in (out / "html" / "chapters" / f"{page}.html").read_text(
            encoding="utf-8"
        )
