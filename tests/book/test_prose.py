"""The prose of the stored notebooks, and the numbers and tables that a reader sees."""

import re
from decimal import Decimal

import numpy as np
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st
from markupsafe import Markup
from pybtex.backends.plaintext import Backend as PlainText

from matsample._lib.resources import shipped
from matsample.book import Chapter, _prose, rounded
from matsample.book._claims import facts
from matsample.book._notebooks import chapter_paths, code_digest, has_tag, read_notebook
from matsample.book._outputs import record_of
from matsample.book._pages import functions_of_statements
from matsample.book._prose import as_read, is_prose
from matsample.book._references import LINK, bibliography, list_references

PATHS = chapter_paths(shipped("."))
ENTRIES = bibliography(shipped("."))


@pytest.fixture(params=PATHS)
def notebook(request):
    return read_notebook(PATHS[request.param])


@pytest.fixture(scope="module")
def exporter():
    """It leaves the code uncoloured, since the tags of the colours take most of the time."""
    plain = {"highlight_code": lambda source, **_: Markup("<pre>{}</pre>").format(source)}
    return pytest.importorskip("nbconvert").HTMLExporter(template_name="basic", filters=plain)


def prose(notebook):
    return "\n\n".join(filter(None, map(as_read, notebook.cells)))


def test_the_outputs_are_those_of_this_code(notebook):
    assert notebook.metadata.matsample.code == code_digest(notebook), "refresh the chapter"


def test_the_prose_has_its_numbers_and_only_markup_that_every_viewer_knows(notebook):
    text = prose(notebook)
    assert not re.findall(r"\{[\w:-]+\}`|```\{|^\(\S+\)=$|\$\$ \(|\{\{|\(not run\)", text, re.M)
    assert not [cell.id for cell in notebook.cells if "user_expressions" in cell.metadata]
    for cell in filter(is_prose, notebook.cells):
        assert [output.data["text/markdown"] for output in cell.outputs] == [as_read(cell)]
    quoted = re.findall(r"(?m)^>.*", text)  # a formula over two lines would take in the next ">"
    assert not [line for line in quoted if line.replace("$$", "$").count("$") % 2]


def test_each_link_within_a_notebook_has_its_target(notebook):
    targets = re.findall(r'<a id="(.*?)">', prose(notebook))
    assert {key for _, key in LINK.findall(prose(notebook))} <= set(targets)
    assert len(targets) == len(set(targets))


def test_nbconvert_shows_a_chapter_and_no_markup(notebook, exporter):
    page = BeautifulSoup(exporter.from_notebook_node(notebook)[0], "html.parser")
    assert "%%prose" not in page.text and "{{" not in "".join(p.text for p in page.select("p"))
    titles = [title.text for title in page.select("blockquote strong")]
    assert all(title in titles for _, title, _ in functions_of_statements(notebook))
    solutions = [fold for fold in page.select("details") if fold.summary.text == "Solution"]
    assert len(solutions) == prose(notebook).count("> **Exercise")
    assert all(len(fold.select("pre")) == 2 and not fold.has_attr("open") for fold in solutions)
    assert all(len(picture["alt"]) > 40 for picture in page.select("img"))


def test_nbval_compares_every_verdict_and_most_cells_closely(notebook):
    shown = [cell for cell in notebook.cells if cell.get("outputs")]
    for cell in shown:
        assert not has_tag(cell, "nbval-ignore-output") and not has_tag(cell, "nbval-skip")
        if any(record_of(output).get("kind") == "verdicts" for output in cell.outputs):
            assert has_tag(cell, "nbval-check-output"), cell.source


def test_four_cells_in_five_are_compared_closely_even_without_the_optional_data():
    cells = [cell for path in PATHS.values() for cell in read_notebook(path).cells]
    shown = [cell for cell in cells if cell.get("outputs")]
    roughly = [
        c
        for c in shown
        if has_tag(c, "fetched-data") or "factor" in str(c.metadata.get("matsample"))
    ]
    assert len(roughly) <= len(shown) / 5


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("{{x}}, {{x:.1%}} and {{rounded(x, 3)}}", "0.33, 33.3% and 0.333"),
        (
            "{{ {'a': {'b': 1e-5}}['a']['b'] }} and $10^{{{n}}} {{n * 1e-9}}$",
            "10⁻⁵ and $10^{4} 4 \\times 10^{-9}$",
        ),
        ("\\$5 for {{1000 * n}}, $${{1000 * n}}$$", "\\$5 for 4,000, $$4{,}000$$"),
        ("{{['a', n, x]}}; {{[]}}; {{sum(n * i for i in [1, 2][0:])}}", "a, 4 and 0.33; none; 12"),
        ("{{'up' if x > 0\n else 'down'}} {{f'{x:.0f}'}}", "up 0"),
    ],
)
def test_a_sentence_gets_its_values(text, shown, monkeypatch):
    bundles = []
    monkeypatch.setattr(_prose, "display", lambda bundle, record: bundles.append(bundle))
    _prose.show(text, {"x": 1 / 3, "n": 4})
    assert bundles == [{"text/markdown": shown}]


