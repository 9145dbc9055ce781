"""Statistical tests of what a fit assumes of its runs. Each returns the rows or inputs at fault."""

from typing import Any

import numpy as np
import scipy
import scipy.linalg

from .._lib.checks import Array, Indices
from ..subspaces._inputs import Inputs
from ._forms.process import held_out_scores
from ._forms.runs import leading_directions
from ._model import InputScale, mean_and_spread

#: The chance that one test speaks on independent random runs, however many inputs there are.
FALSE_ALARMS = 0.005
#: Smaller correlations, and smaller distances between distributions, hardly move a result.
_LEAST_CORRELATION, _LEAST_DISTANCE = 0.2, 0.15
#: The pairs of more inputs than this are too many to test.
_MOST_PAIRED = 1000
#: So many runs are set aside at once, since wild runs hide each other.
_SUSPECTS = 3
#: A wild run is missed by this share of the output's spread, and by so many times any other run.
_WILD_SHARE, _WILD_FACTOR = 0.3, 3
_NONE = np.zeros(0, np.intp)


def _unit_ranks(X: Array) -> Array:
    """Columns of ranks, centred and of unit length, so that their products are correlations."""
    ranks = scipy.stats.rankdata(X, axis=0) - (len(X) + 1) / 2
    return ranks / np.maximum(np.linalg.norm(ranks, axis=0), 1e-300)


def _critical_correlation(runs: int, level: float) -> float:
    t = scipy.stats.t.isf(level / 2, runs - 2)
    return float(t / np.hypot(t, (runs - 2) ** 0.5))


def correlated(X: Array) -> Indices:
    """Pairs of inputs by Spearman's test, or else groups beyond the Marchenko-Pastur limits."""
    mean, spread = mean_and_spread(X := X[:2000])
    (n, m), Z = X.shape, (X - mean) / spread
    if 1 < m <= _MOST_PAIRED and n >= 10:
        ranks = _unit_ranks(X)
        limit = max(_critical_correlation(n, FALSE_ALARMS / (m * (m - 1))), _LEAST_CORRELATION)
        if (paired := np.flatnonzero((np.abs(ranks.T @ ranks) > limit).sum(axis=0) > 1)).size:
            return paired
    chance = np.sqrt(m / n) + 1 / np.sqrt(n)
    values, vectors = leading_directions(Z, m)
    if m < n / 3 and (len(values) < m or values[-1] < 0.4 * max(1 - chance, 0) ** 2):
        weights = np.abs(np.linalg.eigh(Z.T @ Z)[1][:, 0])
    elif len(values) and values[0] > 1.5 * (1 + chance) ** 2:
        weights = np.abs(vectors[:, 0])
    else:
        return _NONE
    return np.flatnonzero(weights > 0.3 * weights.max())


def unlike(X: Array, inputs: Inputs) -> Indices:
    """Inputs whose runs do not follow their distribution, by Kolmogorov's test."""
    (n, m), shares = X.shape, inputs._probabilities(np.sort(X, axis=0))
    steps = np.arange(n + 1)[:, None] / n
    distance = np.maximum(steps[1:] - shares, shares - steps[:-1]).max(axis=0)
    limit = np.sqrt(np.log(2 * m / FALSE_ALARMS) / (2 * n))  # by Massart's inequality
    return np.flatnonzero(distance > max(limit, _LEAST_DISTANCE))


def counters(X: Array) -> Indices:
    """Columns of distinct whole numbers that fill their range, or that rise with few gaps."""
    if (n := len(X)) < 6:
        return _NONE
    whole = np.flatnonzero((X % 1 == 0).all(axis=0))
    distinct = (np.diff(np.sort(X[:, whole], axis=0), axis=0) > 0).all(axis=0)
    rising, span = (np.diff(X[:, whole], axis=0) > 0).all(axis=0), np.ptp(X[:, whole], axis=0)
    return whole[distinct & (span < np.where(rising, 2 * n, 1.1 * n))]


def failure_code(y: Array) -> float | None:
    """A round value at one end of the outputs, beyond a gap that no smooth tail would leave.

    In an exponential tail, the gaps times their ranks are alike. So the chance of so large a first
    gap follows from the next few.
    """
    values, counts = np.unique(y, return_counts=True)
    if len(values) < 6:
        return None
    for ordered, count in [(values, counts[0]), (values[::-1], counts[-1])]:
        code, gaps = float(ordered[0]), np.abs(np.diff(ordered[:12]))
        chance = (1 + gaps[0] / (np.arange(1, len(gaps)) @ gaps[1:])) ** (1 - len(gaps))
        if code % 1 == 0 and (count > 1 or code in (-1, 0)) and chance < FALSE_ALARMS / 2:
            return code
    return None


def where_runs_fail(X: Array, failed: Array) -> Indices:
    """Inputs that tell the failed runs from the others: at one end, at both ends, or together."""
    (n, m), ranks = X.shape, _unit_ranks(X)
    if n < 10 or not 1 < failed.sum() < n - 1:
        return _NONE
    flag = _unit_ranks(failed[:, None])[:, 0]
    ends = np.abs([flag @ ranks, flag @ _unit_ranks(np.abs(ranks))]).max(axis=0)
    found = ends > _critical_correlation(n, FALSE_ALARMS / (4 * m))
    if not found.any() and m < n / 3:
        weights = scipy.linalg.lstsq(ranks, flag)[0]
        if flag @ ranks @ weights > scipy.stats.beta.isf(FALSE_ALARMS / 2, m / 2, (n - m - 1) / 2):
            found = np.abs(weights) > np.abs(weights).max() / 2
    return np.flatnonzero(found)


def _unexplained(X: Array, t: Array, suspects: Indices) -> Any:
    """Which suspects a Gaussian process of the other runs misses far more than any of those."""
    others = np.delete(np.arange(len(t)), suspects)
    mean, spread = mean_and_spread(t[others])
    misses, scores = held_out_scores(X, (t - mean) / spread, others)
    limit = _WILD_FACTOR * max(np.abs(scores[others]).max(), 1.5)
    return (np.abs(scores[suspects]) > limit) & (np.abs(misses[suspects]) > _WILD_SHARE)


def wild(X: Array, y: Array, held_out: Array) -> Indices:
    """Runs that no smooth fit to the others explains, whether of the output or of its logarithm.

    The runs are in random order, and `held_out` is NaN where they were not cross-validated.
    """
    misses, n = np.abs(y - held_out), len(y)
    spread = scipy.stats.median_abs_deviation(y, scale="normal")
    if n < 10 or not spread:
        return _NONE
    seen = ~np.isnan(misses)
    Z = InputScale.of(X, False)(X)[:, :200]
    if not seen.all():
        mean, unit = mean_and_spread(y)
        misses[~seen] = (
            np.abs(held_out_scores(Z, (y - mean) / unit, np.flatnonzero(seen))[0])[~seen] * unit
        )
    suspects = np.argsort(-misses)[: min(_SUSPECTS, n // 10)]
    if misses[suspects[0]] < max(_WILD_SHARE * spread, 3 * np.median(misses)):
        return _NONE
    found = _unexplained(Z, y, suspects)
    if found.any() and (y.min() > 0 or y.max() < 0):
        found &= _unexplained(InputScale.of(X, True)(X)[:, :200], np.log(np.abs(y)), suspects)
    return suspects[found]
