"""The matrix that is analysed: a table without its response, perhaps scaled, perhaps with ones."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from .._lib.checks import Array, as_operand, check_finite, is_dask
from .._linalg.adjusted import Adjusted
from .._linalg.blocks import dense, power_of_two, reduce_rows
from ..io._table import Table, column_names, listing, quoted, response_column

#: The limits of docs/files.md, within which an exact analysis takes minutes at most.
_MOST_SHORT_SIDE, _MOST_WORK = 5000, 1e13
#: A wide table is made dense to be standardized, and a dense one is copied to get its ones.
_MOST_FILLED_ENTRIES = 1 << 28


@dataclass(frozen=True)
class Design:
    """The table's `kept` columns, and last any that was added. `sizes` bound their entries."""

    A: Any
    kept: list[int]
    names: list[str]
    sizes: Array
    response: str | None
    y: Array | None
    notices: list[str]


def check_size(
    data: Any, intercept: bool = False, standardize: bool = False, response: Any = None
) -> None:
    """Refuse a table from its shape alone, before any pass over it or any copy."""
    shape: Any = getattr(data, "shape", ())
    if len(shape) != 2:
        return  # a list's shape is checked once it is an array
    m, n = shape[0], shape[1] - (response is not None)
    if min(m, n) > _MOST_SHORT_SIDE or m * n * min(m, n) > _MOST_WORK:
        raise ValueError(
            f"data has shape {shape}, above the limits of an exact analysis: a short side of "
            f"{_MOST_SHORT_SIDE:,}, and {_MOST_WORK:.0e} for its square times the long side"
        )
    is_copied = intercept and not (scipy.sparse.issparse(data) or is_dask(data))
    if (
        ((standardize and not is_dask(data)) or is_copied)
        and m < n + intercept
        and m * n > _MOST_FILLED_ENTRIES
    ):
        raise ValueError(f"data has shape {shape}: too wide to standardize or add ones to")


def _extremes(block: Array) -> Array:
    return np.array([-block.min(axis=0), block.max(axis=0)])


def _ranges(A: Any) -> tuple[Array, Array]:
    if scipy.sparse.issparse(A):
        return A.min(axis=0).toarray().ravel(), A.max(axis=0).toarray().ravel()
    check_finite(both := reduce_rows(A, _extremes, np.maximum, square=False), "data")
    return -both[0], both[1]


def _power_sums(centre: Array, unit: Array, power: int, block: Array) -> Array:
    return (((block - centre) / unit) ** power).sum(axis=0)


def _standardizing(A: Any, low: Array, high: Array) -> tuple[Array, Array]:
    """Each column's mean, and the inverse of its standard deviation. A constant gets zero."""
    m, mean, unit = A.shape[0], low / 2 + high / 2, power_of_two(high / 2 - low / 2)
    mean = mean + unit * (reduce_rows(A, partial(_power_sums, mean, unit, 1), square=False) / m)
    sums = reduce_rows(A, partial(_power_sums, mean, unit, 2), square=False)
    return mean, np.divide((m - 1) ** 0.5 / unit, np.sqrt(sums), out=0 * unit, where=low < high)


def design(table: Table, intercept: bool, standardize: bool, response: str | int | None) -> Design:
    A, names = as_operand(table.values, "data"), column_names(table)
    kept, y, target, notices = list(range(A.shape[1])), None, None, list[str]()
    if response is not None:
        j = kept.pop(response_column(table, response))
        if not kept:
            raise ValueError("response is the only column of numbers, so nothing can predict it")
        target, y, A = names.pop(j), dense(A[:, [j]])[:, 0], A[:, kept]
        check_finite(y, "data")
    if not (intercept or standardize):
        return Design(A, kept, names, np.empty(0), target, y, notices)
    low, high = _ranges(A)
    constants = [names[j] for j in np.flatnonzero((low == high) & (high != 0))]
    offset = scale = None
    sizes = np.maximum(-low, high)
    if standardize:
        if (low == high).all():
            raise ValueError("data cannot be standardized, since every column is constant")
        offset, scale = _standardizing(A, low, high)
        sizes = sizes * scale
        if constants:
            notices.append(f"constant, so standardized to zero: {listing(constants)}")
    elif constants:
        notices.append(f"the constant column {quoted(constants[0])} serves as the intercept")
        intercept = False
    A = Adjusted(A, offset, scale, float(intercept)).operand()
    if isinstance(A, Adjusted) and A.shape[0] < A.shape[1]:
        A = A[:]
    if intercept:
        names, sizes = [*names, "(intercept)"], np.append(sizes, 1)
    return Design(A, kept, names, sizes, target, y, notices)
