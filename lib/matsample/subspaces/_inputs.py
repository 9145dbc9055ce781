"""Distributions of a model's parameters, and the change to standard units."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.special

from .._lib.checks import Array, Seed, as_array, as_bounds, as_count, as_generator, as_points
from .._lib.labels import aligned, labels_of
from .._lib.parameters import Names, by_name, names_of

#: Probabilities stay this far from 0 and 1, where a quantile may be infinite.
_TAIL = 1e-12
#: An archive holds a distribution's quantiles at these normal scores.
_SCORES = np.linspace(-7, 7, 1401)


class Inputs(ABC):
    """Independent parameters ``x = centre + scale * z``, with z in standard units.

    If pandas arguments name the parameters, the columns of later DataFrames are matched by name.
    """

    centre: Array
    scale: Array
    _names: Names = None

    @property
    def dimension(self) -> int:
        """The number of parameters."""
        return len(self.centre)

    @abstractmethod
    def _quantiles(self, U: Array) -> Array:
        """The points that have these cumulative probabilities, column by column."""

    @abstractmethod
    def _probabilities(self, X: Array) -> Array:
        """The inverse of `_quantiles`."""

    @abstractmethod
    def _part(self, columns: Any) -> "Inputs":
        """A copy with only these parameters, and without their names."""

    @abstractmethod
    def _arrays(self) -> dict[str, Array]:
        """What an archive must hold for :func:`inputs_from_arrays`."""

    def _draw(self, generator: np.random.Generator, count: int) -> Array:
        return self._quantiles(generator.random((count, self.dimension)))

    def _completed(self, U: Array, columns: Any, generator: np.random.Generator) -> Array:
        """Points that have the probabilities U in these columns, and random values in the rest."""
        whole = generator.random((len(U), self.dimension))
        whole[:, columns] = U
        return self._quantiles(whole)

    def sample(self, count: int, *, rng: Seed = None) -> Array:
        """Random points in the model's units, one a row."""
        return self._draw(as_generator(rng), as_count(count, "count"))

    def _points(self, points: Any) -> Array:
        return as_points(by_name(points, "points", self._names), "points", self.dimension)

    def to_standard(self, points: Any) -> Array:
        """Points in the model's units, changed to standard units."""
        return (self._points(points) - self.centre) / self.scale

    def from_standard(self, points: Any) -> Array:
        """The inverse of :meth:`to_standard`."""
        return self.centre + self.scale * self._points(points)


class GaussianInputs(Inputs):
    """Independent normal parameters. In standard units they have mean 0 and variance 1.

    >>> GaussianInputs([10, 0], std=[2, 1]).to_standard([[14, 1]])
    array([[2., 1.]])
    """

    def __init__(self, mean: Any, std: Any = 1.0) -> None:
        std = aligned(std, "std", labels_of(mean), "the means")
        self._names = names_of(mean) or (names_of(std) if np.size(std) == np.size(mean) else None)
        self.centre, std = as_array(mean, "mean", 1).copy(), as_array(std, "std", 0, 1)
        if std.size not in (1, self.dimension) or std.min() <= 0:
            raise ValueError(f"std must be one positive number, or {self.dimension} of them")
        self.scale = np.ones(self.dimension) * std

    def _quantiles(self, U: Array) -> Array:
        return self.centre + self.scale * scipy.special.ndtri(U.clip(_TAIL, 1 - _TAIL))

    def _probabilities(self, X: Array) -> Array:
        return scipy.special.ndtr((X - self.centre) / self.scale)

    def _part(self, columns: Any) -> Inputs:
        return GaussianInputs(self.centre[columns], self.scale[columns])

    def _arrays(self) -> dict[str, Array]:
        return {"mean": self.centre, "std": self.scale}

    def _draw(self, generator: np.random.Generator, count: int) -> Array:
        return self.centre + self.scale * generator.standard_normal((count, self.dimension))

    def _completed(self, U: Array, columns: Any, generator: np.random.Generator) -> Array:
        X = generator.standard_normal((len(U), self.dimension))  # far cheaper than quantiles
        X[:, columns] = scipy.special.ndtri(U.clip(_TAIL, 1 - _TAIL))
        X *= self.scale
        X += self.centre
        return X


