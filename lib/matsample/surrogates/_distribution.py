"""The inputs' distribution, however it was given, as quantile functions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.special

from .._lib.checks import Array
from .._lib.labels import labels_of
from .._lib.parameters import Names
from ..subspaces import BoxInputs, GaussianInputs


@dataclass(frozen=True)
class Distribution:
    """Independent inputs. Standard units are ``(x - centre) / scale``; the maps go by column."""

    centre: Array
    scale: Array
    quantiles: Callable[[Array], Array]
    probabilities: Callable[[Array], Array]
    names: Names = None
    is_gaussian: bool = False

    def completed(self, U: Array, columns: Any, generator: np.random.Generator) -> Array:
        """Points that have the quantiles U in these columns, and random values in the others."""
        shape = len(U), len(self.centre)
        if self.is_gaussian:  # normal draws cost far less than normal quantiles
            X = generator.standard_normal(shape)
            X[:, columns] = scipy.special.ndtri(U.clip(1e-12, 1 - 1e-12))
            X *= self.scale
            X += self.centre
            return X
        whole = generator.random(shape)
        whole[:, columns] = U
        return self.quantiles(whole.clip(1e-12, 1 - 1e-12, out=whole))

    def part(self, columns: Any) -> "Distribution":
        def of(function: Callable[[Array], Array], fill: Any, values: Array) -> Array:
            whole = np.full((len(values), len(self.centre)), fill)
            whole[:, columns] = values
            return function(whole)[:, columns]

        if np.array_equal(columns, np.arange(len(self.centre))):
            return self
        quantiles = partial(of, self.quantiles, 0.5)
        probabilities = partial(of, self.probabilities, self.centre)
        return Distribution(self.centre[columns], self.scale[columns], quantiles, probabilities)


def box(low: Array, high: Array, names: Names = None) -> Distribution:
    half = np.where(high > low, high / 2 - low / 2, 1)
    return Distribution(
        low / 2 + high / 2,
        half,
        lambda U: (low * (1 - U) + high * U).clip(low, high),
        lambda X: ((X - low) / half / 2).clip(0, 1),
        names,
    )


def _by_column(functions: list[Callable[[Array], Array]], values: Array) -> Array:
    return np.column_stack([f(column) for f, column in zip(functions, values.T, strict=True)])


def _from_scipy(marginals: Sequence[Any], names: Names) -> Distribution:
    inverses, moments = [], []
    for label, marginal in zip(names or range(len(marginals)), marginals, strict=True):
        try:
            inverse = marginal.icdf if hasattr(marginal, "icdf") else marginal.ppf
            low, middle, high = map(float, inverse(np.array([0.16, 0.5, 0.84])))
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
        inverses.append(inverse)
    centre, scale = np.array(moments, float).T
    quantiles = partial(_by_column, inverses)
    probabilities = partial(_by_column, [marginal.cdf for marginal in marginals])
    return Distribution(centre, np.where(scale > 0, scale, 1), quantiles, probabilities, names)


def as_distribution(inputs: Any) -> Distribution:
    """It copies the arrays of `inputs`, since a surrogate may use them long after its fit."""
    if isinstance(inputs, BoxInputs):
        return box(inputs.bounds[:, 0].copy(), inputs.bounds[:, 1].copy(), inputs._names)
    if isinstance(inputs, GaussianInputs):
        mean, std = inputs.centre.copy(), inputs.scale.copy()
        return Distribution(
            mean,
            std,
            lambda U: mean + std * scipy.special.ndtri(U),
            lambda X: scipy.special.ndtr((X - mean) / std),
            inputs._names,
            is_gaussian=True,
        )
    if labels_of(inputs) is not None and inputs.ndim == 1:
        inputs = list(inputs) if list(inputs.index) == list(range(len(inputs))) else dict(inputs)
    if isinstance(inputs, Mapping) and inputs:
        return _from_scipy(list(inputs.values()), tuple(inputs))
    if isinstance(inputs, list | tuple) and inputs:
        return _from_scipy(inputs, None)
    raise TypeError(
        "inputs must be BoxInputs, GaussianInputs, or a list or dict of SciPy distributions, not "
        f"{type(inputs).__name__}"
    )
