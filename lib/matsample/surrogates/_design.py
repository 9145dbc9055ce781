"""Where to run a simulator."""

from typing import Any

import numpy as np
import scipy
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._lib.checks import Array, Seed, as_count, as_spawner
from ..subspaces._inputs import as_inputs
from ._model import mean_and_spread
from ._surrogate import Surrogate

#: Larger designs take long to improve, and gain little by it.
_MOST_TO_IMPROVE = 20_000
#: Further runs are chosen one at a time among four times as many, which takes too long for more.
_MOST_FURTHER = 1000
#: An input that seems inert still counts a little in the distances between runs.
_LEAST_ACTIVITY = 1e-3


def space_filling_design(inputs: Any, runs: int, *, rng: Seed = None) -> Array:
    """Points at which to run a model, one a row: a Latin hypercube, from ``scipy.stats.qmc``.

    Each input has one run in each of `runs` intervals of equal probability. A design of up to
    20,000 entries is then rearranged to lower its centred discrepancy. `inputs` is as in
    :func:`fit_surrogate`.

    >>> from matsample import BoxInputs
    >>> points = space_filling_design(BoxInputs([[0, 4], [10, 20]]), 4, rng=0)
    >>> sorted(points[:, 0].astype(int).tolist())
    [0, 1, 2, 3]
    """
    distribution, runs = as_inputs(inputs), as_count(runs, "runs")
    m = len(distribution.centre)
    improved = "random-cd" if m > 1 and 2 < runs <= _MOST_TO_IMPROVE / m else None
    cube = scipy.stats.qmc.LatinHypercube(m, optimization=improved, rng=as_spawner(rng))
    return distribution._quantiles(cube.random(runs))


def _filling_gaps(old: Array, candidates: Array, runs: int) -> list[int]:
    """Add, one at a time, the candidate that most lowers the centred discrepancy.

    Unlike the largest distance from the other runs, that measure (Hickernell, 1998) does not favour
    the cube's corners.
    """
    away = np.abs(candidates - 0.5)

    def overlap(point: Array) -> Array:
        return (1 + (away + np.abs(point - 0.5) - np.abs(candidates - point)) / 2).prod(axis=1)

    wanted, own = (1 + (away - away**2) / 2).prod(axis=1), (1 + away).prod(axis=1)
    total, chosen = sum(map(overlap, old), own / 2), list[int]()
    for count in range(len(old) + 1, len(old) + runs + 1):
        chosen.append(int((total - count * wanted).argmin()))
        total += overlap(candidates[chosen[-1]])
        total[chosen[-1]] = np.inf
    return chosen


def _least_sure(old: Array, candidates: Array, widths: Array, runs: int) -> list[int]:
    """Add, one at a time, the candidate at which a run would remove the most squared width.

    A run is taken to narrow the intervals near it as much as it shortens the way to a run.
    """
    gaps, chosen = KDTree(old).query(candidates)[0] ** 2 + 1e-300, list[int]()
    distances, rates = cdist(candidates, candidates, "sqeuclidean"), widths**2 / gaps
    for _ in range(runs):
        gains = (gaps - distances).clip(0) @ rates
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
        gaps = np.minimum(gaps, distances[chosen[-1]])
    return chosen


def extended_design(
    inputs: dict[str, Any], runs: int, old: Array, surrogate: Surrogate | None, rng: Seed
) -> Array:
    """Further runs: in the gaps between the `old` ones, or where a surrogate is least sure."""
    distribution, runs = as_inputs(inputs), as_count(runs, "runs", 1, _MOST_FURTHER)
    done = distribution._probabilities(old[~np.isnan(old).any(axis=1)])
    if not len(done):
        raise ValueError("none of the runs so far has a value for every input")
    count = 1 << max(11 if surrogate else 13, (4 * runs - 1).bit_length())
    U = scipy.stats.qmc.Sobol(distribution.dimension, rng=as_spawner(rng)).random(count)
    points = distribution._quantiles(U)
    if surrogate is None:
        return points[_filling_gaps(done, U, runs)]
    names, own = list(inputs), [str(name) for name in surrogate.names or inputs]
    if sorted(own) != sorted(names):
        raise ValueError(f"the surrogate's inputs are {', '.join(own)}, not {', '.join(names)}")
    order = [names.index(name) for name in own]
    low, high = surrogate.interval(points[:, order], outside="extrapolate")
    middle = ((low + high) / 2).reshape(count, -1)
    widths = ((high - low).reshape(count, -1) / mean_and_spread(middle)[1]).max(axis=1)
    activity = np.atleast_2d(np.asarray(surrogate.sobol_total)).max(axis=0)[np.argsort(order)]
    weights = (activity + _LEAST_ACTIVITY) ** 0.25
    return points[_least_sure(done * weights, U * weights, widths / (widths.max() or 1), runs)]
