"""CX and CUR."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from .._lib.checks import (
    Array,
    Indices,
    MatrixLike,
    Seed,
    as_choice,
    as_count,
    as_generator,
    is_frame,
)
from .._linalg.blocks import dense, in_memory
from .._linalg.factor import check_columns
from ..sampling import draw
from ._core import Pseudoinverse, stable_core
from ._selection import METHODS, SVD_KINDS, column_probabilities, pivots, probabilities
from ._svd import row_sketch


@dataclass(frozen=True, eq=False)
class CX:
    """``A`` is approximately ``C @ X``.

    Attributes
    ----------
    C : (m, c) matrix
        ``A[:, column_indices]``, sparse if A is.
    X : (c, n) ndarray
    column_indices : (c,) ndarray
    column_labels : tuple or None
        The chosen columns' labels, if A is a DataFrame.
    """

    C: Any
    X: Array
    column_indices: Indices
    column_labels: tuple[Any, ...] | None


@dataclass(frozen=True, eq=False)
class CUR:
    """``A`` is approximately ``C @ U @ R``.

    Attributes
    ----------
    C : (m, c) matrix
        ``A[:, column_indices]``, sparse if A is.
    R : (r, n) matrix
        ``A[row_indices]``, sparse if A is.
    U : (c, r) ndarray
    column_indices : ndarray
    row_indices : ndarray
    column_labels : tuple or None
    row_labels : tuple or None
        These and `column_labels` name the selection, if A is a DataFrame.
    """

    C: Any
    U: Array
    R: Any
    column_indices: Indices
    row_indices: Indices
    column_labels: tuple[Any, ...] | None
    row_labels: tuple[Any, ...] | None


class _Columns:
    """The checked input, at a safe scale, and the columns chosen from it."""

    def __init__(
        self, A: MatrixLike, rank: int, columns: int, method: str, svd: str, rng: Seed
    ) -> None:
        self.pivoted = as_choice(method, "method", METHODS) == "pivoted"
        if as_choice(svd, "svd", SVD_KINDS) == "exact" and method in ("subspace", "leverage"):
            check_columns(A)
        self.source, self.generator = A, as_generator(rng)
        self.A, self.scale = in_memory(A)
        rank = as_count(rank, "rank", 1, min(self.A.shape))
        columns = as_count(columns, "columns", 1, self.A.shape[1] if self.pivoted else None)
        if self.pivoted:
            sketch = row_sketch(self.A, max(rank, columns), self.generator, steps=1)
            self.indices = pivots(sketch, columns)
        else:
            p = column_probabilities(self.A, rank, method, svd, self.generator)
            self.indices = draw(p, columns, rng=self.generator).indices
        self.C = dense(self.A[:, self.indices])
        self.inverse = Pseudoinverse(self.C)

    def actual(self, part: Any) -> Any:
        """Part of the scaled matrix in the input's units, and its kind of sparse container."""
        part = part * self.scale
        return scipy.sparse.csr_matrix(part) if scipy.sparse.isspmatrix(self.source) else part

    def labels(self, axis: int, indices: Indices) -> tuple[Any, ...] | None:
        return tuple(self.source.axes[axis][indices]) if is_frame(self.source) else None


def cx(
    A: MatrixLike,
    rank: int,
    columns: int,
    *,
    method: str = "subspace",
    svd: str = "auto",
    rng: Seed = None,
) -> CX:
    """Approximate A by combinations of a few of its own columns: ``C @ X`` with ``X = pinv(C) A``.

    Parameters
    ----------
    A : (m, n) matrix, dense or sparse, held in memory
    rank : int
        The rank of the best approximation to compete with.
    columns : int
    method : {"subspace", "pivoted", "leverage", "norm", "uniform"}
        ``"subspace"`` is the sampling of Drineas, Mahoney and Muthukrishnan (2006, §3.1). It draws
        with replacement, so columns can repeat, and with few draws a direction can be missed.
        ``"pivoted"`` picks exactly `columns` distinct ones by pivoted QR on a sketch, and is
        usually the more accurate. The other three draw by simpler probabilities.
    svd : {"auto", "exact", "randomized"}
        The SVD behind the probabilities. ``"auto"`` is exact unless both sides exceed 500.
    rng : seed or Generator, optional

    Examples
    --------
    >>> A = np.array([[1, 2, 0], [2, 4, 0], [0, 0, 1]])
    >>> result = cx(A, 2, 2, method="pivoted", rng=0)
    >>> result.column_indices, np.allclose(result.C @ result.X, A)
    (array([1, 2]), True)
    """
    chosen = _Columns(A, rank, columns, method, svd, rng)
    X = chosen.inverse.right() @ (chosen.inverse.U.T @ chosen.A)
    C = chosen.actual(chosen.A[:, chosen.indices])
    return CX(C, X, chosen.indices, chosen.labels(1, chosen.indices))


def cur(
    A: MatrixLike,
    rank: int,
    columns: int,
    rows: int,
    *,
    method: str = "subspace",
    core: str = "optimal",
    svd: str = "auto",
    rng: Seed = None,
) -> CUR:
    """Approximate A by a few of its own columns and rows: ``C @ U @ R``.

    The columns are those of :func:`cx`, whose arguments these are. The sampling methods then draw
    `rows` rows as in §4.1 of the report, and ``"pivoted"`` picks distinct ones.

    With ``core="optimal"``, ``U = pinv(C) A pinv(R)``. No core does better with this C and R, and
    the error is never above that of the zero matrix. ``core="sampled"`` is the report's
    ``U = pinv(D W) D``, where W is the intersection of C and R, and D holds the sampling scales.
    It needs several times more rows than columns, and with fewer can be far worse than zero.

    If C or R has a condition number above 1e6, the core is truncated where that makes the product
    most accurate. An explicit core still limits the relative error to about 1e-8 for a matrix
    whose singular values run through round-off; :func:`cx` has no such limit.

    Examples
    --------
    >>> A = np.outer([1, 2, 3], [4, 5, 6, 7])
    >>> result = cur(A, 1, 2, 2, rng=0)
    >>> np.allclose(result.C @ result.U @ result.R, A)
    True
    """
    as_choice(core, "core", ("optimal", "sampled"))
    chosen = _Columns(A, rank, columns, method, svd, rng)
    A, generator, left = chosen.A, chosen.generator, chosen.inverse
    rows = as_count(rows, "rows", 1, A.shape[0] if chosen.pivoted else None)
    if chosen.pivoted:
        sketch = row_sketch(A.T, max(rank, rows), generator, steps=1)
        indices, D = pivots(sketch, rows), np.ones(rows)
    else:
        sample = draw(probabilities(A, left.U, method), rows, rng=generator)
        indices, D = sample.indices, np.sqrt(sample.weights)
    R = A[indices]
    if core == "optimal":
        right = Pseudoinverse(dense(R).T)
        middle, inverses = left.U.T @ A @ right.U, [left, right]

        def truncated(cutoff: float) -> Array:
            return left.right(cutoff) @ middle @ right.right(cutoff).T
    else:
        inverses = [Pseudoinverse(D[:, None] * chosen.C[indices])]

        def truncated(cutoff: float) -> Array:
            return inverses[0].right(cutoff) @ inverses[0].U.T * D

    safe = all(inverse.is_well_conditioned() for inverse in inverses)
    U = truncated(0) if safe else stable_core(A, chosen.C, R, truncated, generator)
    return CUR(
        chosen.actual(A[:, chosen.indices]),
        U / chosen.scale,
        chosen.actual(R),
        chosen.indices,
        indices,
        chosen.labels(1, chosen.indices),
        chosen.labels(0, indices),
    )
