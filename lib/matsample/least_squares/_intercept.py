"""An intercept that neither the ridge nor the least norm counts, without centring the matrix.

Centring would fill a sparse matrix. Instead, a column of ones is fitted beside the targets, and the
intercept is the multiple of its residual that best explains theirs.
"""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from .._lib.checks import Array
from .._lib.warning import warn
from .._linalg.adjusted import Adjusted
from .._linalg.blocks import dense, take_rows
from .._linalg.products import times
from .._linalg.rank import MARGIN, Tall, doubt_of_precision
from ._posed import fold
from ._routes import Options
from ._solver import solve

_SAMPLED_ROWS = 32
#: A column whose distance from zero is so many times its spread would cost the fit its digits.
_FAR = 100
#: A residual of the ones above this share is no round-off, even that of a ridge or of float16.
_CLEAR_RESIDUAL, _CLEAR_OF_RIDGE = 1e-2, 1e-6


def _shifted(A: Any, weights: Array | None) -> tuple[Any, Array]:
    """A without the offsets of columns that lie far from zero, such as dates, and those offsets.

    Only rows with some weight count. Such a column has no zeros there, so a sparse A stays sparse.
    """
    used = np.arange(A.shape[0]) if weights is None else np.flatnonzero(weights)
    sample = dense(take_rows(A, used[:: max(1, len(used) // _SAMPLED_ROWS)]))
    spread = np.ptp(sample, axis=0)
    offset = np.where(far := spread < np.abs(sample[0]) / _FAR, sample[0], 0)
    if not far.any():
        return A, offset
    # Means would make the rows of a wide matrix dependent, and leave round-off of a constant.
    if len(used) > A.shape[1] and (varied := np.flatnonzero(far & (spread > 0))).size:
        offset[varied] = np.average(dense(A[:, varied]), axis=0, weights=weights)
    if not scipy.sparse.issparse(A):
        return (A - offset if A.shape[0] < A.shape[1] else Adjusted(A, offset).operand()), offset
    ones = scipy.sparse.csr_array(np.ones((A.shape[0], 1)))
    return (A - ones @ scipy.sparse.csr_array(offset[None])).sorted_indices(), offset


def _spans_the_constant(tall: Tall, A: Any, roots: Array, u: Array) -> bool:
    """Whether ``A @ u`` is a column of ones, to the tolerance by which the rank is judged."""
    left = scipy.linalg.norm(roots * (1 - times(A, u[:, None])[:, 0]))
    if left > _CLEAR_RESIDUAL * scipy.linalg.norm(roots):
        return False
    terms = abs(A) @ abs(u) if scipy.sparse.issparse(A) else abs(A[:]) @ abs(u)
    share = left / scipy.linalg.norm(roots * terms)
    if share <= (MARGIN if tall.is_default else 1) * tall.tolerance:
        return True
    if doubt := doubt_of_precision(tall, share):
        warn(doubt, RuntimeWarning)
    return False


def solve_with_intercept(
    given: Tall, Y: Array, weights: Array | None, ridge: float
) -> tuple[Array, Array]:
    """The slopes and intercepts for a dense or sparse matrix, and targets in the columns of Y."""
    A, offset = _shifted(given.source, weights)
    tall, means = given.derived(A), np.average(Y, axis=0, weights=weights)
    B = np.column_stack([np.ones(len(Y)), Y - means])
    roots = np.ones(len(B)) if weights is None else np.sqrt(weights)
    X = solve(fold(tall, B, weights, ridge), Options()).x
    R = np.vstack([(B - times(A, X)) * roots[:, None], ridge**0.5 * X])
    u, targets, ones = X[:, 0], R[:, 1:], R[:, 0]
    if ridge and scipy.linalg.norm(ones[: len(B)]) < _CLEAR_OF_RIDGE * scipy.linalg.norm(roots):
        u = solve(fold(tall, B[:, 0], weights, 0), Options()).x
    if _spans_the_constant(tall, A, roots, u):
        # Any intercept then fits as well, and the shortest slopes are orthogonal to u.
        u = u / scipy.linalg.norm(u)
        intercepts = u @ X[:, 1:] / (u @ X[:, 0])
    else:
        norm = scipy.linalg.norm(ones)
        intercepts = ones / norm @ targets / norm
    slopes = X[:, 1:] - X[:, :1] * intercepts
    return slopes, means + intercepts - offset @ slopes
