"""Holodnak's bounds on the relative change of each leverage score (Theorems 3.1 to 3.4).

Each checks its theorem's hypotheses. A row whose score is zero has no relative change: its bound
is infinite.
"""

from typing import Any

import numpy as np

from .._blocks import dense, in_memory, squares
from .._checks import Array, MatrixLike, as_array
from .._tall import count_above_round_off
from ._scores import leverage_scores


def _ratio(numerator: Any, denominator: Array) -> Array:
    infinite = np.full(len(denominator), np.inf)
    return np.divide(numerator, denominator, out=infinite, where=denominator > 0)


class _FullRank:
    """A matrix of full column rank, at unit scale, with the quantities the bounds use."""

    def __init__(self, A: MatrixLike) -> None:
        A, self.scale = in_memory(A)
        self.A = dense(A)
        self.Q, self.sigma, _ = np.linalg.svd(self.A, full_matrices=False)
        if count_above_round_off(self.sigma, A.shape) < A.shape[1]:
            raise ValueError("A must have full column rank")
        self.condition = self.sigma[0] / self.sigma[-1]

    def perturbation(self, value: MatrixLike, limit: float) -> Array:
        E = as_array(value, "perturbation", 2) / self.scale
        if E.shape != self.A.shape:
            raise ValueError(f"perturbation must have A's shape {self.A.shape}, not {E.shape}")
        size = np.linalg.norm(E, 2) / self.sigma[-1]
        if size > limit or size >= 1:
            raise ValueError(
                f"perturbation is too large for the theorem: its norm is {size:.3g} times A's "
                f"smallest singular value, and the limit is {limit:g}"
            )
        return E

    def mass(self, E: Array) -> float:
        """The thesis's sr(A)^(1/2) times epsilon_F."""
        return float(np.linalg.norm(E) / self.sigma[0])

    def local_and_global(self, E: Array) -> Array:
        local = np.sqrt(_ratio(squares(E), squares(self.A)))
        return (local + np.sqrt(2) * self.mass(E)) * self.condition


def normwise_bound(A: MatrixLike, perturbation: MatrixLike) -> Array:
    r"""Theorem 3.1, for any perturbation with :math:`\|\Delta A\|_2 \|A^\dagger\|_2 \le 1/2`.

    With :math:`t = \kappa \sqrt{\mathrm{sr}}\, \epsilon_F`, the bound is
    :math:`12 t (\sqrt{(1 - \ell_j) / \ell_j} + 3 t / \ell_j)`.
    """
    matrix = _FullRank(A)
    t = matrix.condition * matrix.mass(matrix.perturbation(perturbation, 0.5))
    scores = leverage_scores(matrix.A)
    return _ratio(12 * t * (np.sqrt(scores * (1 - scores)) + 3 * t), scores)


def rowwise_bound(A: MatrixLike, perturbation: MatrixLike) -> Array:
    r"""Theorem 3.2, to first order, for :math:`\|\Delta A\|_2 \|A^\dagger\|_2 < 1`.

    The bound is :math:`2 \kappa (\epsilon_j + \sqrt{2\,\mathrm{sr}}\, \epsilon_F)`, where
    :math:`\epsilon_j` is the relative change of row j.
    """
    matrix = _FullRank(A)
    return 2 * matrix.local_and_global(matrix.perturbation(perturbation, 1))


def projected_bound(A: MatrixLike, perturbation: MatrixLike) -> Array:
    r"""Theorem 3.3: twice Theorem 3.2, for the part of the perturbation outside A's range.

    It holds to first order, for :math:`\|\Delta A\|_2 \|A^\dagger\|_2 \le 1/2`.
    """
    matrix = _FullRank(A)
    E = matrix.perturbation(perturbation, 0.5)
    return 4 * matrix.local_and_global(E - matrix.Q @ (matrix.Q.T @ E))


def row_scaling_bound(A: MatrixLike, eta: Any) -> Array:
    r"""Theorem 3.4, to first order, when row j is scaled by a factor within :math:`1 \pm \eta_j`.

    The bound is :math:`2 (\eta_j + \sqrt{2}\, n \max \eta)`, for :math:`\kappa \max \eta < 1`.
    `eta` is one number, or one for each row.

    >>> row_scaling_bound([[1], [2]], 0.01).round(4)
    array([0.0483, 0.0483])
    """
    matrix = _FullRank(A)
    m, n = matrix.A.shape
    eta = as_array(eta, "eta", 0, 1)
    if eta.size not in (1, m) or eta.min() < 0:
        raise ValueError(f"eta must be one non-negative number, or {m} of them")
    if eta.max() * matrix.condition >= 1:
        raise ValueError(f"eta times A's condition number {matrix.condition:.3g} must be below 1")
    return np.where(matrix.A.any(axis=1), 2 * (eta + np.sqrt(2) * n * eta.max()), np.inf)
