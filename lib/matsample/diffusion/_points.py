"""The points that build, tune and test a reduced model, and the region that they fill."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .._lib.checks import Array

if TYPE_CHECKING:
    from ._model import DiffusionModel

#: The most points that test a reduced model, choose its sizes, and build it; and the fewest in all.
_HELD_OUT, _TUNING, _TRAINING, _FEWEST = 1000, 500, 1000, 20
#: Fewer points than this seldom show the largest errors, so mixtures of them are added.
_ENOUGH = 1000


@dataclass(frozen=True)
class Region:
    """An ellipsoid around some points, a quarter wider than the farthest of them needs.

    It follows their leading principal axes, and is round in all the other directions.
    """

    centre: Array
    axes: Array
    variances: Array
    rest: float
    limit: float = np.inf

    @classmethod
    def around(cls, training: Array, points: Array) -> "Region":
        centre = training.mean(axis=0)
        offsets, count = training - centre, min(50, len(training) // 4)
        axes = np.linalg.qr(offsets.T @ (offsets @ offsets[:count].T))[0]
        if axes.shape[1] == len(centre):
            axes = np.linalg.eigh(offsets.T @ offsets)[1]
        else:
            axes = axes @ np.linalg.eigh((offsets @ axes).T @ (offsets @ axes))[1]
        offsets = points - centre
        total, variances = np.mean(offsets**2, axis=0).sum(), np.mean((offsets @ axes) ** 2, axis=0)
        rest = (total - variances.sum()) / max(len(centre) - len(variances), 1)
        region = cls(centre, axes, np.maximum(variances, 1e-12 * total), max(rest, 1e-12 * total))
        return replace(region, limit=1.25**2 * region.distances(points).max())

    def distances(self, X: Array) -> Array:
        """Squared Mahalanobis distances from the centre."""
        offsets = X - self.centre
        along = (offsets @ self.axes) ** 2
        distances = along @ (1 / self.variances)
        if len(self.variances) < len(self.centre):
            distances += (np.einsum("ij,ij->i", offsets, offsets) - along.sum(axis=1)) / self.rest
        return distances


def _mixed(points: Array, count: int, region: Region, rng: np.random.Generator) -> Array:
    """These points, and up to `count` in all from pairs of them, with their mean and covariance."""
    first, second = rng.integers(len(points), size=(2, 2 * count))
    angles, offsets = rng.uniform(0, 2 * np.pi, (2 * count, 1)), points - region.centre
    new = region.centre + np.cos(angles) * offsets[first] + np.sin(angles) * offsets[second]
    new = new[(first != second) & (region.distances(new) <= region.limit)]
    return np.vstack([points, new[: max(count - len(points), 0)]])


def split_points(
    model: "DiffusionModel", points: Array, rng: np.random.Generator
) -> tuple[list[Array], Region]:
    """Points for training, for tuning and to hold out, and the region of them all."""
    most = _HELD_OUT + _TUNING + _TRAINING
    order = rng.permutation(len(points))[: 4 * most]
    distinct = {points[i].tobytes(): i for i in order}  # a repeat would not be held out
    numbers = np.array(list(distinct.values()))[:most]
    if len(numbers) < _FEWEST:
        raise ValueError(f"points must have at least {_FEWEST} distinct rows, not {len(numbers)}")
    X, plates = points[numbers], range(len(model.modes))
    tuning = min(len(X) // 4, _TUNING)
    training = min(len(X) - 2 * tuning, _TRAINING)
    sets = np.split(X, [training, training + tuning])
    region = Region.around(sets[0], X)
    model._evaluate(X, False, plates, numbers)  # so that a bad point is named by its own row
    if len(X) >= _ENOUGH:
        return sets, region
    more = [_mixed(part, _TUNING, region, rng) for part in sets]
    try:
        model.value(np.vstack(more))
    except ValueError:  # the mixtures go beyond what the solver takes
        return sets, region
    return more, region
