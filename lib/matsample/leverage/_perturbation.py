"""Holodnak's bounds on the relative change of each leverage score (Theorems 3.1 to 3.4).

Each checks its theorem's hypotheses. A row whose score is zero has no relative change: its bound
is infinite.

Theorems 3.2 to 3.4 are of first order, and their hypotheses do not make the neglected terms small.
So each of their functions also has a bound to all orders, and warns where that is much larger.
"""

import warnings
from typing import Any

import numpy as np

from .._lib.checks import Array, MatrixLike, as_array
from .._lib.labels import along_columns, along_rows
from .._linalg.blocks import dense, in_memory, squares
from .._linalg.factor import check_full_rank, factor
from .._linalg.rank import count_above_round_off
from ._scores import leverage_scores

#: A first-order bound comes without a warning only if this multiple of it is proved.
_TRUSTED = 1.1


def _ratio(numerator: Any, denominator: Array) -> Array:
    infinite = np.full(len(denominator), np.inf)
    return np.divide(numerator, denominator, out=infinite, where=denominator > 0)


def _growth(row: Array, whole: float) -> Array:
    """``((1 + row) / (1 - whole))**2 - 1``, without cancellation.

    Let ``Q + F`` span the perturbed range, with ``|F| <= whole`` and ``|F[j]| <= row * |Q[j]|``.
    Its singular values are within `whole` of 1, so orthonormalizing it stretches no row by more
    than ``1 / (1 - whole)``. A score can fall by less than it can rise.
    """
    stretch = (row + whole) / (1 - whole)
    return stretch * (2 + stretch)


def _choose(first_order: Array, proved: Array, all_orders: bool) -> Array:
    if all_orders:
        return proved
    doubtful = proved > _TRUSTED * first_order
    if doubtful.any():
        factor = (proved[doubtful] / first_order[doubtful]).max()
        warnings.warn(
            f"the perturbation is too large for a first-order bound in {doubtful.sum()} of "
            f"{len(proved)} rows, whose scores may change by up to {factor:.3g} times the bound; "
            "pass all_orders=True for a bound that holds",
            stacklevel=3,
        )
    return first_order


class _FullRank:
    """A matrix of full column rank, at unit scale, with the quantities the bounds use."""

    def __init__(self, A: MatrixLike) -> None:
        self.given = A
        A, self.scale = in_memory(A)
        self.A = dense(A)
        self.Q, self.sigma, _ = np.linalg.svd(self.A, full_matrices=False)
        rank = count_above_round_off(self.sigma, A.shape)
        if rank < A.shape[1]:
            check_full_rank(factor(A, normwise=True).rank, A.shape[1])
            remedy = "the bounds depend on the columns' units, so scale them to similar lengths"
            check_full_rank(rank, A.shape[1], remedy=remedy)
        self.condition = self.sigma[0] / self.sigma[-1]

    def perturbation(self, value: MatrixLike, limit: float) -> Array:
        value = along_rows(value, "perturbation", self.given)
        value = along_columns(value, "perturbation", self.given, axis=1)
        E = as_array(value, "perturbation", 2) / self.scale
        if E.shape != self.A.shape:
            raise ValueError(f"perturbation must have A's shape {self.A.shape}, not {E.shape}")
        size = self.size(E)
        if size > limit or size >= 1:
            raise ValueError(
                f"perturbation is too large for the theorem: its norm is {size:.3g} times A's "
                f"smallest singular value, and the limit is {limit:g}"
            )
        return E

    def size(self, E: Array) -> float:
        """The two-norm of E over A's smallest singular value."""
        return float(np.linalg.norm(E, 2) / self.sigma[-1])

    def mass(self, E: Array) -> float:
        """The thesis's sr(A)^(1/2) times epsilon_F."""
        return float(np.linalg.norm(E) / self.sigma[0])

    def local(self, E: Array) -> Array:
        """The thesis's kappa times epsilon_j."""
        return np.sqrt(_ratio(squares(E), squares(self.A))) * self.condition

    def local_and_global(self, E: Array) -> Array:
        return self.local(E) + np.sqrt(2) * self.mass(E) * self.condition


