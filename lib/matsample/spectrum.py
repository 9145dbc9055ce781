"""Singular values, and the two notions of rank that the bounds are stated in."""

import scipy.linalg
import scipy.sparse

from ._lib.checks import Array, MatrixLike
from ._linalg.blocks import squared_row_norms
from ._linalg.factor import factor
from ._linalg.leading import leading_pairs
from ._linalg.rank import as_tall

__all__ = ["numerical_rank", "singular_values", "stable_rank"]


def singular_values(A: MatrixLike, *, rcond: float | None = None) -> Array:
    """As many singular values as :func:`numerical_rank` counts, largest first.

    >>> singular_values([[3, 0], [0, 4], [0, 0]])
    array([4., 3.])
    """
    found = factor(A, rcond)
    return found.singular_values * found.unit


def numerical_rank(A: MatrixLike, *, rcond: float | None = None) -> int:
    """The number of independent columns, whatever their units and the weights of the rows.

    Leverage scores, ridge scores, ``lstsq`` and ``analyze`` take the same rank. A wide matrix is
    judged by its transpose.

    Each column is first scaled to unit length. The rank is then the number of singular values above
    `rcond` times the largest.

    A few very heavy rows can push the other directions below that tolerance. So if the rank is not
    full, the rows are scaled to a common size too, and any direction that this clearly reveals is
    counted. A row that is far smaller than most others may be round-off that was left by
    cancellation, and scaling it up would turn noise into a direction. Such a row keeps its size,
    unless it is over 5e18 times smaller, which no round-off is.

    Parameters
    ----------
    A : (m, n) matrix
    rcond : float in [0, 1), optional
        The default is 256 eps = 5.7e-14, or ``n eps / 2`` if that is more. It does not grow with
        the number of rows. Centring leaves extra round-off, which shows in the columns' means; the
        default rises to cover it, by a factor of 8 or up to NumPy's ``m eps``. For float32 or
        float16 input, the default is twice that type's eps. Values below 2.2e-16 act as 2.2e-16.

    Warns
    -----
    RuntimeWarning
        If the rank is in doubt. That is so when it depends on whether tiny rows or columns are data
        or round-off. Without `rcond`, it is also so when a singular value lies within a factor of 8
        of the tolerance, or could come from centring or from rounding to single precision.

    Examples
    --------
    >>> numerical_rank([[1, 2], [2, 4], [3, 6]])
    1
    >>> A = [[1, 2], [2, 4], [3, 6.000001]]
    >>> numerical_rank(A), numerical_rank(A, rcond=1e-5)
    (2, 1)
    """
    return factor(A, rcond).rank


def stable_rank(A: MatrixLike) -> float:
    r"""The stable rank :math:`\|A\|_F^2 / \|A\|_2^2`, between 1 and the rank; 0 for a zero matrix.

    >>> stable_rank([[2, 0], [0, 1]])
    1.25
    """
    tall = as_tall(A)
    if scipy.sparse.issparse(tall.A):
        total, scale = 1.0, scipy.linalg.norm(tall.A.data, check_finite=False)
    else:
        norms, scale = squared_row_norms(tall.A)
        total = norms.sum()
    if not (total and scale):
        return 0.0
    if (leading := leading_pairs(tall.A, 1, tall.tolerance)) is None:
        return factor(tall, normwise=True).stable_rank()
    return max(1.0, float(total / (leading[1][0] / scale) ** 2))
