"""Solving by LSQR, with a preconditioner from a sketch.

Sketch-and-precondition from a zero start is not backward stable. Starting from the sketched
solution and restarting on the recomputed residual is (Epperly, Meier and Nakatsukasa, 2024).
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from .._lib.checks import EPS, Array
from .._lib.threads import parallel_map, serial_blas, spans
from .._linalg.blocks import power_of_two

#: Each restart gains several digits, so more of them would mean a bad sketch.
_MOST_RESTARTS, _MOST_WIDE_RESTARTS = 8, 3
#: Refinement aims at the first backward error. It stops at the second if it stagnates, and has
#: converged if its restarts end below the third.
_TARGET, _STAGNANT, _ACCEPTABLE = EPS / 8, EPS / 3, 10 * EPS
#: A sketch is bad if ``A @ W`` stretches some vector by more than this.
_MOST_STRETCH = 100


class Preconditioner(NamedTuple):
    """``A @ W`` has nearly orthonormal columns, and `start` solves the sketched problem.

    `sigma` has the sketch's singular values after its columns are divided by `lengths`.
    """

    W: Array
    sigma: Array
    lengths: Array
    start: Array


class Refined(NamedTuple):
    X: Array
    converged: bool
    iterations: int
    errors: list[float]


def _norms(X: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->j", X, X))


def _unit(X: Array, norms: Array) -> Array:
    return X / np.where(norms > 0, norms, 1)


def _update_and_project(A: Any, V: Array, U: Array) -> Array:
    """``U += A @ V``, and return ``A.T @ U``. Summing by blocks keeps the round-off small."""
    if scipy.sparse.issparse(A):
        U += A @ V
        return A.T @ U
    fused = V.shape[1] == 1 and A.flags.c_contiguous
    if fused:
        from ._kernels import update_and_project

    def block(rows: slice) -> Array:
        if not fused:
            U[rows] += A[rows] @ V
            return (U[rows].T @ A[rows]).T
        out = np.zeros(V.shape)
        update_and_project(A[rows], V.ravel(), U[rows].reshape(-1), out.reshape(-1))
        return out

    return np.sum(parallel_map(block, spans(A.shape[0], 1024)), axis=0)


def _times(W: Array, V: Array) -> Array:
    with serial_blas():  # BLAS's idle threads would spin against those of the pass over A
        return W @ V


def _lsqr(
    A: Any, W: Array, R: Array, gradient: Array, done: Callable[[Array, Array], Any], budget: int
) -> tuple[Array | None, int]:
    """Paige and Saunders's LSQR for ``min |A W Y - R|``, on all columns together.

    `gradient` is ``W.T @ A.T @ R``; a column stops once ``done(Y, gradient)`` says so of its
    current values. Returns None for Y if the preconditioner proves bad.
    """
    phi_bar = _norms(R)
    U, V = _unit(R, phi_bar), _unit(gradient, phi_bar)
    alpha = _norms(V)
    V = _unit(V, alpha)
    direction, Y, rho_bar = V.copy(), np.zeros_like(V), alpha
    active = alpha > 0
    for iteration in range(1, budget + 1):
        U *= -alpha
        projected = _times(W.T, _update_and_project(A, _times(W, V), U))
        beta = _norms(U)
        U, V = _unit(U, beta), _unit(projected, beta) - beta * V
        alpha = _norms(V)
        V = _unit(V, alpha)
        rho = np.hypot(rho_bar, beta)
        if not rho.max() < _MOST_STRETCH:
            return None, iteration
        cosine, sine = _unit(rho_bar, rho), _unit(beta, rho)
        Y += direction * (active * _unit(cosine * phi_bar, rho))
        direction = V - direction * _unit(sine * alpha, rho)
        rho_bar, phi_bar = -cosine * alpha, sine * phi_bar
        active &= ~done(Y, V * (phi_bar * rho_bar))
        if not active.any():
            return Y, iteration
    return Y, budget


def karlson_walden(sigma: Array, coordinates: Array, x: Any, r: Any, b: Any) -> Array:
    """Karlson and Waldén's estimate of the backward error, relative to the Frobenius norm of A.

    `coordinates` holds the residuals in the basis of left singular vectors; `x`, `r` and `b` are
    norms. Changes to b count on the same relative scale, which keeps x = 0 meaningful.
    """
    norm = np.linalg.norm(sigma)
    size = np.hypot(x, b / norm)
    weights = sigma[:, None] / np.hypot(sigma[:, None], _unit(r, size))
    return _unit(_norms(weights * coordinates), size) / norm


def _run_is_done(
    P: Preconditioner, X: Array, r: Array, b: Array, first: Array, Y: Array, gradient: Array
) -> Any:
    """Whether a run has met the target, or has gained all the digits that applying W leaves."""
    x = _norms((X + _times(P.W, Y)) * P.lengths[:, None])
    attainable = EPS * P.sigma[0] / P.sigma[-1] / 100
    spent = _norms(gradient) <= attainable * first
    return spent | (karlson_walden(P.sigma, gradient, x, r, b) < _TARGET / 2)


def refine(A: Any, B: Array, P: Preconditioner, budget: int) -> Refined:
    """Improve the sketched solution until its backward error is at round-off, or stops falling."""
    X, used, history = P.start.copy(), 0, []
    best, least = X.copy(), np.full(B.shape[1], np.inf)
    if not len(P.sigma):
        return Refined(X, True, 0, [0.0])
    for restart in range(_MOST_RESTARTS + 1):
        R = B.copy()
        gradient = _times(P.W.T, _update_and_project(A, -X, R))
        r, b = _norms(R), _norms(B)
        error = karlson_walden(P.sigma, gradient, _norms(X * P.lengths[:, None]), r, b)
        history.append(float(error.max()))
        settled = (error < _TARGET) | (least < _STAGNANT)
        best[:, error < least] = X[:, error < least]
        least = np.fmin(least, error)
        if settled.all() or restart == _MOST_RESTARTS or used >= budget:
            break
        done = partial(_run_is_done, P, X, r, b, _norms(gradient))
        Y, steps = _lsqr(A, P.W, R, gradient, done, budget - used)
        used += steps
        if Y is None:
            return Refined(best, False, used, history)
        X += _times(P.W, Y)
    return Refined(best, bool((least < _ACCEPTABLE).all()), used, history)


def solve_wide(A: Any, B: Array, P: Preconditioner, budget: int) -> Refined:
    """Solve ``W.T A x = W.T b`` by LSQR from zero.

    W spans A's range, so these are the least-squares solutions, and the iterates stay in A's row
    space, so the limit has minimum norm.
    """
    W, X = P.W, np.zeros((A.shape[1], B.shape[1]))
    if not len(P.sigma):
        return Refined(X, True, 0, [0.0])
    operator = scipy.sparse.linalg.LinearOperator(
        (W.shape[1], A.shape[1]), lambda x: W.T @ (A @ x), lambda y: A.T @ (W @ y), dtype=float
    )
    used, history = 0, []
    for _ in range(_MOST_WIDE_RESTARTS):
        steps = 0
        for column, r in enumerate((W.T @ (B - A @ X)).T):
            unit = power_of_two(np.abs(r).max())  # SciPy's stopping rule has an absolute term
            step, _, count = scipy.sparse.linalg.lsqr(
                operator, r / unit, atol=EPS, btol=EPS, iter_lim=budget - used
            )[:3]
            X[:, column] += step * unit
            steps = max(steps, count)
        used += steps
        in_range = np.linalg.norm(P.sigma[:, None] * (W.T @ (B - A @ X)), axis=0)
        size = np.linalg.norm(P.sigma) * np.linalg.norm(X, axis=0)
        size += np.linalg.norm(B / P.lengths[:, None], axis=0)
        history.append(float((in_range / np.where(size > 0, size, 1)).max()))
        if history[-1] < EPS or used >= budget:
            break
    return Refined(X, history[-1] < 100 * EPS, used, history)
