"""The passes of :mod:`.products` over a CSR matrix, in time that follows its nonzeros.

They are compiled, and so have a module of their own, which loads Numba only when it is needed.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from .._lib.checks import Array
from .._lib.jit import exact_kernel, kernel
from .._lib.threads import parallel_map, run_each, spans
from .blocks import squares

#: Terms are summed in runs of this length, so that round-off does not grow with the rows.
_RUN = 512
_BLOCK_ENTRIES = 1 << 20
#: From this many nonzeros, a product with a vector is long enough to share among threads.
SHARED_NONZEROS = 2_000_000


@kernel
def _add_gram(starts: Any, columns: Any, values: Array, total: Array) -> None:
    """Add the upper triangle of the rows' Gram matrix. Each row's columns must increase."""
    n = len(total)
    recent, counts = np.zeros((n, n)), np.zeros(n, np.int64)
    for i in range(len(starts) - 1):
        end = np.uintp(starts[i + 1])
        for p in range(np.uintp(starts[i]), end):
            j, a = np.uintp(columns[p]), values[p]
            for q in range(p, end):
                recent[j, np.uintp(columns[q])] += a * values[q]
            counts[j] += 1
            if counts[j] % _RUN == 0:
                for k in range(j, np.uintp(n)):
                    total[j, k] += recent[j, k]
                    recent[j, k] = 0
    total += recent


@kernel
def _quadratic_forms(starts: Any, columns: Any, values: Array, M: Array, out: Array) -> None:
    for i in range(len(out)):
        end, total = np.uintp(starts[i + 1]), 0.0
        for p in range(np.uintp(starts[i]), end):
            j, inner = np.uintp(columns[p]), 0.0
            for q in range(p + np.uintp(1), end):
                inner += M[j, np.uintp(columns[q])] * values[q]
            total += values[p] * (2 * inner + M[j, j] * values[p])
        out[i] = total


@exact_kernel  # reordering would turn the short sums into slow gathers
def _add_gram_times(starts: Any, columns: Any, values: Array, v: Array, out: Array) -> None:
    for i in range(len(starts) - 1):
        start, end, product = np.uintp(starts[i]), np.uintp(starts[i + 1]), 0.0
        for p in range(start, end):
            product += values[p] * v[np.uintp(columns[p])]
        for p in range(start, end):
            out[np.uintp(columns[p])] += values[p] * product


def sparse_gram_operator(A: Any) -> Callable[[Array], Array]:
    """The function ``v -> A.T @ (A @ v)``, which reads each row from memory once."""
    quarters = [A.indptr[s.start : s.stop + 1] for s in spans(A.shape[0], A.shape[0] // 4 + 1)]

    def of_rows(starts: Any, v: Array) -> Array:
        _add_gram_times(starts, A.indices, A.data, v, out := np.zeros(len(v)))
        return out

    if A.nnz < SHARED_NONZEROS:
        return partial(of_rows, A.indptr)
    return lambda v: np.sum(parallel_map(partial(of_rows, v=v), quarters), axis=0)


@kernel
def _add_squares(columns: Any, values: Array, out: Array) -> None:
    for p in range(len(values)):
        out[np.uintp(columns[p])] += values[p] * values[p]


def column_squares(A: Any) -> Array:
    _add_squares(A.indices, A.data[: A.nnz], out := np.zeros(A.shape[1]))
    return out


@exact_kernel
def _add_compensated(starts: Any, columns: Any, values: Array, R: Array, out: Array) -> None:
    """Add ``A.T @ R`` to ``out[0]``, and the round-off of that sum to ``out[1]``, as Kahan does."""
    for i in range(len(R)):
        for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
            j, a = np.uintp(columns[p]), values[p]
            for k in range(R.shape[1]):
                term = a * R[i, k] + out[1, j, k]
                total = out[0, j, k] + term
                out[1, j, k] = term - (total - out[0, j, k])
                out[0, j, k] = total


def accurate_transpose_times(A: Any, R: Array) -> Array:
    out = np.zeros((2, A.shape[1], R.shape[1]))
    _add_compensated(A.indptr, A.indices, A.data, np.ascontiguousarray(R), out)
    return out[0] + out[1]


def _blocks(A: Any) -> list[slice]:
    return spans(A.shape[0], max(_BLOCK_ENTRIES // A.shape[1], 4 * A.shape[1]))


def sparse_gram(A: Any, triangles: tuple[Any, ...]) -> Array:
    """With triangles, it is ``W.T @ (A.T @ (A @ W))``, which squares no condition number."""
    m, n = A.shape
    total = np.zeros((n, n))

    def plain(rows: slice) -> Array:
        part = np.zeros((n, n))
        _add_gram(A.indptr[rows.start : rows.stop + 1], A.indices, A.data, part)
        return part

    def absorb(part: Array) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            np.add(total, part, out=total)

    if not triangles:
        tasks = int(np.clip(A.nnz**2 / m / (8 * n * n), 1, 8))  # each pays for a square of its own
        run_each(plain, spans(m, -(-m // tasks)), absorb)
        return total
    W = np.ascontiguousarray(reduce(np.matmul, triangles))
    run_each(lambda rows: (block := A[rows]).T @ (block @ W), _blocks(A), absorb)
    return W.T @ total


def sparse_row_squares(A: Any, triangles: tuple[Any, ...]) -> Array:
    """The squared row norms of A times the triangles. One alone must be well conditioned."""
    W, result = np.ascontiguousarray(reduce(np.matmul, triangles)), np.empty(A.shape[0])
    if len(triangles) > 1:
        return np.concatenate(parallel_map(lambda rows: squares(A[rows] @ W), _blocks(A)))
    M = W @ W.T

    def fill(rows: slice) -> None:
        _quadratic_forms(A.indptr[rows.start : rows.stop + 1], A.indices, A.data, M, result[rows])

    parallel_map(fill, spans(A.shape[0], 1 << 16))
    return result
