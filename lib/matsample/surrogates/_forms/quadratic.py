"""A linear function from values, and a quadratic in many directions from gradients alone."""

from dataclasses import dataclass

import numpy as np

from ..._lib.checks import Array
from .runs import Runs, leading_directions, robust_trust

_MOST_DIRECTIONS = 100


@dataclass(frozen=True, eq=False)
class Quadratic:
    """In the axes of its Hessian, whose eigenvalues are the curvatures."""

    axes: Array
    slopes: Array
    curvatures: Array

    def value(self, Y: Array) -> Array:
        return Y @ self.slopes + (Y * Y) @ (self.curvatures / 2)

    def slope(self, Y: Array) -> Array:
        return self.slopes + Y * self.curvatures

    def moved(self, Y: Array, directions: Array, steps: Array) -> Array:
        """Row i has the values at Y moved along ``directions[i]``, by each point's ``steps[i]``."""
        bends = (directions**2 @ self.curvatures / 2)[:, None]
        return self.value(Y) + steps * (directions @ self.slope(Y).T + steps * bends)


def hessian(Y: Array, G: Array) -> Array:
    """The symmetric H that makes ``Y @ H`` nearest to G, with a penalty on its size.

    It solves a Lyapunov equation. Generalised cross-validation sets the penalty.
    """
    spreads, Q = np.linalg.eigh(Y.T @ Y)
    pull = Q.T @ (Y.T @ G + G.T @ Y) @ Q / 2
    stiffness, total = (spreads[:, None] + spreads).clip(0) / 2, (G**2).sum()
    equations = (np.count_nonzero(Y.any(axis=1)) - 1) * len(Q)

    def score(penalty: float) -> float:
        H, shares = pull / (stiffness + penalty), stiffness / (stiffness + penalty)
        misfit = max(total - (H * (2 * pull - stiffness * H)).sum(), 0) + 1e-15 * total
        return float(misfit / max(equations - (shares.sum() + shares.trace()) / 2, 1e-9) ** 2)

    penalties = (spreads.sum() / max(len(Q), 1) or 1) * np.append(
        1e-10, np.geomspace(1e-4, 1e3, 15)
    )
    return Q @ (pull / (stiffness + min(penalties, key=score))) @ Q.T


def fit_quadratic(runs: Runs) -> Quadratic:
    """Its Hessian lies in the directions in which the gradients vary most."""
    assert runs.G is not None
    trust = robust_trust(runs.trust, runs.G)
    root, count = np.sqrt(trust)[:, None], int(np.count_nonzero(trust))
    mean, centre = trust @ runs.G / trust.sum(), trust @ runs.Z / trust.sum()
    G = (runs.G - mean) * root
    V = leading_directions(G, min(_MOST_DIRECTIONS, max(count // 2, min(count, 50))))[1]
    curvatures, Q = np.linalg.eigh(hessian((runs.Z - centre) @ V * root, G @ V))
    V = V @ Q
    slope = mean - V @ (curvatures * (centre @ V))
    return Quadratic(np.column_stack([V, slope]), np.eye(len(Q) + 1)[-1], np.append(curvatures, 0))


def fit_linear(runs: Runs) -> Quadratic:
    """Ridge regression of centred values, with the penalty of the least leave-one-out error."""
    values, V = leading_directions(runs.Z, min(runs.Z.shape))
    U, n = runs.Z @ V / np.sqrt(values * len(runs.y)), len(runs.y)
    shares = values / (values + np.geomspace(1e-8, 1e3, 45)[:, None])
    misses = (runs.y - shares * (runs.y @ U) @ U.T) / np.maximum(1 - 1 / n - shares @ U.T**2, 1e-12)
    best = shares[(misses**2).sum(axis=1).argmin()]
    slope = V @ (best * (runs.y @ U) / np.sqrt(values * n))
    return Quadratic(slope[:, None], np.ones(1), np.zeros(1))