def normwise_bound(A: MatrixLike, perturbation: MatrixLike) -> Array:
    r"""Theorem 3.1, for any perturbation with :math:`\|\Delta A\|_2 \|A^\dagger\|_2 \le 1/2`.

    With :math:`t = \kappa \sqrt{\mathrm{sr}}\, \epsilon_F`, the bound is
    :math:`12 t (\sqrt{(1 - \ell_j) / \ell_j} + 3 t / \ell_j)`. It neglects no terms.
    """
    matrix = _FullRank(A)
    t = matrix.condition * matrix.mass(matrix.perturbation(perturbation, 0.5))
    scores = leverage_scores(matrix.A)
    return _ratio(12 * t * (np.sqrt(scores * (1 - scores)) + 3 * t), scores)


def rowwise_bound(A: MatrixLike, perturbation: MatrixLike, *, all_orders: bool = False) -> Array:
    r"""Theorem 3.2, to first order, for :math:`s = \|\Delta A\|_2 \|A^\dagger\|_2 < 1`.

    The bound is :math:`2 \kappa (\epsilon_j + \sqrt{2\,\mathrm{sr}}\, \epsilon_F)`, where
    :math:`\epsilon_j` is the relative change of row j. It needs :math:`\kappa \epsilon_j \ll 1`:
    noise that is small beside A but not beside a row can exceed it by any factor.

    With `all_orders`, the result is :math:`(1 + \kappa \epsilon_j)^2 / (1 - s)^2 - 1`, which
    neglects nothing. Without, a warning says when that is over 1.1 times the first-order bound.
    So if there is no warning, no score changes by more than 1.1 times its bound.

    Doubling a small row nearly quadruples its score, a relative change of 3:

    >>> rowwise_bound([[1], [1e-6]], [[0], [1e-6]], all_orders=True).round(3)
    array([0., 3.])
    """
    matrix = _FullRank(A)
    E = matrix.perturbation(perturbation, 1)
    proved = _growth(matrix.local(E), matrix.size(E))
    return _choose(2 * matrix.local_and_global(E), proved, all_orders)


def projected_bound(A: MatrixLike, perturbation: MatrixLike, *, all_orders: bool = False) -> Array:
    r"""Theorem 3.3: twice Theorem 3.2, for the part of the perturbation outside A's range.

    It holds to first order, for :math:`\|\Delta A\|_2 \|A^\dagger\|_2 \le 1/2`, and warns as
    :func:`rowwise_bound` does. With `all_orders`, the result is :math:`2x + x^2 + y^2`, where
    :math:`x = g \kappa \epsilon_j^\perp`, :math:`y = g \|\Delta A^\perp\|_2 \|A^\dagger\|_2`, and
    :math:`g = 1 / (1 - \|\Delta A - \Delta A^\perp\|_2 \|A^\dagger\|_2) \le 2`.
    """
    matrix = _FullRank(A)
    E = matrix.perturbation(perturbation, 0.5)
    inside = matrix.Q.T @ E
    outside = E - matrix.Q @ inside
    # As in _growth, but F is orthogonal to Q: the singular values lie in [1, hypot(1, whole)].
    gain = 1 / (1 - matrix.size(inside))
    row, whole = gain * matrix.local(outside), gain * matrix.size(outside)
    return _choose(4 * matrix.local_and_global(outside), row * (2 + row) + whole**2, all_orders)


def row_scaling_bound(A: MatrixLike, eta: Any, *, all_orders: bool = False) -> Array:
    r"""Theorem 3.4, to first order, when row j is scaled by a factor within :math:`1 \pm \eta_j`.

    The bound is :math:`2 (\eta_j + \sqrt{2}\, n \max \eta)`, for :math:`\kappa \max \eta < 1`.
    `eta` is one number, or one for each row. It warns as :func:`rowwise_bound` does. With
    `all_orders`, the result is :math:`(1 + \eta_j)^2 / (1 - \max \eta)^2 - 1`, which has no factor
    n, and so is the smaller of the two unless `eta` is large.

    >>> row_scaling_bound([[1], [2]], 0.01).round(4)
    array([0.0483, 0.0483])
    """
    matrix = _FullRank(A)
    m, n = matrix.A.shape
    eta = as_array(along_rows(eta, "eta", A), "eta", 0, 1)
    if eta.size not in (1, m) or eta.min() < 0:
        raise ValueError(f"eta must be one non-negative number, or {m} of them")
    if eta.max() * matrix.condition >= 1:
        raise ValueError(f"eta times A's condition number {matrix.condition:.3g} must be below 1")
    local = np.where(matrix.A.any(axis=1), eta, np.inf)
    first_order = 2 * (local + np.sqrt(2) * n * eta.max())
    return _choose(first_order, _growth(local, eta.max()), all_orders)
