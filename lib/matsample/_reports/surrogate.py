"""``matsample surrogate --report``: what a user would look at, on one page."""

import html
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from .. import plots
from .._lib.checks import Array
from .._lib.style import use_style
from .._lib.tables import TextTable, printable
from ..surrogates import Surrogate, _summary
from .page import SURROGATE_TITLE, figure_html, table_html, write_page

_MOST_SHOWN = 20


def _short(name: Any) -> str:
    text = printable(str(name))
    return (text if len(text) <= 28 else text[:27] + "…").replace("$", r"\$")


def _by_input(s: Surrogate, shown: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(7.2, 1.1 + 0.26 * len(shown)))
    ax = figure.subplots()
    ax.set_yticks(range(len(shown)), [_short((s.names or ())[i]) for i in shown])
    ax.set_ylim(len(shown) - 0.5, -0.5)
    ax.grid(False, axis="y")
    return figure, ax


def _validation(s: Surrogate, y: Array, label: str) -> Iterator[str]:
    figure, seen = Figure(), ~np.isnan(s.held_out)
    left, right = figure.subplots(1, 2)
    left.scatter(y[seen], s.held_out[seen], s=10)
    left.axline((y[seen][0],) * 2, slope=1, color="0.4", linewidth=0.8)
    left.set(xlabel=f"{label} of the run", ylabel="predicted without the run")
    right.scatter(y[seen], (s.held_out - y)[seen], s=10)
    right.axhline(0, color="0.4", linewidth=0.8)
    right.set(xlabel=f"{label} of the run", ylabel="prediction minus run")
    yield "<h3>Can the surrogate be trusted?</h3>"
    yield (
        "<p>Each run is predicted by a fit that did not see it. The points should lie on the line, "
        "and their errors should show no pattern.</p>"
    )
    yield figure_html(figure, "Predicted against held-out values, and their differences")


def _histogram(s: Surrogate, label: str) -> Iterator[str]:
    values, shares = s._draws[0, 0], [0.01, 0.05, 0.5, 0.95, 0.99]
    quantiles, ends = np.quantile(values, shares), np.quantile(values, [0.0005, 0.9995])
    yield "<h3>How is the output distributed?</h3>"
    if not ends[1] - ends[0] > 1e-9 * np.abs(ends).max():
        yield "<p>The surrogate is constant.</p>"
        return
    ax = (figure := Figure(figsize=(7.2, 2.8))).subplots()
    ax.hist(values, 60, range=tuple(ends), weights=np.full(len(values), 1 / len(values)))
    ax.vlines(
        quantiles,
        0,
        1,
        "0.2",
        "dashed",
        transform=ax.get_xaxis_transform(),
        linewidth=0.8,
        label="the quantiles below",
    )
    ax.set(xlabel=label, ylabel="share of the inputs' distribution")
    rows = [
        [f"{share:.0%}", f"{value:.6g}", "{:.2g} to {:.2g}".format(*s.exceedance(value)[1:])]
        for share, value in zip(shares, quantiles, strict=True)
    ]
    yield (
        f"<p>The surrogate's values at {len(values):,} points from the inputs' distribution. The "
        "chance of a larger output allows for the surrogate's own error.</p>"
    )
    yield figure_html(figure, "A histogram of the output, with its quantiles")
    yield table_html("quantiles", TextTable(["quantile", "value", "chance of more"], rows))


def _sobol(s: Surrogate) -> Iterator[str]:
    shown = _summary.ranking(s)[:_MOST_SHOWN]
    figure, ax = _by_input(s, shown)
    for key, label, shift in [("sobol_first", "first order", -0.2), ("sobol_total", "total", 0.2)]:
        places = np.arange(len(shown)) + shift
        ax.barh(places, np.asarray(getattr(s, key))[shown], 0.38, label=label)
        ax.hlines(places, *s.intervals[key][shown].T, color="black", linewidth=1)
    ax.set(xlabel="share of the variance", xlim=(0, None))
    yield "<h3>Which inputs matter?</h3>"
    yield (
        "<p>An input's first-order Sobol index is the share of the variance that it explains "
        "alone. Its total index adds its interactions. The lines are approximate 95% intervals, "
        "which include the share that the surrogate misses.</p>"
    )
    yield figure_html(figure, "Sobol indices with their intervals")
    yield table_html("sobol", _summary.indices(s))


