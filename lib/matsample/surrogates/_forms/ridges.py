"""A sum of ridge functions, fitted to values and gradients together.

This is the projection pursuit of Friedman and Stuetzle (1981). Directions and profiles move
together by Levenberg-Marquardt steps, and the evidence sets the profiles' smoothness, as in
MacKay (1992).
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.linalg
import scipy.special

from ..._lib.checks import Array
from .runs import EXACT, Runs, leading_directions, robust_trust

#: A profile is a cubic, exponentials and Gaussian bumps, in units of its coordinate's spread.
_RATES, _BUMPS, _WIDTH = np.array([-0.8, -0.4, 0.4, 0.8]), np.linspace(-3, 3, 11), 0.75
#: Coefficients of one group share a prior variance.
_GROUPS = np.array([0, 1, 2, 3, 4, 4, 3] + [5] * len(_BUMPS))
_SIZE = len(_GROUPS)
_TAIL_RATES = (-3.0, 0.8)


def _features(T: Array, order: int) -> Array:
    """The profiles' basis and its derivatives up to `order`: (order + 1, r, size, points)."""
    t = np.ascontiguousarray(T.T)[:, None]
    F, u = np.empty((order + 1, len(t), _SIZE, len(T))), t / _WIDTH - _BUMPS[:, None] / _WIDTH
    square, rates = u * u, _RATES[:, None]
    powers: list[Any] = [0.0, 1.0, t[:, 0], t[:, 0] ** 2 / 2, t[:, 0] ** 2 * t[:, 0] / 6]
    for d, j in itertools.product(range(order + 1), range(3)):
        F[d, :, j] = powers[2 - d + j]
    growth = np.exp(np.minimum(t * rates, 100), out=F[0, :, 3:7])
    exponent = np.minimum(square, 200, out=None if order > 1 else square)
    bumps = np.exp(np.multiply(exponent, -0.5, out=exponent), out=F[0, :, 7:])
    for d in range(1, order + 1):
        np.multiply(growth, rates**d, out=F[d, :, 3:7])
        np.multiply(bumps, u / -_WIDTH if d == 1 else (square - 1) / _WIDTH**2, out=F[d, :, 7:])
    return F


def _combined(features: Array, profiles: Array) -> Array:
    return (profiles[:, None] @ features)[:, 0].T


@dataclass(frozen=True, eq=False)
class Ridges:
    """`edges` has each coordinate's least and greatest value in the runs, once they are fitted.

    The basis extrapolates wildly. So beyond an edge, a profile's slope changes exponentially, at
    the rate that it had there, within limits.
    """

    axes: Array
    profiles: Array
    level: float
    edges: Array = field(default_factory=lambda: np.array([[-np.inf], [np.inf]]))

    def _tails(self, beyond: Array) -> tuple[Array, Array]:
        """What the distances beyond the edges add to the profiles, and multiply their slopes by."""
        slopes, bends = (_combined(F, self.profiles) for F in _features(self.edges, 2)[1:])
        rates = (np.array([[-1], [1]]) * bends * slopes / (slopes**2 + 1e-300)).clip(*_TAIL_RATES)
        slope, rate = (np.where(beyond > 0, at[1], at[0]) for at in (slopes, rates))
        exponent = np.minimum(rate * np.abs(beyond), 100)
        return slope * beyond * scipy.special.exprel(exponent), np.exp(exponent)

    def value(self, Y: Array) -> Array:
        T = Y.clip(*self.edges)
        values = self.level + self.profiles.ravel() @ _features(T, 0).reshape(-1, len(Y))
        if (far := (Y != T).any(axis=1)).any():
            values[far] += self._tails((Y - T)[far])[0].sum(axis=1)
        return values

    def slope(self, Y: Array) -> Array:
        T = Y.clip(*self.edges)
        slopes = _combined(_features(T, 1)[1], self.profiles)
        return slopes * self._tails(Y - T)[1] if (Y != T).any() else slopes


