"""The arguments of a fit as aligned arrays, with NaN for what a failed run lacks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._lib.checks import Array, is_frame, real_array
from .._lib.labels import along_rows, labels_of
from .._lib.parameters import Names, by_name, derivative_order, names_of
from ..subspaces._inputs import Inputs, as_inputs


@dataclass(frozen=True)
class Arguments:
    """`X` is (n, m), `Y` is (n, q), and `G` has an (n, m) array or None for each output."""

    X: Array
    Y: Array
    G: list[Array | None]
    distribution: Inputs | None
    names: Names
    outputs: Names
    #: Whether y had one dimension.
    single: bool


def _numbers(value: Any, name: str) -> Array:
    if labels_of(value) is not None and hasattr(value, "to_numpy"):
        kinds = value.dtypes.items() if is_frame(value) else [(value.name, value.dtype)]
        for label, kind in kinds:
            if kind.kind not in "biuf":
                raise TypeError(f"{name} must hold real numbers, but {label!r} has type {kind}")
        value = value.to_numpy(float, na_value=np.nan)
    elif np.ma.is_masked(value):
        value = value.astype(float).filled(np.nan)
    array = real_array(value, name).astype(float)
    return np.where(np.isfinite(array), array, np.nan)


def _gradient_table(value: Any, X: Any, names: Names, shape: tuple[int, ...]) -> Array | None:
    if value is None:
        return None
    value = along_rows(value, "gradients", X, "X")
    own = names_of(value, 1)
    if set(own or ()) & set(names or ()):
        value = by_name(value, "gradients", names)
    elif own and names and len(own) == len(names):
        value = value.take(derivative_order(names, own), axis=1)
    G = _numbers(value, "gradients")
    if G.shape != shape and not (shape[1] == 1 and G.shape == shape[:1]):
        raise ValueError(f"gradients must have the shape of X, {shape}, but have shape {G.shape}")
    return G.reshape(shape)


def _by_output(gradients: Any, outputs: Names, n: int, q: int, m: int) -> list[Any]:
    if gradients is None:
        return [None] * q
    if isinstance(gradients, Mapping):
        keys = outputs or tuple(range(q))
        if unknown := [key for key in gradients if key not in keys]:
            raise ValueError(f"gradients has the key {unknown[0]!r}, but the outputs are {keys}")
        return [gradients.get(key) for key in keys]
    listed = isinstance(gradients, list | tuple) and len(gradients) == q
    if listed and all(table is None or np.ndim(table) == 2 for table in gradients):
        return list(gradients)
    if q == 1 and (is_frame(gradients) or real_array(gradients, "gradients").ndim < 3):
        return [gradients]
    if (G := _numbers(gradients, "gradients")).shape != (n, q, m):
        raise ValueError(
            f"gradients of {q} output(s) must have shape {(n, q, m)}, or be a list or dict with a "
            f"table for each, but have shape {G.shape}"
        )
    return list(G.swapaxes(0, 1))


def _distribution_for(inputs: Any, names: Names, count: int) -> Inputs:
    """The distribution in the order of the table's columns, by name if both have names."""
    distribution = as_inputs(inputs)
    if names and distribution._names:
        places, used = {name: j for j, name in enumerate(distribution._names)}, set(names)
        if lacking := [name for name in names if name not in places]:
            raise ValueError(f"inputs lacks {lacking[0]!r}, which is an input in the table")
        if extra := [name for name in distribution._names if name not in used]:
            raise ValueError(f"inputs describes {extra[0]!r}, which is no input in the table")
        return distribution._part([places[name] for name in names])
    if len(distribution.centre) != count:
        raise ValueError(f"inputs describes {len(distribution.centre)} inputs, but X has {count}")
    return distribution


def _columns_of(table: Any, name: str) -> tuple[Any, Names]:
    """A dict of columns as an array, and the names of any kind of table."""
    if not isinstance(table, Mapping):
        return table, names_of(table, 1)
    columns = [_numbers(column, name) for column in table.values()]
    if len({column.shape for column in columns}) != 1 or columns[0].ndim != 1:
        raise ValueError(f"{name} must map names to columns of one length")
    return np.column_stack(columns), tuple(table)


def as_arguments(X: Any, y: Any, gradients: Any, inputs: Any) -> Arguments:
    (X, names), (y, outputs) = _columns_of(X, "X"), _columns_of(y, "y")
    points, values = _numbers(X, "X"), _numbers(along_rows(y, "y", X, "X"), "y")
    if points.ndim not in (1, 2) or not points.size:
        raise ValueError(f"X must have one run a row, but has shape {points.shape}")
    points = points.reshape(len(points), -1)
    if values.ndim not in (1, 2) or len(values) != len(points) or not values.size:
        raise ValueError(f"y must have {len(points)} rows, like X, but has shape {values.shape}")
    (n, m), single, values = points.shape, values.ndim == 1, values.reshape(len(values), -1)
    if single and isinstance(getattr(y, "name", None), str):
        outputs = (y.name,)
    for owner, labels in [("X", names), ("y", outputs)]:
        if labels and len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            raise ValueError(f"{owner} has two columns named {twice!r}")
    distribution = None if inputs is None else _distribution_for(inputs, names, m)
    names = names or (distribution._names if distribution else None)
    rows = X if labels_of(X) is not None else y
    tables = _by_output(gradients, outputs, n, values.shape[1], m)
    G = [_gradient_table(table, rows, names, (n, m)) for table in tables]
    return Arguments(points, values, G, distribution, names, outputs, single)
