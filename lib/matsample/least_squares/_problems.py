"""Test problems with a known solution, and the measure to judge solvers by."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._lib.checks import Array, MatrixLike, Seed, as_array, as_count, as_generator, as_real
from .._lib.labels import along_columns, along_rows
from .._lib.threads import spans
from .._linalg.blocks import dense, in_memory, power_of_two
from ..leverage import conditioned_matrix
from ._lsqr import karlson_walden


@dataclass(frozen=True, eq=False)
class Problem:
    """A matrix, a right-hand side, and the solution that they were built from."""

    A: Array
    b: Array
    x: Array


def random_problem(
    m: int, n: int, condition: float, residual: float, *, rng: Seed = None
) -> Problem:
    """A problem with ``|A| = |x| = 1`` and the given condition number and residual norm."""
    generator = as_generator(rng)
    n = as_count(n, "n", 1, as_count(m, "m", 2) - 1)
    # The residual comes from the basis that A is built on. One from a QR of A would favour QR.
    Q = conditioned_matrix(m, n + 1, 1, rng=generator)
    A = Q[:, :n] @ conditioned_matrix(n, n, condition, rng=generator)
    x = conditioned_matrix(n, 1, 1, rng=generator)[:, 0]
    return Problem(A, A @ x + as_real(residual, "residual", 0, ends="[)") * Q[:, n], x)


def backward_error(A: MatrixLike, b: Any, x: Any) -> float:
    """The least relative change to A and b that makes x the exact least-squares solution.

    This is Karlson and Waldén's estimate, which is within a factor of the square root of two of
    the true value, in the Frobenius norm. It costs an SVD of A.

    >>> backward_error([[1], [1]], [0, 2], [1]) < 1e-15
    True
    """
    b, x = along_rows(b, "b", A), along_columns(x, "x", A)
    A, scale = in_memory(A)
    b, x = as_array(b, "b", 1), as_array(x, "x", 1)
    if (len(b), len(x)) != A.shape:
        raise ValueError(f"b and x must have the lengths {A.shape}, not {(len(b), len(x))}")
    unit = power_of_two(np.abs(b).max())
    A, b, x = dense(A), b / unit, x * (scale / unit)
    _, sigma, Vt = np.linalg.svd(np.linalg.qr(A, mode="r"), full_matrices=False)
    if not (keep := sigma > 0).any():
        return 0.0
    # Extended precision, where the platform has it, keeps the measure's own round-off out of it.
    blocks, precise = spans(len(b), 1024), x.astype(np.longdouble)
    r = b - np.concatenate([A[rows] @ precise for rows in blocks])
    gradient = np.sum([r[rows] @ A[rows] for rows in blocks], axis=0).astype(float)
    coordinates = (Vt[keep] @ gradient / sigma[keep])[:, None]
    norms = (np.linalg.norm(vector.astype(float)) for vector in (x, r, b))
    return float(karlson_walden(sigma[keep], coordinates, *norms)[0])