class _Descent:
    """The unknowns are the ridges' directions if they may turn, their profiles, and the level."""

    def __init__(self, runs: Runs, turn: bool = True) -> None:
        self.runs, self.trust, self.turn, self.stiffness = runs, runs.trust, turn, 1e-3
        self.priors = np.array([0.1, 1.0, 10.0, 10.0, 1.0, 100.0])
        self.by_value = 1 / max(float(runs.y.var()), EXACT**2)
        self.by_slope = 0.0 if runs.G is None else 1 / max(float(np.mean(runs.G**2)), EXACT**2)

    def left(self, ridges: Ridges) -> tuple[Runs, Array]:
        """What the ridges leave unexplained, and their features."""
        runs = self.runs
        F = _features(runs.Z @ ridges.axes, (runs.G is not None) + self.turn)
        y = runs.y - ridges.level - _combined(F[0], ridges.profiles).sum(axis=1)
        G = None if runs.G is None else runs.G - _combined(F[1], ridges.profiles) @ ridges.axes.T
        return replace(runs, y=y, G=G), F

    def cost(self, ridges: Ridges, left: Runs) -> float:
        cost = self.by_value * (left.y @ left.y) + (ridges.profiles**2 * self.priors[_GROUPS]).sum()
        if left.G is not None:
            cost += self.by_slope * (self.trust @ (left.G**2).sum(axis=1))
        return float(cost)

    def equations(self, ridges: Ridges, left: Runs, F: Array) -> tuple[Array, Array, Array]:
        """The Gauss-Newton matrix and right side, and the values' weighted Jacobian.

        The gradients' share has Kronecker structure, so it costs no more than the values'.
        """
        A, (n, k), r = ridges.axes, left.Z.shape, len(ridges.profiles)
        turning = r * k * self.turn
        # A direction keeps unit length, so it moves only across itself.
        across = left.Z.T - A.T[:, :, None] * (A.T @ left.Z.T)[:, None]

        def rates(order: int) -> Array:
            """For each unknown, how fast it changes this derivative of its ridge's profile."""
            rows = np.empty((turning + r * _SIZE + 1, n))
            if self.turn:
                higher = _combined(F[order + 1], ridges.profiles).T[:, None]
                np.multiply(higher, across, out=rows[:turning].reshape(r, k, n))
            rows[turning:-1], rows[-1] = F[order].reshape(-1, n), order == 0
            return rows

        J = rates(0)
        J *= np.sqrt(self.by_value)
        H, side = J @ J.T, np.sqrt(self.by_value) * (J @ left.y)
        if left.G is not None:
            root, U = np.sqrt(self.by_slope * self.trust), rates(1)
            U *= root
            R = left.G * root[:, None]
            # Each unknown belongs to a ridge. The level's row of U is zero, so any will do for it.
            owners = np.concatenate([np.arange(turning) // k, np.arange(r * _SIZE) // _SIZE, [0]])
            products = U @ U.T
            products *= (A.T @ A)[:, owners][owners]
            H += products
            side += np.einsum("in,in->i", U, (R @ A).T[owners])
            if self.turn:
                D = _combined(F[1], ridges.profiles) * root[:, None]
                tangent = np.eye(k) - A.T[:, :, None] * A.T[:, None]
                stacked = tangent.reshape(-1, k)
                mixed = (U @ D)[:, :, None] * (stacked @ A).T[owners].reshape(-1, r, k)
                H[:, :turning] += mixed.reshape(-1, turning)
                H[:turning] += mixed.reshape(-1, turning).T
                pairs = (stacked @ stacked.T).reshape(r, k, r, k)
                pairs *= (D.T @ D)[:, None, :, None]
                H[:turning, :turning] += pairs.reshape(turning, turning)
                side[:turning] += np.einsum("rab,rb->ra", tangent, D.T @ R).ravel()
        prior = np.tile(self.priors[_GROUPS], r)
        H[np.diag_indices(len(H) - 1)] += np.append(np.full(turning, self.stiffness), prior)
        side[turning:-1] -= prior * ridges.profiles.ravel()
        return H, side, J

    def moved(self, ridges: Ridges, step: Array) -> Ridges:
        turns, bends = np.split(step[:-1], [ridges.axes.size * self.turn])
        axes = ridges.axes + (turns.reshape(len(ridges.profiles), -1).T if self.turn else 0)
        axes /= np.linalg.norm(axes, axis=0)
        return Ridges(axes, ridges.profiles + bends.reshape(-1, _SIZE), ridges.level + step[-1])

    def weigh(self, left: Runs, spent: float) -> None:
        """Estimate the variances of values and gradients. The fit has `spent` some values."""
        self.by_value = max(len(left.y) - spent, 1) / (float(left.y @ left.y) + EXACT**2)
        if left.G is not None:
            self.trust = robust_trust(self.runs.trust, left.G)
            squares = self.trust @ (left.G**2).sum(axis=1) + EXACT**2
            count = np.count_nonzero(self.trust) * left.G.shape[1]
            self.by_slope = min(count / squares, 1e2 * self.by_value)

    def _update_priors(self, ridges: Ridges, L: Array) -> None:
        """The profiles come last, so their variances need only a corner of the Cholesky factor."""
        corner = ridges.profiles.size + 1
        root = scipy.linalg.lapack.dtrtri(L[-corner:, -corner:], lower=1)[0]
        variances = np.einsum("ij,ij->j", root, root)[:-1].reshape(-1, _SIZE)
        known = np.bincount(_GROUPS, (1 - self.priors[_GROUPS] * variances).clip(0).sum(axis=0))
        sizes = np.bincount(_GROUPS, (ridges.profiles**2).sum(axis=0))
        self.priors = ((known + 0.1) / (sizes + 1e-12)).clip(1e-6, 10 * self.priors)

    def run(self, ridges: Ridges, iterations: int) -> Ridges:
        damping, (left, F) = 1e-3, self.left(ridges)
        for iteration in range(iterations):
            (H, side, J), before = self.equations(ridges, left, F), self.cost(ridges, left)
            for _ in range(8):
                damped = H.copy()
                damped.flat[:: len(H) + 1] *= 1 + damping
                L, failed = scipy.linalg.lapack.dpotrf(damped.T, lower=1, overwrite_a=1)
                if failed:
                    raise np.linalg.LinAlgError("the Gauss-Newton matrix is not positive definite")
                trial = self.moved(ridges, scipy.linalg.lapack.dpotrs(L, side, lower=1)[0])
                left, F = self.left(trial)
                if (after := self.cost(trial, left)) < before:
                    break
                damping *= 8
            else:
                break
            ridges, damping = trial, max(damping / 8, 1e-11)
            spread = scipy.linalg.blas.dtrsm(1.0, L, J.T, side=1, lower=1, trans_a=1, overwrite_b=1)
            self.weigh(left, float(np.einsum("ij,ij->", spread, spread)))
            self._update_priors(ridges, L)
            if iteration > 1 and after > (1 - 5e-3) * before:
                break
        T = self.runs.Z @ ridges.axes
        return replace(ridges, edges=np.array([T.min(axis=0), T.max(axis=0)]))


def _with_profiles(runs: Runs, axes: Array) -> tuple[Ridges, float]:
    """Cubics along fixed directions, by least squares; and the share that they leave."""
    B, dB = _features(runs.Z @ axes, 1)[:, :, :3].transpose(0, 3, 1, 2)
    J, y = B.reshape(len(B), -1), runs.y - runs.y.mean()
    J, means = J - J.mean(axis=0), J.mean(axis=0)
    H, side, total = J.T @ J, y @ J, y @ y
    if runs.G is not None:
        weighted = dB * runs.trust[:, None, None]
        overlap = np.kron(axes.T @ axes, np.ones((3, 3)))
        H += weighted.reshape(len(B), -1).T @ dB.reshape(len(B), -1) * overlap
        side += np.einsum("irb,ir->rb", weighted, runs.G @ axes).ravel()
        total += runs.trust @ (runs.G**2).sum(axis=1)
    cubics = np.linalg.solve(H + 1e-3 * np.eye(len(H)), side)
    profiles = np.pad(cubics.reshape(-1, 3), [(0, 0), (0, _SIZE - 3)])
    level = float(runs.y.mean() - means @ cubics)
    return Ridges(axes, profiles, level), 1 - cubics @ side / max(total, EXACT**2)


def _guesses(left: Runs) -> Array:
    """Directions for a new ridge: of the slope, of the curvature (Li, 1992), of the gradients."""
    y = left.y - left.y.mean()
    slope = np.linalg.lstsq(left.Z, y)[0]
    y = y - left.Z @ slope
    guesses = [slope[:, None], np.linalg.eigh((left.Z.T * y) @ left.Z)[1][:, [0, -1]]]
    guesses.append(((y * y - np.mean(y * y)) @ left.Z)[:, None])
    if left.G is not None:
        G = left.G * np.sqrt(left.trust)[:, None]
        guesses += [leading_directions(G, 3)[1], G[np.argsort((G * G).sum(axis=1))[-3:]].T]
    found = np.hstack(guesses)
    lengths = np.linalg.norm(found, axis=0)
    return found[:, lengths > 0] / lengths[lengths > 0]


def ridge_path(runs: Runs) -> Iterator[Ridges]:
    """Sums of one ridge, of two, and so on; each starts from the last."""
    descent = _Descent(runs)
    ridges = Ridges(np.zeros((runs.Z.shape[1], 0)), np.zeros((0, _SIZE)), 0.0)
    left = runs
    while True:
        tried = [_with_profiles(left, guess[:, None]) for guess in _guesses(left).T]
        new = min(tried, key=lambda pair: pair[1])[0]
        axes, profiles = (
            np.hstack([ridges.axes, new.axes]),
            np.vstack([ridges.profiles, new.profiles]),
        )
        ridges = descent.run(Ridges(axes, profiles, ridges.level + new.level), 20)
        left = replace(runs.without(ridges), trust=descent.trust)
        yield ridges


def refined(runs: Runs, ridges: Ridges, iterations: int, turn: bool = True) -> Ridges:
    """Go on from a good start, with weights that suit its misfit."""
    descent = _Descent(runs, turn)
    descent.weigh(runs.without(ridges), 0)
    return descent.run(ridges, iterations)


def unmixed_ridges(runs: Runs, count: int) -> Ridges:
    """Start from independent components of the gradients, by FastICA (Hyvarinen, 1999).

    The gradients of a sum of ridges mix the profiles' slopes, and the mixing matrix holds the
    directions. Along orthogonal directions those slopes are independent.
    """
    assert runs.G is not None
    G = runs.G[runs.trust > 0]
    G = G - G.mean(axis=0)
    variances, V = leading_directions(G, count)
    if not len(variances):
        return next(ridge_path(runs))
    white, W = G @ V / np.sqrt(variances), np.eye(len(variances))
    for _ in range(60):
        bent = np.tanh(white @ W)
        U, _, Vt = np.linalg.svd(white.T @ bent - W * (1 - bent**2).sum(axis=0))
        W = U @ Vt
    axes = V * np.sqrt(variances) @ W
    return refined(runs, _with_profiles(runs, axes / np.linalg.norm(axes, axis=0))[0], 30)
