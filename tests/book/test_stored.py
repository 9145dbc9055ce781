"""The committed outputs, and with `make test-paper` a fresh run of them."""

import io
import re

import pandas as pd
import pytest

from matsample._lib.resources import shipped
from matsample.book._notebooks import chapter_paths, read_notebook
from matsample.book._scorecard import departures
from matsample.book._scorecard_page import with_stored_run
from matsample.book._seeds import SEEDS, read_study
from matsample.cli import main

FIGURES = {
    "holodnak": "2.1 2.2 3.1 3.2 3.3 4.1 4.2 4.3 4.4 4.5 4.6 4.7 4.8",
    "ipsen-wentworth": "1 2 3",
}
TABLES = {"holodnak": "2.1 2.2 2.3 2.4 2.5 4.1", "ipsen-wentworth": "1 2 3"}
#: The sources' numbered items, counted from their texts.
ITEMS = {
    "holodnak-theorem": [
        f"{chapter}.{i + 1}" for chapter, count in [(2, 18), (3, 5), (4, 8)] for i in range(count)
    ],
    "holodnak-lemma": ["2.1", "2.2", "3.1"],
    "holodnak-corollary": ["2.1", "4.1"],
    "holodnak-remark": ["2.1", "2.2", "2.3", "4.1", "4.2"],
    "holodnak-example": ["2.1", "2.2"],
    "holodnak-algorithm": [1, 2, 3],
    "ipsen-wentworth-theorem": [6, 7, 11, 17, 18, 22, 24, 25],
    "ipsen-wentworth-lemma": [1, 3, 4, 5, 20, 21],
    "ipsen-wentworth-corollary": [8, 13, 15, 16, 23],
    "ipsen-wentworth-remark": [9, 12, 14],
    "ipsen-wentworth-algorithm": ["2.1", "3.1", "3.2", "3.3", "3.4", "6.1", "6.2", "6.3"],
    "drineas-theorem": [1, 2, 3, 4],
    "drineas-lemma": [1, 2, 3, 4, 5],
    "drineas-algorithm": [1],
}
NEEDS_A_CONTROL = re.compile(r"theorem|lemma|corollary|algorithm|^matsample|bound|guarant|fail")


def test_every_numbered_item_of_the_sources_has_a_row(stored):
    items = [f"{kind}-{number}" for kind, numbers in ITEMS.items() for number in numbers]
    assert not [i for i in items if not any(f"{id}-".startswith(f"{i}-") for id in stored.rows)]
    assert all(row["reason"] for row in stored.document()["stated"])


def test_every_bound_has_a_control_that_was_rejected(stored, passed_controls):
    assert not passed_controls(stored.claims.values())
    assert not [
        id
        for id, claim in stored.claims.items()
        if not claim["control"] and NEEDS_A_CONTROL.search(f"{id} {claim['statement']}".lower())
    ]


def test_every_figure_and_table_of_the_sources_is_there_with_a_claim(stored):
    for kind, wanted, records in [
        ("Figure", FIGURES, stored.figures),
        ("Table", TABLES, stored.tables),
    ]:
        for work, numbers in wanted.items():
            places = " ".join(
                claim["source"] for id, claim in stored.claims.items() if id.startswith(work)
            )
            for number in numbers.split():
                assert f"{work}-{number}" in records and f"{kind} {number}" in places


def test_they_come_from_a_full_run_at_the_default_seed(stored):
    assert not departures(stored.document())
    assert {run["seed"] for run in stored.runs.values()} == {0}


def test_the_seed_study_is_of_these_chapters_and_no_verdict_is_luck(stored):
    study = read_study(shipped("."))
    assert {name: (c["code"], c["seeds"]) for name, c in study.items()} == {
        name: (stored.runs[name]["code"], list(SEEDS))
        for name in {claim["chapter"] for claim in stored.claims.values()}
    }, "run make seeds"
    assert {id: set(row) for c in study.values() for id, row in c["statuses"].items()} == {
        id: {claim["status"]} for id, claim in stored.claims.items()
    }


@pytest.mark.parametrize("path", chapter_paths(shipped(".")).values(), ids=lambda path: path.stem)
def test_a_notebook_is_small_and_ran_cleanly_in_order(path):
    cells = [cell for cell in read_notebook(path).cells if cell.cell_type == "code"]
    assert path.stat().st_size < 2e6
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not [
        output for cell in cells for output in cell.outputs if output.get("name") == "stderr"
    ]


def test_rotating_saves_at_equal_error_unless_gradients_are_dear(stored):
    savings = {cost: (least, most) for cost, least, most in stored.tables["surrogate-savings"].rows}
    assert 2 <= savings[2][0] < savings[2][1] < 100
    assert savings[3557][1] < 2  # finite differences swamp either grid
    rows = stored.tables["rotated-surfaces"].rows
    for regular, rotated in [(rows[0], rows[2]), (rows[3], rows[5])]:
        assert rotated[3] < regular[3]  # the mean error in the subspace
        assert regular[5] < rotated[5] < 1.3 * regular[5]  # and off it, where rotating loses


def test_the_scorecard_file_has_the_stored_verdicts(stored):
    page = (shipped("chapters") / "scorecard.md").read_text(encoding="utf-8")
    assert page == with_stored_run(page, stored.document()), "refresh the book"
    assert len(re.findall(r"(?m)^- \*\*", page)) == len(stored.rows) and "```{" not in page


def test_each_figure_has_its_numbers_under_names(stored):
    for name, figure in stored.figures.items():
        names = {part for series in figure.series for part in series[:2]}
        assert names and not [n for n in names if re.search(r"^(series|panel)\b|[\\$]", n)], name
        assert len({series[:2] for series in figure.series}) == len(figure.series), name


def test_no_table_has_tex_in_its_heading_or_words_among_its_numbers(stored):
    for name, content in stored.figures_and_tables().items():
        if name.startswith("tables/") and name.endswith(".csv"):
            table = pd.read_csv(io.BytesIO(content))
            assert not re.search(r"[$\\]", "".join(table.columns)), name
            for column, entries in table.select_dtypes(exclude="number").items():
                counts = entries.dropna().astype(str).str.fullmatch(r"[-−\d.,e%]+( (of|to) \S+)?")
                assert not counts.any(), (name, column)


@pytest.mark.paper
def test_the_paper_profile_gives_the_stored_results_and_then_has_nothing_to_do(tmp_path, capsys):
    assert main(["book", "--check", "--out", str(tmp_path)]) == 0, capsys.readouterr().out
    assert "unchanged" not in capsys.readouterr().err
    assert main(["book", "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().err.splitlines() == [
        f"unchanged, so not run again: {', '.join(chapter_paths(shipped('.')))}",
        "the site is up to date",
    ]
