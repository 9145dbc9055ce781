"""A figure's CSV file has the numbers that were drawn, and a table's has plain text."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from matsample._lib.tables import TextTable
from matsample.book._figures import packed, pdf_in, series_in, series_of, tidy
from matsample.book._plain_text import plain_table

X, Y = [1, 2, 4], [0.5, 1e-9, 300]
CORNERS = [0, 3, 0], [0, 0, 6]


def drawn(draw):
    figure = Figure()
    draw(figure.subplots())
    return {series.name: (series.x, series.y) for series in series_of(figure)}


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (lambda ax: ax.loglog(X, Y, label="$\\ell_j$"), {"l_j": (X, Y)}),
        (lambda ax: ax.scatter(X, Y, label="_unlisted"), {"unlisted": (X, Y)}),
        (lambda ax: ax.plot(X, [np.nan, 1, np.inf]), {"series": (X, [None, 1, None])}),
        (lambda ax: ax.plot(X, Y, X, X), {"series 1": (X, Y), "series 2": (X, X)}),
        (lambda ax: ax.axhline(7, label="a"), {"a": ([None], [7])}),
        (lambda ax: ax.axvspan(2, 5, label="a"), {"a": ([2, 5], [None, None])}),
        (
            lambda ax: (ax.axline((1, 2), (3, 5)), ax.axis((0, 1, 0, 9))),
            {"series": ([0, 1], [0.5, 2])},
        ),
        (lambda ax: ax.bar(X, Y, bottom=1, label="a"), {"a": (X, Y)}),
        (lambda ax: ax.barh(["p", "q", "r"], Y, label="a"), {"a": (Y, ["p", "q", "r"])}),
        (lambda ax: ax.hist([0, 0, 4], 2, label="a"), {"a": ([1, 3], [2, 1])}),
        (lambda ax: ax.vlines(X, 0, Y, label="a"), {"a, from": (X, [0] * 3), "a, to": (X, Y)}),
        (lambda ax: ax.fill_between(X, X, Y, label="a"), {"a, from": (X, X), "a, to": (X, Y)}),
        (
            lambda ax: ax.errorbar([1], [5], 2, label="a"),
            {"a": ([1], [5]), "a, from": ([1], [3]), "a, to": ([1], [7])},
        ),
        (lambda ax: ax.imshow([X, Y]), {"row 0": ([0, 1, 2], X), "row 1": ([0, 1, 2], Y)}),
        (lambda ax: ax.pcolormesh([Y]), {"row 0": ([0, 1, 2], Y)}),
        (
            lambda ax: ax.tripcolor(*CORNERS, facecolors=[9]),
            {"horizontal": ([0], [1]), "vertical": ([0], [2]), "colour": ([0], [9])},
        ),
        (lambda ax: ax.plot(X, Y, visible=False), {}),
    ],
)
def test_each_kind_of_plot_gives_what_was_passed_to_it(draw, expected):
    assert drawn(draw) == expected


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax: ax.boxplot([X, Y]),
        lambda ax: ax.violinplot([X, Y]),
        lambda ax: ax.contourf([X, Y]),
        lambda ax: ax.hexbin(X, Y, gridsize=2),
        lambda ax: ax.quiver(X, Y, X, Y),
        lambda ax: ax.stem(X, Y),
        lambda ax: ax.stairs(Y),
        lambda ax: ax.pie(X),
        lambda ax: ax.plot(np.arange("2020-01", "2020-04", dtype="datetime64[M]"), Y),
        lambda ax: (ax.secondary_xaxis("top"), ax.inset_axes((0, 0, 1, 1)).plot(X, Y)),
        lambda ax: (ax.figure.colorbar(ax.scatter(X, Y, c=X)), ax.scatter([], [])),
    ],
)
def test_other_kinds_of_plot_give_pairs_of_numbers_too(draw):
    found = drawn(draw)
    assert found and all(len(x) == len(y) > 0 for x, y in found.values())


@given(st.floats(-1e12, 1e12), st.floats(1e-3, 1e3))
def test_points_far_from_the_origin_stay_apart(offset, step):
    values = offset + step * np.arange(3)
    if step > 1e-8 * abs(offset):
        found = drawn(lambda ax: ax.plot(values))["series"][1]
        assert_allclose(found, values, rtol=0, atol=1e-3 * step)


def test_the_file_is_tidy_and_survives_its_record():
    figure = Figure()
    for ax, title in zip(figure.subplots(1, 2), ["$\\kappa = 10^{6}$", "b, c"], strict=True):
        ax.plot(X[:2], Y[:2], label="error")
        ax.set_title(title)
    record = packed(b"%PDF", series_of(figure))
    assert pdf_in(record) == b"%PDF"
    assert list(csv.reader(io.StringIO(tidy(series_in(record)).csv()))) == [
        ["panel", "series", "x", "y"],
        *(
            [panel, "error", *point]
            for panel in ["kappa = 10^6", "b, c"]
            for point in [("1", "0.5"), ("2", "1e-09")]
        ),
    ]


def test_a_tables_file_has_plain_headings_and_only_numbers_among_numbers():
    table = TextTable(["$\\sigma_m$", "name"], [[1.5, "$A$"], ["unknown", "b"], ["inf", "c"]], True)
    assert plain_table(table).csv().split() == ["sigma_m,name", "1.5,A", ",b", "inf,c"]
