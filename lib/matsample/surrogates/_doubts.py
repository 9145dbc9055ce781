"""What a user should hear about a table and its fit. Each function yields sentences."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._lib.checks import Array, Indices
from ..subspaces._inputs import Inputs
from . import _screening
from ._columns import Columns
from ._forms.runs import Runs
from ._model import mean_and_spread
from ._selection import Selection
from ._uncertainty import Uncertainty

POOR, USELESS = 0.5, 0.9
_FEW_LEVELS = 6


def listed(labels: Sequence[Any], chosen: Any) -> str:
    more = f" and {len(chosen) - 5} more" if len(chosen) > 5 else ""
    return ", ".join(repr(labels[i]) for i in chosen[:5]) + more


def _runs(rows: Indices) -> str:
    return f"the run(s) {listed(rows.tolist(), range(len(rows)))}, numbered from 0,"


def of_columns(columns: Columns, labels: Sequence[Any]) -> Iterator[str]:
    if (constant := np.flatnonzero(columns.factor == 0)).size:
        yield (
            f"the input(s) {listed(labels, constant)} never vary, so their effect is unknown and "
            "counts as zero"
        )
    if columns.copies.size:
        yield (
            f"the input(s) {listed(labels, columns.copies)} repeat "
            f"{listed(labels, columns.source[columns.copies])}, up to units; the earlier column "
            "gets the effect of both"
        )


def of_table(X: Array, y: Array, labels: Sequence[Any]) -> Iterator[str]:
    """Of the rows as they were given, failed ones included."""
    placed = np.flatnonzero(~np.isnan(X).any(axis=1))
    if len(labels) > 1 and (counting := _screening.counters(X[placed])).size:
        yield (
            f"the input(s) {listed(labels, counting)} look like a count of the runs; if they are "
            "one, leave them out"
        )
    if (code := _screening.failure_code(y[~np.isnan(y)])) is not None:
        yield (
            f"{_runs(np.flatnonzero(y == code))} have the output {code:g}, far from the others. If "
            f"it marks a failure, make it NaN, or give the command --missing={code:g}"
        )
    failed = np.isnan(y[placed])
    if (telling := _screening.where_runs_fail(X[placed], failed)).size:
        yield (
            f"{_runs(placed[failed])} failed in one region of {listed(labels, telling)}. "
            "Predictions there, and its part in the mean and the indices, rest on extrapolation"
        )


def of_design(
    X: Array,
    rows: Indices,
    distribution: Inputs,
    is_given: bool,
    uncovered: Array,
    labels: Sequence[Any],
) -> Iterator[str]:
    """Whether the runs can speak for independent inputs of this distribution."""
    n, m = X.shape
    # A repeated run is no new evidence of where the runs lie.
    distinct = X[np.sort(np.unique(X, axis=0, return_index=True)[1])]
    shares = distribution._probabilities(X)
    spread = mean_and_spread(X)[1]
    ranges = distribution._quantiles(np.tile([[1e-9], [1 - 1e-9]], m))
    beyond = (ranges[0] - 1e-3 * spread > X) | (ranges[1] + 1e-3 * spread < X)
    if (short := np.flatnonzero(uncovered > 0.01)).size:
        yield (
            f"the runs cover only part of the distribution of {listed(labels, short)}, so the "
            "mean, the variance and the Sobol indices rest on extrapolation"
        )
    elif not is_given and (uneven := _screening.unlike(distinct, distribution)).size:
        yield (
            f"the runs of {listed(labels, uneven)} are far from uniform, but the mean, the "
            "variance and the Sobol indices take them so; give their distribution as inputs"
        )
    elif (bunched := np.flatnonzero(shares.std(axis=0) * 12**0.5 < 0.9 - 2.5 / n**0.5)).size:
        yield (
            f"the runs of {listed(labels, bunched)} are less spread out than the distribution "
            "behind the mean, the variance and the Sobol indices; give the true one as inputs"
        )
    if beyond.any():
        yield (
            f"{_runs(np.sort(rows[beyond.any(axis=1)]))} lie outside the distribution of "
            f"{listed(labels, np.flatnonzero(beyond.any(axis=0)))}; check inputs and their units"
        )
    levels = 1 + np.count_nonzero(np.diff(np.sort(X, axis=0), axis=0), axis=0)
    drawn = distribution._quantiles(np.tile(np.linspace(0.01, 0.99, 50)[:, None], m))
    possible = 1 + np.count_nonzero(np.diff(drawn, axis=0), axis=0)
    if (coarse := np.flatnonzero((levels <= min(_FEW_LEVELS, n / 2)) & (levels < possible))).size:
        yield (
            f"the input(s) {listed(labels, coarse)} take only {levels[coarse].min()} or so values, "
            "and the error says nothing of the points between them"
        )
    if (tied := _screening.correlated(distinct)).size:
        yield (
            f"the inputs {listed(labels, tied)} are correlated in the runs, but the mean, the "
            "variance and the Sobol indices take them as independent"
        )


def of_sign(selection: Selection, uncertainty: Uncertainty, distribution: Inputs) -> Iterator[str]:
    """Whether the 90% intervals of a fit to logarithms reach zero at one point in 500."""
    if not selection.is_barely_logarithmic:
        return
    X = distribution._quantiles(np.random.default_rng(0).random((2000, distribution.dimension)))
    widths = uncertainty.factor(0.9) * uncertainty.scale(X)
    if np.mean(np.abs(selection.model.value(X)) < widths) >= 0.002:
        yield (
            "the fit is to the output's logarithm, so it cannot change sign, but its intervals "
            "reach zero. If the output can cross zero, the bounds of exceedance(0) give the chance"
        )


def of_fit(runs: Runs, selection: Selection, rows: Indices, points: int) -> Iterator[str]:
    """`points` counts the distinct ones among the runs."""
    error, equations = selection.error, points / runs.Z.shape[1] + runs.trust.sum()
    if points < 20 or (equations < 3 and error > 0.1):
        yield (
            f"{points} distinct runs are too few to be sure of the error, or of which inputs matter"
        )
    if error > USELESS:
        yield (
            f"no structure was found: the error is {error:.2g} of the standard deviation, so the "
            "surrogate is no better than a constant. The runs are too few or too noisy, or an "
            "input is missing"
        )
    elif error > POOR:
        yield (
            f"the fit is poor: its error is {error:.2g} of the standard deviation. The runs are "
            "too few or too noisy, or the output has little smooth structure"
        )
    if (wild := _screening.wild(runs.Z, runs.y, selection.held_out)).size:
        yield (
            f"{_runs(rows[wild])} disagree with all the others, and may spoil the fit. If they "
            "failed, mark them as missing; if they are right, add runs near them"
        )
        return
    squares = np.nan_to_num((selection.held_out - runs.y) / mean_and_spread(runs.y)[1]) ** 2
    worst = np.argsort(-squares)[: max(1, len(squares) // 15)]
    worst = worst[squares[worst] > 0.2 * squares.max()]
    if error > 0.1 and points >= 50 and squares[worst].sum() > 0.75 * squares.sum():
        yield (
            f"most of the error comes from {_runs(rows[worst])} so it is itself uncertain. If they "
            "failed, mark them as missing"
        )
