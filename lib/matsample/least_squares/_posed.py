"""The arguments of ``lstsq`` as a plain problem, with weights and ridge folded into the matrix."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.linalg import blas

from .._lib.checks import Array, MatrixLike, as_array, check_finite, real_array
from .._lib.labels import along_rows
from .._linalg.adjusted import Adjusted
from .._linalg.blocks import SAFE_SQUARES, power_of_two, squares
from .._linalg.rank import Tall, as_tall

#: A sparse matrix of so few entries is solved sooner as a dense one.
_DENSE_ENTRIES = 1 << 18


class Posed(NamedTuple):
    """Minimise ``|tall.A @ X - B|``, or ``|tall.A.T @ X - B|`` if it is transposed.

    The user's solution is the last rows of ``X * units``. `b` has the norms of B's columns.
    `adjusted` is what made the matrix, if the user's own does not serve.
    """

    tall: Tall
    B: Array
    b: Any
    units: Any
    shape: tuple[int, ...]
    adjusted: Adjusted | None

    def solution(self, X: Array, scale: float) -> Array:
        """From the X of the matrix over `scale`."""
        return np.ascontiguousarray(X[-self.shape[0] :] * (self.units / scale)).reshape(self.shape)


def as_weights(weights: Any, name: str, rows: int) -> Array:
    weights = as_array(weights, name, 1)
    if len(weights) != rows:
        raise ValueError(f"{name} must have one entry for each of {rows} rows, not {len(weights)}")
    if weights.min() < 0:
        first = weights.argmin()
        raise ValueError(f"{name} must not be negative, but entry {first} is {weights[first]:g}")
    if not weights.any():
        raise ValueError(f"{name} must not be all zero")
    return weights


def _safely_scaled(B: Array) -> tuple[Array, Any, Any]:
    if B.shape[1] == 1:
        if SAFE_SQUARES[0] < (norm := blas.dnrm2(B.ravel())) * norm < SAFE_SQUARES[1]:
            return B, norm, 1.0
    elif SAFE_SQUARES[0] < (sums := squares(B.T)).min() and sums.max() < SAFE_SQUARES[1]:
        return B, np.sqrt(sums), 1.0
    check_finite(largest := np.abs(B).max(axis=0), "b")
    units = power_of_two(largest)
    return (B := B / units), np.sqrt(squares(B.T)), units


def pose(A: MatrixLike, b: Any, weights: Any, ridge: float, rcond: Any = None) -> Posed:
    """Check the arguments of ``lstsq``."""
    b = real_array(along_rows(b, "b", A), "b").astype(np.float64, copy=False)
    weights = weights if weights is None else along_rows(weights, "weights", A)
    tall = as_tall(A, rcond)
    m = tall.source.shape[0]
    if b.ndim not in (1, 2) or not b.size:
        as_array(b, "b", 1, 2)
    if len(b) != m:
        raise ValueError(f"b must have A's {m} rows, but has shape {b.shape}")
    return fold(tall, b, None if weights is None else as_weights(weights, "weights", m), ridge)


def fold(given: Tall, b: Array, weights: Array | None, ridge: float) -> Posed:
    """The plain problem that has the same solution as one with weights and a ridge."""
    A, wide, (long, short) = given.A, given.is_transposed, given.A.shape
    if long * short <= _DENSE_ENTRIES and not isinstance(A, np.ndarray):
        A = A.toarray() if scipy.sparse.issparse(A) else np.asarray(A)
    B, roots, adjusted = b.reshape(len(b), -1), None, None
    if weights is not None:
        check_finite(B, "b")
        B = B * (roots := np.sqrt(weights))[:, None]
    if wide and (ridge or roots is not None):
        # The ridge solution is the end of the shortest z with [sqrt(ridge) I, A] z = b.
        adjusted = Adjusted(A, columns=roots, ridge=ridge**0.5)
    elif ridge or roots is not None:
        adjusted = replace(
            A if isinstance(A, Adjusted) else Adjusted(A), rows=roots, ridge=ridge**0.5
        )
        B = np.vstack([np.zeros((short, B.shape[1])), B]) if ridge else B
    tall = replace(given, A=adjusted.operand() if adjusted else A)
    return Posed(tall, *_safely_scaled(B), (long if wide else short, *b.shape[1:]), adjusted)