def test_a_sentence_never_shows_the_value_of_another_expression():
    cell = {
        "cell_type": "code",
        "source": "%%prose\nNow {{y}}.",
        "outputs": [_prose.output("{{x}}", ["1"])],
    }
    with pytest.raises(ValueError, match="have not been computed"):
        as_read(cell)
    assert as_read(cell | {"source": "%%prose\nNow {{x}}."}) == "Now 1."
    with pytest.raises(ValueError, match="no Python expression"):
        as_read(cell | {"source": "%%prose\nNow {{x +}}."})


def test_the_list_of_references_is_up_to_date(notebook):
    before = [cell.source for cell in notebook.cells]
    list_references(notebook, ENTRIES)
    assert [cell.source for cell in notebook.cells] == before


def test_a_citation_shows_the_year_of_its_entry_and_no_other_author(notebook):
    for text, key in LINK.findall(prose(notebook)):
        if year := re.search(r"\b(?:19|20)\d\d", text):
            entry = ENTRIES[key]
            first = entry.persons["author"][0].rich_last_names[-1].render(PlainText())
            assert year[0] == entry.fields["year"], text
            assert text.strip("(), ") == year[0] or first[:1] + first[-2:] in initials(text), text


def initials(text):
    """Of each word, enough to tell it, but not the accents, which BibTeX spells in TeX."""
    return {word[:1] + word[-2:] for word in re.findall(r"[\w-]+", text)}


def test_each_figure_and_table_has_its_caption_next(notebook):
    cells = [cell for cell in notebook.cells if cell.get("outputs", True)]
    for cell, following in zip(cells, [*cells[1:], None], strict=True):
        kinds = [record_of(output).get("kind") for output in cell.get("outputs", [])]
        assert "claim" not in kinds, "a claim belongs in its section's table"
        if shown := [kind for kind in kinds if kind in ("figure", "table")]:
            assert len(shown) == 1 and "caption" in following.metadata.get("tags", []), cell.source


def test_each_chapter_names_the_functions_of_its_theorems(stored):
    for name in {claim["chapter"] for claim in stored.claims.values()}:
        assert len({found[0] for found in functions_of_statements(read_notebook(PATHS[name]))}) >= 2


def test_no_list_of_results_is_unlabelled(stored):
    lists = [c for c in stored.claims.values() if isinstance(c["ours"], list) and c["ours"][1:]]
    assert not [claim["id"] for claim in lists if "labels" not in claim]


def test_labels_name_the_values_and_must_match_them():
    claim = {"published": [1, 2], "ours": [3, 4], "labels": ["rows", "columns"]}
    assert facts(claim) == {"published": "rows: 1; columns: 2", "ours": "rows: 3; columns: 4"}
    with pytest.raises(ValueError, match="labels must name each of the 2"):
        Chapter(0, "quick").claim(
            "holodnak-a", "", "", published=1, ours=[3, 4], labels=["a"], tolerance="", holds=True
        )


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(1, 6))
def test_a_rounded_number_reads_back_as_the_decimal_rounding(value, digits):
    plain = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",")
    text = rounded(value, digits).replace(" × 10", "e").translate(plain)
    exact = Decimal(value)
    assert Decimal(text) == exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1))


def test_integers_stay_whole_and_a_missing_result_says_so():
    assert [rounded(v) for v in (np.int64(3556), np.float32(99.9), np.nan, None, -0.0)] == [
        *("3,556", "100", "(not run)", "(not run)", "0")
    ]


def test_every_entry_of_the_bibliography_is_cited():
    pages = [*shipped("chapters").glob("*.md"), *shipped("docs").glob("*.md")]
    roles = re.findall(r"\{cite\S*?\}`(.*?)`", "".join(p.read_text("utf-8") for p in pages))
    links = LINK.findall("".join(prose(read_notebook(path)) for path in PATHS.values()))
    assert not set(ENTRIES) - {key for _, key in links} - set(",".join(roles).split(","))


def test_the_readme_shows_the_books_picture_and_its_number(stored):
    copy = "copy _build/figures/holodnak-2.2.png to docs/gram-errors.png"
    picture = stored.figures_and_tables()["figures/holodnak-2.2.png"]
    assert (shipped("docs") / "gram-errors.png").read_bytes() == picture, copy
    slack = re.search(r"[\d.]+ times the worst", shipped("README.md").read_text("utf-8"))[0]
    assert slack in prose(read_notebook(PATHS["gram"]))
