"""How far a prediction may be from the truth, judged by the misses of the held-out runs nearby.

Each miss is divided by a local scale, and the quantiles of those ratios calibrate the intervals.
This is normalized conformal prediction (Papadopoulos, Gammerman and Vovk, 2008), with the folds of
the cross-validation in place of a separate set of runs.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.spatial import KDTree

from .._lib.checks import EPS, Array, Indices
from ..sampling import clopper_pearson
from ._forms.runs import leading_directions
from ._model import mean_and_spread

#: With more inputs than the first number, distances are taken along so many active directions.
_MOST_INPUTS, _DIRECTIONS = 30, 10
#: The misses of so many runs give the local scale, and the nearest few of them its remoteness.
_NEIGHBOURS, _NEAREST = 10, 2
#: The share of the typical miss in every local scale, since a few runs can be lucky.
_POOLED = 0.3
#: Beside a run, the scale falls no further than this: the runs may be noisy.
_LEAST_REMOTENESS = 0.7
#: Among runs that are fitted to round-off, one ordinary miss would otherwise score 1e15.
_MOST_SCORE = 100
#: The confidence of the pointwise intervals that bracket a probability.
_BRACKET = 0.9


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """`runs` are the held-out runs in the coordinates ``(x - centre) @ metric``."""

    centre: Array
    metric: Array
    runs: Array
    misses: Array
    #: The usual distance from a run to the others.
    spacing: float
    #: Each run's miss over the scale that the other runs give there.
    scores: Array

    @classmethod
    def of(cls, X: Array, y: Array, held_out: Array, gradients: Array) -> "Uncertainty":
        """An input counts in the distances by the root of its activity, so that none is ignored."""
        (centre, spread), seen = mean_and_spread(X), ~np.isnan(held_out)
        G = gradients * spread / mean_and_spread(y)[1]
        if X.shape[1] <= _MOST_INPUTS or not G.any():
            activity, axes = (G**2).mean(axis=0), np.eye(X.shape[1], _MOST_INPUTS)[:, : X.shape[1]]
            activity = activity[:_MOST_INPUTS]
        else:
            activity, axes = leading_directions(G, _DIRECTIONS)
        metric = axes * (activity / (activity.max() or 1) + 1e-3) ** 0.25 / spread[:, None]
        runs = (X[seen] - centre) @ metric
        misses = (y - held_out)[seen]
        misses = np.copysign(np.maximum(np.abs(misses), EPS * np.abs(y).max() + 1e-300), misses)
        distances, nearest = _neighbours(runs, runs, 1)
        distances, nearest = distances[:, 1:], nearest[:, 1:]
        spacing = float(np.mean(distances[:, :_NEAREST])) or 1.0
        scores = misses / _scale(distances / spacing, np.abs(misses), nearest)
        return cls(centre, metric, runs, misses, spacing, scores.clip(-_MOST_SCORE, _MOST_SCORE))

    def scale(self, X: Array) -> Array:
        distances, nearest = _neighbours(self.runs, (X - self.centre) @ self.metric)
        return _scale(distances / self.spacing, np.abs(self.misses), nearest)

    def factor(self, confidence: float) -> float:
        """The scale's multiplier. Student's tail extends it beyond what the runs can show."""
        ordered, n = np.sort(np.abs(self.scores)), len(self.scores)
        if (rank := math.ceil((n + 1) * confidence)) <= n:
            return float(ordered[rank - 1])
        wanted, shown = scipy.stats.t.isf([(1 - confidence) / 2, 0.5 / (n + 1)], 3)
        return float(ordered[-1] * wanted / shown)

    def exceedance(self, values: Array, scales: Array, threshold: float) -> Array:
        """From predictions at random inputs: the probability, and the least and most it may be."""
        with np.errstate(over="ignore"):
            needed = (threshold - values) / scales
        both = np.sort(np.append(self.scores, -self.scores))
        p = 1 - np.searchsorted(both, needed, "right").mean() / len(both)
        surely, perhaps = (int((needed < side * self.factor(_BRACKET)).sum()) for side in (-1, 1))
        least, most = (
            clopper_pearson(surely, len(values))[0],
            clopper_pearson(perhaps, len(values))[1],
        )
        return np.array([p, min(least, p), max(most, p)])


def _neighbours(runs: Array, points: Array, more: int = 0) -> tuple[Array, Indices]:
    count = min(_NEIGHBOURS, len(runs) - 1) + more
    return KDTree(runs).query(points, range(1, count + 1))


def _scale(distances: Array, sizes: Array, nearest: Indices) -> Array:
    """A weighted mean of the neighbours' misses, which grows with the distance from them."""
    weights = 1 / (0.5 + distances) ** 2
    local = (weights * sizes[nearest]).sum(axis=1) / weights.sum(axis=1)
    remoteness = np.maximum(distances[:, :_NEAREST].mean(axis=1), _LEAST_REMOTENESS)
    return ((1 - _POOLED) * local + _POOLED * np.median(sizes)) * remoteness
