"""Factorizations of a matrix whose rows differ in size by any factor.

The QR factorization is the complete orthogonal decomposition of Hough and Vavasis (1997). A
rotation brings the rows to a staircase, in which heavy rows end early. What round-off leaves beyond
a row's end is set to zero, since it could outweigh the light rows. Then only columns are graded.
"""

from functools import partial

import numpy as np
import scipy.linalg

from .._lib.checks import EPS, Array
from .products import Product, column_lengths
from .rank import HEAVY


def negligible(sigma: Array) -> float:
    """The share of a row that is round-off, and too small to lower the rank of this spectrum."""
    return min(32 * EPS, float(sigma[-1] / sigma[0]) / (2 * len(sigma) ** 0.5))


def _on_staircase(rotation: Array, share: float, block: Array) -> Array:
    """``block @ rotation``, without the ends of rows that hold less than `share` of their norm."""
    Y = block @ rotation
    tails = np.cumsum((Y[:, ::-1] / column_lengths(block.T)[:, None]) ** 2, axis=1)[:, ::-1]
    return np.where(tails > share**2, Y, 0)


def _staircase(M: Array, share: float) -> tuple[Array, list[int]]:
    """The rotation, and the rows that make its steps: each adds most to those before it."""
    rotation, noise = np.eye(M.shape[1]), share * column_lengths(M.T)
    steps: list[int] = []
    while (done := len(steps)) < M.shape[1]:
        rest = _on_staircase(rotation[:, done:], share, M)
        rest[steps] = 0
        if not rest.any():
            break
        Q, R, order = scipy.linalg.qr(rest.T, pivoting=True, check_finite=False)
        real = np.abs(np.diag(R)) > noise[order[: min(R.shape)]]
        rotation[:, done:] = rotation[:, done:] @ Q
        steps += order[: max(1, np.append(real, False).argmin())].tolist()
    return rotation, steps


def _step_rows(share: float, *blocks: Array) -> Array:
    M = np.vstack(blocks)
    return M[_staircase(M, share)[1]]


def rotated_to_staircase(M: Product, share: float) -> tuple[Product, Array]:
    """A matrix of any size on its staircase, and the rotation. Blocks compete for the steps."""
    winners = partial(_step_rows, share)
    rotation = _staircase(M.then(winners).reduce(winners), share)[0]
    return M.then(partial(_on_staircase, rotation, share)), rotation


class GradedQR:
    """``M = Q @ R @ rotation.T``, with an error in each row that is small beside that row."""

    def __init__(self, M: Array, share: float) -> None:
        self.rotation, steps = _staircase(M, share)
        order = np.r_[steps, np.delete(np.arange(len(M)), steps)].astype(np.intp)
        Q, self.R = np.linalg.qr(_on_staircase(self.rotation, share, M[order]))
        self.Q = Q[np.argsort(order)]

    def solve(self, B: Array) -> Array:
        """The X that minimises ``|M @ X - B|``."""
        return self.rotation @ scipy.linalg.solve_triangular(self.R, self.Q.T @ B)

    def solve_transposed(self, B: Array) -> Array:
        """The X of least norm with ``M.T @ X = B``."""
        return self.Q @ scipy.linalg.solve_triangular(self.R, self.rotation.T @ B, trans="T")


def sorted_basis(M: Array) -> Array:
    """An orthonormal basis of M, with rows sorted and columns pivoted (Cox and Higham, 1998)."""
    order = np.argsort(-np.abs(M).max(axis=1), kind="stable")
    Q = scipy.linalg.qr(M[order], mode="economic", pivoting=True, check_finite=False)[0]
    return Q[np.argsort(order)]


def graded_svd(M: Array) -> tuple[Array, Array]:
    """Left singular vectors and values of a square matrix whose rows and columns may be graded.

    An ill-conditioned matrix goes to the Jacobi method of Drmač and Veselić (2008).
    """
    U, sigma, _ = np.linalg.svd(M, full_matrices=False)
    if not len(sigma) or sigma[-1] * HEAVY > sigma[0]:
        return U, sigma
    values, left, _, work, _, failed = scipy.linalg.lapack.dgejsv(
        M, joba=2, jobu=0, jobv=0, jobr=0, jobt=0, jobp=0
    )
    return (U, sigma) if failed else (left, values * (work[0] / work[1]))
