"""Passes over a tall matrix: its Gram matrix, its QR factor, its row norms and its products.

NumPy and SciPy each bring a BLAS, whose idle threads spin against the other's, so a pass keeps to
one. A small or many-columned array goes to SciPy's, on BLAS's own threads. Any other dense matrix
goes through NumPy on our threads, in blocks that stay in the cache.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse
from scipy.linalg import blas, lapack

from .._lib.checks import Array, is_dask
from .._lib.threads import parallel_map, spans
from .blocks import dense, map_rows, reduce_rows, squares

#: An upper triangle to multiply by, or a function that maps each row of a block to a new row.
Step: TypeAlias = Array | Callable[[Array], Array]

#: BLAS's threads beat ours up to this many entries, and from this many columns.
_SMALL_ENTRIES, _MANY_COLUMNS = 1 << 20, 160
#: The most entries of a block that is copied.
HELD_ENTRIES = 1 << 24
#: Above this share of nonzeros, dense products are quicker than sparse ones.
_DENSE_SHARE = 0.15
#: Up to this many columns, BLAS's blocked and triangular routines gain nothing.
FEW_COLUMNS = 32
#: A block of a QR factorization fills the cache, or is much taller than wide within this memory.
_CACHED_ENTRIES, _MOST_QR_ENTRIES = 1 << 16, 1 << 25
#: An accurate sum adds this many rows in turn, and then those partial sums in pairs.
_RUN = 64


def is_sparse(A: Any) -> bool:
    """Whether this is a sparse matrix with few enough nonzeros to be worth keeping so."""
    return scipy.sparse.issparse(A) and A.nnz < _DENSE_SHARE * A.shape[0] * A.shape[1]


def is_contiguous(A: Any) -> bool:
    """Whether BLAS can read this matrix without a copy."""
    return isinstance(A, np.ndarray) and A.dtype == np.float64 and A.flags.forc


def column_lengths(A: Array) -> Array:
    """Norms of the columns, safe from underflow; one for a zero column."""
    if A.size <= FEW_COLUMNS**2 and (lengths := np.hypot.reduce(A, initial=0)).all():
        return lengths
    peak = np.abs(A).max(axis=0)
    peak[peak == 0] = 1
    return peak * np.maximum(np.linalg.norm(A / peak, axis=0), 1)


def _rows_for_blas(A: Any) -> int:
    """The rows of a block for BLAS's threads, or zero if the matrix suits our own threads."""
    m, n = A.shape
    small = _SMALL_ENTRIES if n > FEW_COLUMNS else _SMALL_ENTRIES // 4
    if is_dask(A) or (n < _MANY_COLUMNS and m * n > small):
        return 0
    return max(HELD_ENTRIES // n, n)


def _by_columns(M: Array) -> tuple[Array, bool]:
    """M or its transpose, whichever is nearer to Fortran's order, and whether it is transposed."""
    return (M, False) if M.flags.f_contiguous or M.strides[0] < M.strides[1] else (M.T, True)


def multiply(A: Array, B: Array) -> Array:
    """``A @ B`` by SciPy's BLAS."""
    A, turn_a = _by_columns(A)
    if B.shape[1] == 1:
        return blas.dgemv(1.0, A, B[:, 0], trans=turn_a)[:, None]
    B, turn_b = _by_columns(B)
    return blas.dgemm(1.0, B, A, trans_a=not turn_b, trans_b=not turn_a).T


def _after(steps: tuple[Step, ...], by_scipy: bool, block: Array) -> Array:
    for i, step in enumerate(steps):
        if callable(step):
            block = step(block)
        elif by_scipy and len(step) <= FEW_COLUMNS:
            block = multiply(step.T, block.T).T
        elif by_scipy:
            M, turned = _by_columns(block)
            M = blas.dtrmm(1.0, step, M, side=not turned, trans_a=turned, overwrite_b=i > 0)
            block = M.T if turned else M
        else:
            block = (step.T @ block.T).T  # by columns, since short rows are slow to sum
    return block


def _gram(steps: tuple[Step, ...], by_scipy: bool, block: Array) -> Array:
    block = _after(steps, by_scipy, block)
    if not by_scipy:
        return block.T @ block
    M, turned = _by_columns(block)
    return blas.dsyrk(1.0, M, trans=not turned)


def _row_squares(steps: tuple[Step, ...], by_scipy: bool, block: Array) -> Array:
    return squares(_after(steps, by_scipy, block))


def _projected(steps: tuple[Step, ...], block: Array, B: Array) -> Array:
    return _after(steps, False, block).T @ B


def _times(M: Array, block: Array) -> Array:
    return block @ M


def householder(A: Array, overwrite_a: bool = False) -> tuple[Array, Array]:
    """The reflectors, with R above them, and their block form.

    The recursive panels of geqrt are much faster on a tall matrix than those of geqrf.
    """
    panel = min(max(4, min(A.shape[1] // 6, 128)), *A.shape)
    return lapack.dgeqrt(panel, A, overwrite_a=overwrite_a)[:2]


def _triangle(steps: tuple[Step, ...], block: Array, B: Array) -> Array:
    block = _after(steps, False, block)
    (m, n), k = block.shape, B.shape[1]
    if k > max(2, n // 8, FEW_COLUMNS - n):  # factoring so many more columns would cost too much
        reflectors, T = householder(block)
        projected = lapack.dgemqrt(reflectors[:, :m], T, B.T, side="R")[0].T
        return np.hstack([np.triu(reflectors[:n]), projected[:n]])
    both = np.empty((m, n + k), order="F")
    both[:, :n], both[:, n:] = block, B
    factored = lapack.dgeqrf if n + k <= FEW_COLUMNS else householder
    return np.triu(factored(both, overwrite_a=True)[0][:n])


def _merged(sides: int, first: Array, second: Array) -> Array:
    both = np.vstack([first, second])
    return _triangle((), *np.hsplit(both, [both.shape[1] - sides]))


class Product(NamedTuple):
    """A dense, sparse, mapped or Dask matrix after some steps, formed a block of rows at a time.

    The steps are applied one after another, since multiplying them together would lose digits.
    """

    A: Any
    steps: tuple[Step, ...] = ()

    def then(self, step: Step) -> "Product":
        return Product(self.A, (*self.steps, step))

    def times(self, M: Array) -> "Product":
        """The product with any matrix. `then` is quicker for an upper triangle."""
        return self.then(partial(_times, M))

    def _rows_for_blas(self) -> int:
        return 0 if any(map(callable, self.steps)) else _rows_for_blas(self.A)

    def _is_sparse(self) -> bool:
        return is_sparse(self.A) and not any(map(callable, self.steps))

    def held(self) -> "Product":
        """The same product, formed now if it is a single block, which spares later passes that."""
        if isinstance(self.A, np.ndarray) and self._rows_for_blas() >= len(self.A):
            return Product(_after(self.steps, True, dense(self.A)))
        return self

    def gram(self) -> Array:
        """The Gram matrix of the columns. Only its upper triangle is sure to be filled."""
        if self._is_sparse():
            from .sparse_products import sparse_gram

            return sparse_gram(self.A, self.steps)
        rows = self._rows_for_blas()
        if isinstance(self.A, np.ndarray) and rows >= len(self.A):
            return _gram(self.steps, True, dense(self.A))
        return reduce_rows(self.A, partial(_gram, self.steps, rows > 0), in_turn=rows)

    def row_squares(self) -> Array:
        """The squared norms of the rows."""
        if self._is_sparse():
            from .sparse_products import sparse_row_squares

            return sparse_row_squares(self.A, self.steps)
        if not (rows := self._rows_for_blas()):
            return map_rows(self.A, partial(_row_squares, self.steps, False))
        blocks = (dense(self.A[part]) for part in spans(self.A.shape[0], rows))
        return np.concatenate([_row_squares(self.steps, True, block) for block in blocks])

    def triangle(self, B: Array | None = None) -> Array:
        """R of the thin Householder factorization ``Q R``, with ``Q.T @ B`` beside it."""
        m, n = self.A.shape
        B = np.empty((m, 0)) if B is None else B
        rows = max(_CACHED_ENTRIES // n, min(32 * n, _MOST_QR_ENTRIES // n), 2 * n)
        if isinstance(self.A, np.ndarray) and m <= rows and not self.steps:
            return _triangle((), self.A, B)
        merge = partial(_merged, B.shape[1])
        return reduce_rows(self.A, partial(_triangle, self.steps), merge, beside=B, in_turn=rows)

    def reduce(self, combine: Callable[[Array, Array], Array]) -> Array:
        """Combine the blocks two at a time, in a fixed order."""
        return reduce_rows(self.A, partial(_after, self.steps, False), combine)

    def transpose_times(self, B: Array) -> Array:
        return reduce_rows(self.A, partial(_projected, self.steps), beside=B)

    def toarray(self) -> Array:
        parts = spans(self.A.shape[0], max(1, _SMALL_ENTRIES // self.A.shape[1]))
        return np.vstack([_after(self.steps, False, dense(self.A[rows])) for rows in parts])


def times(A: Any, X: Array) -> Array:
    """``A @ X`` in memory."""
    if is_dask(A) or scipy.sparse.issparse(A):
        return np.asarray(A @ X)
    result = np.empty((A.shape[0], X.shape[1]))
    for rows in spans(A.shape[0], max(1, HELD_ENTRIES // A.shape[1])):
        result[rows] = multiply(dense(A[rows]), X)
    return result


def gram_operator(A: Any) -> Callable[[Array], Array]:
    """The function ``v -> A.T @ (A @ v)``. It reads each block twice, but fetches it only once."""
    if scipy.sparse.issparse(A):
        from .sparse_products import sparse_gram_operator

        return sparse_gram_operator(A)
    if not is_contiguous(A):
        return lambda v: -project_residual(A, None, v[:, None])[0][:, 0]
    in_blocks = A.size > 8 * _SMALL_ENTRIES and A.flags.c_contiguous
    blocks = [A[s] for s in spans(len(A), _SMALL_ENTRIES // A.shape[1] + 1)] if in_blocks else [A]
    return lambda v: np.sum([multiply(M.T, multiply(M, v[:, None]))[:, 0] for M in blocks], axis=0)


def _summed_in_runs(block: Array, R: Array) -> Array:
    """``block.T @ R``, with a round-off that hardly grows with the number of rows."""
    runs, whole = len(block) // _RUN, len(block) // _RUN * _RUN
    left = R[:whole].reshape(runs, _RUN, R.shape[1]).transpose(0, 2, 1)
    sums = left @ block[:whole].reshape(runs, _RUN, block.shape[1])
    total = R[whole:].T @ block[whole:]
    while len(sums):
        half = len(sums) // 2
        total += sums[2 * half :].sum(axis=0)
        sums = sums[:half] + sums[half : 2 * half]
    return total.T


def _projection(
    by_scipy: bool, accurate: bool, X: Array | None, block: Array, B: Array | None = None
) -> Array:
    product: Any = multiply if by_scipy else np.matmul
    if X is not None:
        R = product(block, X)
        B = np.negative(R, out=R) if B is None else np.subtract(B, R, out=R)
    assert B is not None
    result = np.empty((block.shape[1] + 1, B.shape[1]))
    result[:-1] = _summed_in_runs(block, B) if accurate else product(block.T, B)
    result[-1] = 0 if X is None else squares(B.T)
    return result


def project_residual(
    A: Any, B: Array | None, X: Array | None, accurate: bool = False
) -> tuple[Array, Array]:
    """``A.T @ R`` for ``R = B - A @ X``, and if X is given, the squared norms of R's columns.

    None stands for zero. The round-off of a plain sum grows with the number of rows, and that of an
    `accurate` one does not.
    """
    k = (X if B is None else B).shape[1]  # type: ignore[union-attr]
    if scipy.sparse.issparse(A):
        product: Any = lambda A, R: A.T @ R  # noqa: E731
        if accurate:
            from .sparse_products import accurate_transpose_times as product

        def some_columns(part: slice) -> Array:
            R: Any = 0 if X is None else A @ -X[:, part]
            R = R if B is None else R + B[:, part]
            return np.vstack([product(A, R), squares(R.T)])

        both = np.hstack(parallel_map(some_columns, spans(k, 16)))
    else:
        few_sides = A.shape[0] * k <= _SMALL_ENTRIES or A.shape[1] > k
        rows = _rows_for_blas(A) if few_sides else 0
        if rows and is_contiguous(A):
            rows = max(rows, HELD_ENTRIES // k)  # nothing is copied
        both = reduce_rows(A, partial(_projection, rows > 0, accurate, X), beside=B, in_turn=rows)
    return both[:-1], both[-1]