def _directions(s: Surrogate, X: Array, y: Array, label: str) -> Iterator[str]:
    yield "<h3>Which combinations of inputs matter?</h3>"
    ends, V = (
        s.intervals["eigenvalues"],
        s._columns.widened(s._fits[0].directions.vectors[:, :2], 0),
    )
    values = s.eigenvalues[: len(ends)]
    if not s.dimension or not 0 < values[0] < np.inf:
        yield "<p>No direction was found, or the eigenvalues are beyond double precision.</p>"
        return
    figure, k = Figure(figsize=(7.2, 2.6)), np.flatnonzero(values > 0) + 1
    ax = figure.subplots()
    ax.semilogy(k, values[k - 1], "o")
    ax.vlines(k, ends[k - 1, 0].clip(values[k - 1] / 100), ends[k - 1, 1])
    ax.axvline(s.dimension + 0.5, color="0.4", linewidth=0.8, linestyle="--")
    ax.set(xlabel="direction", ylabel="eigenvalue", xticks=np.arange(len(ends)) + 1)
    yield (
        "<p>An eigenvalue is the mean squared slope along its direction, in standard units. The "
        f"first {s.dimension} direction(s), left of the dashed line, predict nearly as well as "
        "all. Eigenvalues of zero are not drawn.</p>"
    )
    yield figure_html(figure, "Eigenvalues with their 95% intervals")

    shown = np.sort(np.argsort(-(V**2).sum(axis=1), kind="stable")[:_MOST_SHOWN])
    figure, ax = _by_input(s, shown)
    for weights, name, shift in zip(V.T, ["first", "second"], [-0.2, 0.2], strict=False):
        ax.barh(np.arange(len(shown)) + shift, weights[shown], 0.38, label=f"{name} direction")
    ax.axvline(0, color="0.4", linewidth=0.8)
    ax.set(xlabel="weight")
    yield "<p>The weights of the inputs in the first directions. A direction's sign is free.</p>"
    yield figure_html(figure, "Weights of the inputs in the first directions")

    figure, Y = Figure(), (X - s._units[0]) / s._units[1] @ V
    axes = figure.subplots(1, V.shape[1], squeeze=False)[0]
    plots.summary_plot(Y[:, 0], y, ax=axes[0]).set_ylabel(label)
    if len(axes) > 1:
        plots.summary_plot(Y, y, ax=axes[1])
        figure.axes[-1].set_ylabel(label)
    yield (
        "<p>The runs along those directions. If they fall on a curve, one direction explains the "
        "output; if their colours vary smoothly, two do.</p>"
    )
    yield figure_html(figure, "Summary plots along the first directions")


def write_surrogate_report(
    file: Path,
    out: Path,
    surrogate: Surrogate,
    X: Array,
    Y: Array,
    notices: Sequence[str],
    assumed: str,
) -> None:
    parts = []
    if notices:
        items = "".join(f"<li>{html.escape(printable(notice))}</li>" for notice in notices)
        parts.append(f"<h2>Notices</h2><ul>{items}</ul>")
    with matplotlib.rc_context():
        use_style()
        for name, y in zip(surrogate.outputs or (), Y.T, strict=True):
            s, ran, label = surrogate[name], ~np.isnan(X).any(axis=1) & ~np.isnan(y), _short(name)
            parts += [f"<h2>{html.escape(printable(name))}</h2>"]
            parts += [
                table_html("summary", _summary.overview(s, assumed)),
                *_validation(s, y, label),
            ]
            parts += [*_histogram(s, label), *_sobol(s), *_directions(s, X[ran], y[ran], label)]
    write_page(out, SURROGATE_TITLE + file.name, parts)