class BoxInputs(Inputs):
    """Independent uniform parameters, one row (lower, upper) each; in standard units, in [-1, 1].

    >>> BoxInputs([[0, 10], [2, 4]]).to_standard([[10, 3]])
    array([[1., 0.]])
    """

    def __init__(self, bounds: Any) -> None:
        self.bounds, self._names = as_bounds(bounds), names_of(bounds)
        self.centre, self.scale = self.bounds.mean(axis=1), np.ptp(self.bounds, axis=1) / 2

    def _quantiles(self, U: Array) -> Array:
        low, high = self.bounds.T
        return (low * (1 - U) + high * U).clip(low, high)

    def _probabilities(self, X: Array) -> Array:
        return ((X - self.bounds[:, 0]) / self.scale / 2).clip(0, 1)

    def _part(self, columns: Any) -> Inputs:
        return BoxInputs(self.bounds[columns])

    def _arrays(self) -> dict[str, Array]:
        return {"box": self.bounds}

    def _draw(self, generator: np.random.Generator, count: int) -> Array:
        return self.centre + self.scale * generator.uniform(-1, 1, (count, self.dimension))


class _Tabulated:
    """A distribution that was read from an archive, as its quantiles at `_SCORES`."""

    def __init__(self, quantiles: Array) -> None:
        self.quantiles = quantiles

    def icdf(self, U: Array) -> Array:
        return np.interp(scipy.special.ndtri(U), _SCORES, self.quantiles)

    def cdf(self, X: Array) -> Array:
        return scipy.special.ndtr(np.interp(X, self.quantiles, _SCORES))


def _inverse(marginal: Any) -> Any:
    """SciPy's newer distributions have another name for it than the older ones."""
    return marginal.icdf if hasattr(marginal, "icdf") else marginal.ppf


class MarginalInputs(Inputs):
    """Independent parameters with a distribution each. Standard units are standard deviations."""

    def __init__(self, marginals: Sequence[Any], centre: Array, scale: Array) -> None:
        self._marginals, self.centre, self.scale = list(marginals), centre, scale

    def _quantiles(self, U: Array) -> Array:
        pairs = zip(self._marginals, U.clip(_TAIL, 1 - _TAIL).T, strict=True)
        return np.column_stack([_inverse(marginal)(u) for marginal, u in pairs]).astype(float)

    def _probabilities(self, X: Array) -> Array:
        return np.column_stack([m.cdf(x) for m, x in zip(self._marginals, X.T, strict=True)])

    def _part(self, columns: Any) -> Inputs:
        marginals = [self._marginals[j] for j in columns]
        return MarginalInputs(marginals, self.centre[columns], self.scale[columns])

    def _arrays(self) -> dict[str, Array]:
        U = np.tile(scipy.special.ndtr(_SCORES)[:, None], self.dimension)
        return {"mean": self.centre, "std": self.scale, "quantiles": self._quantiles(U)}


def _from_scipy(marginals: Sequence[Any], names: Names) -> Inputs:
    moments = []
    for label, marginal in zip(names or range(len(marginals)), marginals, strict=True):
        try:
            low, middle, high = map(float, _inverse(marginal)(np.array([0.16, 0.5, 0.84])))
            variance = marginal.variance() if hasattr(marginal, "icdf") else marginal.var()
        except (AttributeError, TypeError, ValueError) as error:
            raise TypeError(
                f"inputs[{label!r}] must be a SciPy distribution of one variable, with its "
                f"parameters, not {marginal!r}"
            ) from error
        if not np.isfinite([low, high]).all():
            raise ValueError(f"inputs[{label!r}] has invalid parameters")
        regular = 0 < variance < np.inf
        moments.append((marginal.mean(), variance**0.5) if regular else (middle, (high - low) / 2))
    centre, scale = np.array(moments, float).T
    inputs = MarginalInputs(marginals, centre, np.where(scale > 0, scale, 1))
    inputs._names = names
    return inputs


def as_inputs(value: Any) -> Inputs:
    if isinstance(value, Inputs):
        return value
    if labels_of(value) is not None and value.ndim == 1:
        value = list(value) if list(value.index) == list(range(len(value))) else dict(value)
    if isinstance(value, Mapping) and value:
        return _from_scipy(list(value.values()), tuple(value))
    if isinstance(value, list | tuple) and value:
        return _from_scipy(value, None)
    raise TypeError(
        "inputs must be BoxInputs, GaussianInputs, or a list or dict of SciPy distributions, not "
        f"{type(value).__name__}"
    )


def inputs_from_arrays(arrays: Mapping[str, Any]) -> Inputs:
    if "box" in arrays:
        return BoxInputs(arrays["box"])
    units = GaussianInputs(arrays["mean"], arrays["std"])
    if "quantiles" not in arrays:
        return units
    table = as_points(arrays["quantiles"].T, "quantiles", len(_SCORES))
    if len(table) != units.dimension:
        raise ValueError("its quantiles do not match its means")
    return MarginalInputs(list(map(_Tabulated, table)), units.centre, units.scale)
