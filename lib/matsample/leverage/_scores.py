"""Exact, rank-k and ridge leverage scores."""

import numpy as np

from .._lib.checks import Array, MatrixLike, as_count, as_real
from .._lib.warning import warn
from .._linalg.blocks import squares
from .._linalg.factor import factor
from .._linalg.graded import graded_svd, sorted_basis
from .._linalg.leading import leading_vectors
from .._linalg.rank import HEAVY, Tall, as_tall, rank_tolerance

#: A direction whose singular value is this far below the ridge's root adds under 1e-10 to a score.
_DAMPED = 1e-5


def _usable_rank(rank: int, sigma: Array, error: float) -> int:
    """Warn where the best approximation of this rank has a lower rank or is not unique."""
    if rank > len(sigma):
        warn(f"rank={rank} exceeds A's numerical rank, so the scores sum to {len(sigma)}")
    elif rank < len(sigma) and sigma[rank - 1] - sigma[rank] <= error:
        warn(
            f"singular values {rank} and {rank + 1} of A tie, "
            f"so its rank-{rank} scores are not unique"
        )
    return min(rank, len(sigma))


def _truncated_scores(tall: Tall, rank: int) -> Array:
    tolerance = rank_tolerance(tall.A.shape)
    if tall.rcond is None and (leading := leading_vectors(tall, rank)) is not None:
        U, sigma = leading
        _usable_rank(rank, sigma, tolerance * sigma.max(initial=0))
        return np.minimum(squares(U), 1)
    found = factor(tall, normwise=True)
    sigma = found.singular_values
    # The rank cannot matter if the vectors that are asked for have large singular values.
    if tall.rcond is not None or (sigma > sigma.max(initial=0) / HEAVY).sum() < rank:
        found = found.decided()
        if found.graded.is_balanced or found.svd.count(tall.beyond_doubt) < rank:
            found.warn()
    U, sigma = graded_svd(found.square)
    largest = sigma.max(initial=0)
    if rank < len(sigma):  # Jacobi's error follows the condition number that scaling leaves
        largest = min(largest, sigma[rank - 1] / found.graded.least)
    return found.mixed_scores(U[:, : _usable_rank(rank, sigma, tolerance * largest)])


def leverage_scores(A: MatrixLike, *, rank: int | None = None, rcond: float | None = None) -> Array:
    """The leverage scores of the rows: squared row norms of an orthonormal basis of the range.

    The scores are as accurate as Householder QR's at any condition number, and tiny scores of
    small rows keep their relative accuracy. The matrix is read in blocked passes, so it may be
    memory-mapped or a Dask array: two to four of them, and more if its rank is low or in doubt.

    Parameters
    ----------
    A : (m, n) matrix
    rank : int, optional
        Give the scores of the best approximation of this rank. A warning says when that
        approximation is not unique or has a lower rank.
    rcond : float, optional
        The tolerance of :func:`~matsample.spectrum.numerical_rank`, whose warnings apply.

    Returns
    -------
    (m,) ndarray
        Scores in [0, 1] that sum to :func:`~matsample.spectrum.numerical_rank`, or to `rank`.

    Examples
    --------
    >>> leverage_scores(np.ones((4, 2))).round(6)
    array([0.25, 0.25, 0.25, 0.25])
    """
    if rank is None:
        return factor(A, rcond).scores()
    tall = as_tall(A, rcond)
    return _truncated_scores(tall, as_count(rank, "rank", 1, tall.A.shape[1]))


def coherence(A: MatrixLike, *, rcond: float | None = None) -> float:
    """The largest leverage score: ``rank / m`` when all rows matter alike, 1 when one is vital.

    >>> round(coherence([[1, 1], [1, -1], [1, 1], [1, -1]]), 6)
    0.5
    """
    return float(leverage_scores(A, rcond=rcond).max())


def ridge_leverage_scores(A: MatrixLike, ridge: float, *, rcond: float | None = None) -> Array:
    r"""The diagonal of :math:`A (A^T A + \lambda I)^{-1} A^T` for :math:`\lambda` = `ridge`.

    Their sum is the effective dimension of ridge regression. Directions that
    :func:`~matsample.spectrum.numerical_rank` does not count, with this `rcond`, add nothing.

    >>> ridge_leverage_scores([[1, 0], [0, 2]], 1.0).round(6)
    array([0.5, 0.8])
    """
    root = as_real(ridge, "ridge", 0, ends="[)") ** 0.5
    found = factor(A, rcond, normwise=True)
    # The spectrum of a kernel matrix runs through round-off, which a usual ridge damps to nothing.
    doubtful = found.tall.beyond_doubt * found.lengths.max()
    if rcond is not None or doubtful >= _DAMPED * (root / found.unit) or found.has_heavy_rows:
        (found := found.decided()).warn()
    if not root or not found.rank:
        return found.scores()
    stacked = np.vstack([found.square, min(root / found.unit, 1e300) * np.eye(found.rank)])
    return found.mixed_scores(sorted_basis(stacked)[: found.rank])
