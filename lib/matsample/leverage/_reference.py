"""Other ways to compute the scores, for studying round-off."""

from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg

from .._lib.checks import Array, MatrixLike, as_array, as_choice, as_count
from .._lib.resources import require
from .._linalg.blocks import squares
from .._linalg.factor import check_full_rank, factor


def _as_tall(A: MatrixLike) -> Array:
    A = as_array(A, "A", 2)
    if A.shape[0] < A.shape[1]:
        raise ValueError(f"A must have at least as many rows as columns, not shape {A.shape}")
    return A


def factorization_scores(A: MatrixLike, method: str = "qr", *, sort_rows: bool = False) -> Array:
    """Scores of a matrix of full column rank from one LAPACK factorization, as the thesis does.

    `method` is ``"qr"`` (Householder), ``"pivoted-qr"`` or ``"svd"``. With `sort_rows`, the rows
    go in by decreasing size of their largest entries, which protects the scores of small rows.
    """
    A = _as_tall(A)
    as_choice(method, "method", ["qr", "pivoted-qr", "svd"])
    order = np.argsort(-np.abs(A).max(axis=1), kind="stable") if sort_rows else np.arange(len(A))
    if method == "svd":
        Q, diagonal, _ = scipy.linalg.svd(A[order], full_matrices=False)
    else:
        Q, R, *_ = scipy.linalg.qr(A[order], mode="economic", pivoting=method == "pivoted-qr")
        diagonal = np.abs(np.diag(R))
    rank = int(np.count_nonzero(diagonal > 1e-15 * diagonal.max()))
    if rank < A.shape[1]:  # without pivoting, the diagonal can show too low a rank
        rank = max(rank, min(factor(A, normwise=True).rank, A.shape[1] - 1))
    check_full_rank(rank, A.shape[1], remedy="leverage_scores takes any rank, in any units")
    return squares(Q)[np.argsort(order)]


def _as_integers(values: Any, shift: int, mp: Any) -> Any:
    return np.frompyfunc(lambda x: int(mp.ldexp(x, shift)), 1, 1)(values)


def _orthonormalizer(gram: Any, rank: int, mp: Any) -> list[list[Any]]:
    """W for which A W is an orthonormal basis of A's leading `rank` left singular vectors."""
    n, tiny = gram.rows, mp.mpf(10) ** (20 - mp.dps)
    if rank == n:  # Any basis will do, and Cholesky's is the cheapest.
        with suppress(ValueError, ZeroDivisionError):
            W = mp.inverse(mp.cholesky(gram)).T
            if mp.mnorm(gram, "f") * mp.mnorm(W, "f") ** 2 * tiny < 1:
                return list(W.tolist())
    eigenvalues, V = mp.eigsy(gram)  # in increasing order
    if eigenvalues[n - rank] <= eigenvalues[n - 1] * tiny:
        found = sum(value > eigenvalues[n - 1] * tiny for value in eigenvalues)
        raise ValueError(
            f"A must have rank {rank} or more, but has rank {found} to {mp.dps} digits: "
            "give that as rank, or more digits"
        )
    return [[V[i, j] / mp.sqrt(eigenvalues[j]) for j in range(n - rank, n)] for i in range(n)]


def reference_scores(A: MatrixLike, *, rank: int | None = None, digits: int = 100) -> Array:
    """Correctly rounded scores of a small matrix, by exact integer products and mpmath.

    The matrix must have full column rank, or at least `rank`. `digits` should exceed 20 plus twice
    the decimal logarithm of the condition number. Needs the ``book`` extra.

    >>> reference_scores([[1.0], [3.0]])
    array([0.1, 0.9])
    """
    A = _as_tall(A)
    n = A.shape[1]
    rank = n if rank is None else as_count(rank, "rank", 1, n)
    mp = require("mpmath", "book", "reference_scores").mp.clone()
    mp.dps = as_count(digits, "digits", 30)
    fractions, exponents = np.frexp(A)
    mantissas = np.ldexp(fractions, 53).astype(np.int64).astype(object)
    exact = mantissas << (exponents - exponents.min()).astype(object)
    gram = exact.T @ exact
    W = _orthonormalizer(mp.matrix(gram.tolist()), rank, mp)
    shift = mp.prec + int(gram.trace()).bit_length()
    Q = exact @ _as_integers(np.array(W, dtype=object), shift, mp)
    return ((Q * Q).sum(axis=1) / 4**shift).astype(float)
