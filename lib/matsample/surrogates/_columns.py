"""Which columns of a table are inputs in their own right, and where the runs have been."""

from dataclasses import dataclass

import numpy as np

from .._lib.checks import EPS, Array, Indices
from ..subspaces._inputs import Inputs
from ._model import mean_and_spread

#: Standardised columns, or runs, that are this close are the same.
_SAME = 1e-5


def _middle_and_spread(X: Array) -> tuple[Array, Array]:
    """The mean and the deviation, unless a wild run would make all the others look the same."""
    (mean, spread), median = mean_and_spread(X), np.median(X, axis=0)
    deviation = np.median(np.abs(X - median), axis=0)
    dwarfed = (1e-7 * np.abs(median) < deviation) & (deviation < spread / 1000)
    return np.where(dwarfed, median, mean), np.where(dwarfed, deviation, spread)


@dataclass(frozen=True, eq=False)
class Columns:
    """Column j is ``offset[j] + factor[j] * column[source[j]]``; a constant one has factor zero."""

    source: Indices
    factor: Array
    offset: Array

    @classmethod
    def of(cls, X: Array) -> "Columns":
        (n, m), (mean, spread) = X.shape, _middle_and_spread(X)
        varies = np.ptp(X, axis=0) > 8 * EPS * np.abs(X).max(axis=0)
        Z, source, sign = (X - mean) / spread, np.arange(m), varies * 1.0
        # Equal columns have equal keys, so only neighbours in their order need comparing.
        key = np.abs(np.sin(np.arange(1, n + 1) ** 2.0) @ Z) / n
        order = np.flatnonzero(varies)[np.argsort(key[varies], kind="stable")]
        for alike in np.split(order, np.flatnonzero(np.diff(key[order]) > _SAME) + 1):
            rest = np.sort(alike)
            while len(rest) > 1:
                signs = np.sign(Z[:, rest[0]] @ Z[:, rest])
                same = np.abs(Z[:, rest] * signs - Z[:, rest[:1]]).max(axis=0) < _SAME
                same[0] = True
                source[rest[same]], sign[rest[same]], rest = rest[0], signs[same], rest[~same]
        factor = sign * spread / spread[source]
        return cls(source, factor, mean - factor * mean[source])

    @property
    def free(self) -> Indices:
        return np.flatnonzero((self.source == np.arange(len(self.source))) & (self.factor != 0))

    @property
    def copies(self) -> Indices:
        return np.flatnonzero(self.source != np.arange(len(self.source)))

    def widened(self, values: Array, axis: int = -1) -> Array:
        """Values for the free columns, with zeros for the others."""
        values = np.moveaxis(values, axis, 0)
        whole = np.zeros((len(self.source), *values.shape[1:]))
        whole[self.free] = values
        return np.moveaxis(whole, 0, axis)

    def gradients(self, X: Array, y: Array, G: Array) -> Array:
        """Along the free columns. A copy's derivative either adds to its source's or repeats it.

        The trapezoid rule between successive runs tells which.
        """
        alone = G[:, self.free]
        if not self.copies.size:
            return alone
        summed = G.copy()
        for j in self.copies:
            summed[:, self.source[j]] += self.factor[j] * G[:, j]
        steps, rises = np.diff(X[:, self.free], axis=0), np.diff(y)

        def misfit(G: Array) -> float:
            return float(np.nansum(np.abs(((G[1:] + G[:-1]) * steps).sum(axis=1) / 2 - rises)))

        return min([summed[:, self.free], alone], key=misfit)


def groups_of(X: Array) -> Indices:
    """A number for each run, shared by runs at one point, in order of first appearance."""
    mean, spread = _middle_and_spread(X)
    Z, group = (X - mean) / spread, np.arange(len(X))
    if not X.shape[1]:
        return group
    key = Z @ np.sin(np.arange(1, X.shape[1] + 1) ** 2.0) / X.shape[1]
    order = np.argsort(key, kind="stable")
    for alike in np.split(order, np.flatnonzero(np.diff(key[order]) > _SAME) + 1):
        rest = np.sort(alike)
        while len(rest) > 1:
            same = np.abs(Z[rest] - Z[rest[0]]).max(axis=1) < _SAME
            group[rest[same]], rest = rest[0], rest[~same]
    return np.unique(group, return_inverse=True)[1]


def reach(X: Array, distribution: Inputs) -> tuple[Array, Array]:
    """The (2, m) limits of the region that the runs cover, and the share of each input beyond it.

    The limits lie beyond the extreme runs by the largest gap that random runs would leave.
    """
    ends = np.array([X.min(axis=0), X.max(axis=0)])
    gap = min((10 + np.log(X.shape[1] + 1)) / len(X), 0.4)
    margins = np.array([[-gap], [gap]])
    shares = (distribution._probabilities(np.nextafter(ends, margins * np.inf)) + margins).clip(
        1e-9, 1 - 1e-9
    )
    limits = distribution._quantiles(shares), ends + margins * (ends[1] - ends[0])
    low, high = np.minimum(limits[0][0], limits[1][0]), np.maximum(limits[0][1], limits[1][1])
    return np.array([low, high]), 1 - (shares[1] - shares[0])
