"""The active directions of a fitted table, and how many of them it takes."""

from dataclasses import dataclass

import numpy as np

from .._lib.checks import Array
from .._linalg.generic import with_fixed_signs
from ..subspaces import bootstrap_subspace
from ..subspaces._inputs import Inputs
from ._forms.runs import Runs, leading_directions
from ._model import mean_and_spread
from ._selection import Selection
from ._sensitivity import half_width

_WITH_INTERVALS = 20
#: Dropping directions may add this much to the held-out error, in quadrature,
_AFFORDABLE = 0.05
#: and this share of its square.
_WITHIN_CHANCE = 0.1
#: Gradients are in doubt if further from the fit's than this, plus half the fit's error.
_DISAGREEMENT = 0.2


@dataclass(frozen=True)
class Directions:
    eigenvalues: Array
    intervals: Array
    vectors: Array
    dimension: int
    #: Whether gradients were given, but contradict the values.
    contradicted: bool

    @property
    def basis(self) -> Array:
        return self.vectors[:, : self.dimension]


def _contradicts(given: Array, fitted: Array, error: float) -> bool:
    """Regress each input's derivatives on the fit's: wrong units move the slope from one."""
    sizes = (fitted**2).sum(axis=0)
    excess = ((given - fitted) * fitted).sum(axis=0) / np.sqrt(np.maximum(sizes, 1e-300))
    return bool(np.hypot.reduce(excess) > (_DISAGREEMENT + error / 2) * np.sqrt(sizes.sum()))


def _dimension(runs: Runs, selection: Selection, distribution: Inputs, V: Array) -> int:
    """The fewest directions that predict the held-out runs nearly as well as all do."""
    spread, centre = mean_and_spread(runs.y)[1], runs.Z.mean(axis=0)
    Y = (runs.Z - centre) / distribution.scale @ V

    def variance(k: int | None) -> float:
        misses = []
        for rows, model in selection.folds:
            X = runs.Z[rows] if k is None else centre + Y[rows, :k] @ V.T[:k] * distribution.scale
            misses.append((model.value(X) - runs.y[rows]) / spread)
        return float(np.concatenate(misses).var())

    allowed, low, high = (1 + _WITHIN_CHANCE) * variance(None) + _AFFORDABLE**2, 0, V.shape[1]
    while low < high:
        k = min((low + high) // 2, 2 * low + 1)
        low, high = (low, k) if variance(k) <= allowed else (k + 1, high)
    return low


def directions(
    runs: Runs, selection: Selection, distribution: Inputs, generator: np.random.Generator
) -> Directions:
    """From the gradients at the runs: the given ones if they can be trusted, or else the fit's."""
    spread = float(mean_and_spread(runs.y)[1])
    units, X = distribution.scale / spread, runs.Z[:2000]
    G, contradicted, given = selection.model.gradient(X) * units, False, False
    if runs.G is not None:
        sloped = runs.trust[:2000] > 0
        if selection.error < 0.5:
            contradicted = _contradicts(runs.G[:2000][sloped] * units, G[sloped], selection.error)
        if given := not contradicted and sloped.mean() > 0.5:
            G = runs.G[runs.trust > 0] * units
    eigenvalues, intervals = np.zeros(min(G.shape)), np.zeros((min(_WITH_INTERVALS, *G.shape), 2))
    if not G.any():
        return Directions(eigenvalues, intervals, np.zeros((G.shape[1], 0)), 0, contradicted)
    found, V = leading_directions(G, len(eigenvalues))
    eigenvalues[: len(found)], count = found, min(len(found), _WITH_INTERVALS)
    leading = V[:, : 2 * count]
    ends = np.tile([0, np.inf], (count, 1))
    if len(G) >= 5:
        ends = bootstrap_subspace(G @ leading, count, resamples=200, rng=generator).eigenvalues
    if not given:
        fits = [model.gradient(X) * units @ leading for _, model in selection.folds]
        by_fold = np.linalg.svd(fits, compute_uv=False)[:, :count] ** 2 / len(X)
        apart = np.hypot(ends - found[:count, None], half_width(found[:count], by_fold)[:, None])
        ends = (found[:count, None] + apart * [-1, 1]).clip(0)
    intervals[:count] = ends
    dimension = _dimension(runs, selection, distribution, V)
    vectors = with_fixed_signs(V[:, : max(dimension, 2)])
    with np.errstate(over="ignore"):
        eigenvalues, intervals = eigenvalues * spread * spread, intervals * spread * spread
    return Directions(eigenvalues, intervals, vectors, dimension, contradicted)
