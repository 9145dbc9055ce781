"""``matsample analyze --report``: the summary of a table, with its plots."""

import html
from collections.abc import Iterator
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._lib.style import use_style
from .._lib.tables import TextTable
from ..analysis import Analysis
from ..analysis._summary import fit_tables, overview, top_records
from ..gram import gram_error_bound
from .page import ANALYSIS_TITLE, figure_html, table_html, write_page


def _summary(analysis: Analysis) -> Iterator[str]:
    yield "<h2>Summary</h2>"
    yield (
        "<p>Each row of the file is a record. Unless the columns are standardized, those with "
        "large values weigh most in the stable rank and in the choice of columns.</p>"
    )
    yield table_html("summary", overview(analysis))
    if analysis.notices:
        yield table_html("notices", TextTable(["notices"], [[text] for text in analysis.notices]))


def _records(analysis: Analysis) -> Iterator[str]:
    ranked = np.sort(analysis.scores)[::-1]
    places = np.unique(np.geomspace(1, len(ranked), 400).round().astype(int))
    ax = (figure := Figure()).subplots()
    ax.semilogx(places, ranked[places - 1], ".-", label="records")
    ax.axhline(ranked.mean(), color="C1", linestyle="--", label="mean")
    ax.axhline(analysis.leverage_threshold, color="C2", linestyle=":", label="2p/n, twice the mean")
    ax.set(xlabel="record, from the highest score down", ylabel="leverage score")
    yield "<h2>Records that stand out</h2>"
    yield (
        "<p>A record's leverage score is near 1 if no other can stand in for it. Uniform sampling "
        "is safe only when no score is far above the mean. Records are numbered from 0.</p>"
    )
    yield figure_html(figure, "The leverage scores in decreasing order, with their mean")
    yield table_html("records", top_records(analysis))
    for name, (heading, table) in fit_tables(analysis).items():
        yield f"<h2>{html.escape(heading)}</h2>"
        yield table_html(name, table)


def _spectrum(analysis: Analysis) -> Iterator[str]:
    left, right = (figure := Figure()).subplots(1, 2)
    left.semilogy(np.arange(1, analysis.rank + 1), analysis.relative_singular_values, "o")
    left.set(xlabel="index", ylabel="singular value over the largest")
    left.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    most, stable_rank = max(analysis.shape[0], 2 * analysis.gram_samples, 20), analysis.stable_rank
    counts = np.geomspace(10, most, 40).astype(int)
    ranks = [None, analysis.rank][: 1 + (analysis.rank >= stable_rank)]  # rcond can cut the rank
    bounds = [
        min(gram_error_bound(stable_rank, count, analysis.delta, rank=rank) for rank in ranks)
        for count in counts
    ]
    right.loglog(counts, bounds, label="error bound")
    right.plot(analysis.gram_samples, analysis.eps, "o", label="the chosen error")
    right.axvline(analysis.shape[0], color="C2", linestyle="--", label="records in the table")
    right.set(xlabel="sampled records", ylabel="relative error of the Gram matrix")
    yield "<h2>Spectrum and sampling error</h2>"
    yield (
        "<p>Singular values that fall quickly mean that a few columns describe the table, and that "
        "a few records give its Gram matrix. The bound is on the relative two-norm error when "
        "records are drawn by squared norm; actual errors are usually several times smaller.</p>"
    )
    yield figure_html(
        figure, "The singular values, and the error bound against the number of sampled records"
    )


def write_analysis_report(file: Path, out: Path, analysis: Analysis) -> None:
    with matplotlib.rc_context():
        use_style()
        parts = [*_summary(analysis), *_records(analysis), *_spectrum(analysis)]
    write_page(out, ANALYSIS_TITLE + file.name, parts)
