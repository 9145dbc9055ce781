"""A model's mean, variance and Sobol indices, with intervals."""

from copy import deepcopy
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import scipy

from .._lib.checks import Array, Indices
from .._lib.threads import parallel_map, spans
from ..subspaces._inputs import Inputs
from ._model import Model, mean_and_spread
from ._selection import FOLDS, Selection

#: Of more inputs than the first number, only the second are exchanged: the most active ones.
_ALL_EXCHANGED, _MOST_EXCHANGED = 100, 40
_SLOPE_POINTS, _FOLD_POINTS = 1024, 256
_PARTS = 8


@dataclass(frozen=True)
class Sensitivity:
    """`indices` has the first-order and the total ones; `intervals` adds an axis for the ends."""

    mean: float
    variance: float
    indices: Array
    intervals: Array

    def result(self) -> "Sensitivity":
        """Itself, so that it can stand in for a `DeferredSensitivity`."""
        return self

    def moments(self) -> tuple[float, float]:
        return self.mean, self.variance


def half_width(estimate: Array, by_fold: Array) -> Array:
    """Of a 95% interval, by the grouped jackknife."""
    variance = (FOLDS - 1) * ((by_fold - estimate) ** 2).mean(axis=0)
    return scipy.stats.t.ppf(0.975, min(len(by_fold), FOLDS - 1)) * np.sqrt(variance)


def _indices(values: Array) -> Array:
    """From the values of :meth:`Model.exchanged`."""
    centre, spread = mean_and_spread(values[:2].ravel())
    values = (values - centre) / spread
    if not np.ptp(values[:2]):
        return np.zeros((2, len(values) - 2))
    if len(values) == 3:  # one input, which SciPy's function cannot take
        return np.ones((2, 1))
    given = {"f_A": values[:1], "f_B": values[1:2], "f_AB": values[2:, None]}
    found = scipy.stats.sobol_indices(func=given, n=values.shape[1])
    return np.reshape([found.first_order, found.total_order], (2, -1))


def _from_slopes(X: Array, G: Array) -> Array:
    """Each input's first-order and total variance, as if the output were a quadratic."""
    mean, spread = mean_and_spread(X)
    Z, G = (X - mean) / spread, G * spread
    slope, bend = G.mean(axis=0), (G * Z).mean(axis=0)
    alone = (slope * Z + bend * Z * Z / 2).var(axis=0)
    return np.array([alone, alone + (G - slope - bend * Z).var(axis=0)])


def _exchanged_count(inputs: int) -> int:
    return inputs if inputs <= _ALL_EXCHANGED else _MOST_EXCHANGED


class _Sample:
    """Scrambled Sobol points in pairs, whose first coordinates go to the most active inputs."""

    def __init__(self, model: Model, distribution: Inputs, generator: np.random.Generator) -> None:
        self.model, self.distribution, m = model, distribution, len(distribution.centre)
        X = distribution._completed(np.zeros((_SLOPE_POINTS, 0)), [], generator)
        self.unit = mean_and_spread(model.value(X))[1]
        self.slopes = _from_slopes(X, model.gradient(X) / self.unit)
        self.columns = np.argsort(-self.slopes[1], kind="stable")[: _exchanged_count(m)]
        count = 16384 if m <= 5 else 8192 if m <= 24 else 4096
        self.sobol = scipy.stats.qmc.Sobol(2 * len(self.columns), rng=generator).random(count)
        self.jobs = list(zip(spans(count, count // _PARTS), generator.spawn(_PARTS), strict=True))

    def pairs(self, rows: slice, generator: np.random.Generator) -> tuple[Array, Array]:
        complete, U = self.distribution._completed, self.sobol[rows]
        A, B = (complete(U[:, i::2], self.columns, generator) for i in (0, 1))
        return A, B

    def parts(self, exchanged: Indices) -> list[Array]:
        """The model's values at all the pairs. This uses up the generators."""
        return parallel_map(lambda j: self.model.exchanged(*self.pairs(*j), exchanged), self.jobs)


def _moments(parts: list[Array]) -> tuple[float, float]:
    values = np.hstack(parts)[:2].ravel()
    mean, spread = map(float, mean_and_spread(values))
    return mean, spread * spread if np.ptp(values) else 0.0


def sensitivity(
    selection: Selection, distribution: Inputs, generator: np.random.Generator
) -> Sensitivity:
    """By Saltelli's and Jansen's estimators on scrambled Sobol points.

    An interval covers the sampling error and the fit's change with the folds. It is then widened
    by the share of the variance that the fit misses, which may belong to any input.
    """
    sample = _Sample(selection.model, distribution, generator)
    columns, parts = sample.columns, sample.parts(sample.columns)
    values, few = np.hstack(parts), sample.pairs(slice(0, _FOLD_POINTS), generator)
    models = [selection.model, *(fold for _, fold in selection.folds)]
    exchanged = parallel_map(lambda model: model.exchanged(*few, columns), models)
    on_few = np.array([_indices(values) for values in exchanged])
    sampling = 2.4 * np.std([_indices(part) for part in parts], axis=0, ddof=1) / np.sqrt(_PARTS)

    indices = sample.slopes * (sample.unit / mean_and_spread(values[:2].ravel())[1]) ** 2
    widths = indices / 2
    indices[:, columns] = _indices(values)
    widths[:, columns] = np.hypot(sampling, half_width(on_few[0], on_few[1:]))
    indices = np.minimum(indices, indices[1]).clip(0, 1)
    missed = min(selection.error, 1) ** 2
    intervals = np.stack([indices - widths, indices + widths], axis=-1) * (1 - missed) + [0, missed]
    return Sensitivity(*_moments(parts), indices, intervals.clip(0, 1))


def _skip_draws(distribution: Inputs, generator: np.random.Generator) -> None:
    """Leave the generator as `sensitivity` would, for the next output and for the caller."""
    m = len(distribution.centre)
    distribution._completed(np.zeros((_SLOPE_POINTS, 0)), [], generator)
    scipy.stats.qmc.Sobol(2 * _exchanged_count(m), rng=generator)
    generator.spawn(_PARTS)
    distribution._completed(np.zeros((2 * _FOLD_POINTS, 0)), [], generator)


class DeferredSensitivity:
    """A `sensitivity` that is computed when it is first needed, with the same random numbers.

    Until then it keeps the fits of all the folds.
    """

    def __init__(
        self, selection: Selection, distribution: Inputs, generator: np.random.Generator
    ) -> None:
        self._state: Sensitivity | tuple[Selection, Inputs, np.random.Generator]
        self._state = selection, distribution, deepcopy(generator)
        self._moments: tuple[float, float] | None = None
        _skip_draws(distribution, generator)

    def moments(self) -> tuple[float, float]:
        """The mean and the variance of `result`, which need no input to be exchanged."""
        if isinstance(state := self._state, Sensitivity):
            return state.moments()
        if self._moments is None:
            sample = _Sample(state[0].model, state[1], deepcopy(state[2]))
            self._moments = _moments(sample.parts(sample.columns[:0]))
        return self._moments

    def result(self) -> Sensitivity:
        if not isinstance(state := self._state, Sensitivity):
            # It draws from a copy, so an interrupted attempt or a second thread changes nothing.
            selection, distribution, generator = state
            state = self._state = sensitivity(selection, distribution, deepcopy(generator))
        return state

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the result, since a distribution's functions cannot be pickled."""
        return Sensitivity, astuple(self.result())
