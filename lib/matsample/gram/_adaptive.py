"""A Gram estimate that judges its own error, by a multiplier bootstrap. Not in the thesis.

The bootstrap follows Lopes, Erichson and Mahoney (2023) in spirit: the sample stands in for the
population. Here the resampling is by Gaussian multipliers, which needs no new Gram matrices.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse

from .._blocks import dense
from .._checks import Array, Indices, MatrixLike, Seed, as_fraction, as_generator, as_indices
from ..sampling import Sample, draw
from ._estimator import GramEstimate, exact_estimate
from ._probabilities import Columns

_FIRST_SAMPLES = 256
_MARGIN = 1.15  # draw this much more than predicted, so that the next check usually passes
_NEGLECTED_ENERGY = 0.1
_LANCZOS_STEPS = 8
_BOOTSTRAP_ENTRIES = 1 << 23


def _compressed(Y: Any, generator: np.random.Generator) -> tuple[Array, float]:
    """The rows of Y in coordinates for their dominant directions, and the share this keeps.

    The share is of the energy outside the first direction, since that is what the error is made of.
    """
    total = float(Y.power(2).sum() if scipy.sparse.issparse(Y) else np.einsum("ij,ij->", Y, Y))
    width = 32
    while 2 * width < min(Y.shape):
        mixed = Y.T @ generator.standard_normal((Y.shape[0], width))
        Z = Y @ np.linalg.qr(Y.T @ np.linalg.qr(Y @ mixed)[0])[0]
        energies = np.linalg.eigvalsh(Z.T @ Z)
        rest = total - energies[-1]
        neglected = total - energies.sum()
        if neglected <= max(_NEGLECTED_ENERGY * rest, 1e-14 * total):
            return Z, 1 - neglected / rest if rest > 1e-12 * total else 1.0
        width *= 2
    return dense(Y), 1.0


def _resampled_norms(Z: Array, multipliers: Array, start: Array) -> Array:
    """For each column g of `multipliers`, the norm of ``Z.T @ diag(g) @ Z``, by joint Lanczos."""
    steps = min(Z.shape[1], _LANCZOS_STEPS)
    tridiagonal = np.zeros((multipliers.shape[1], steps + 1, steps + 1))
    v, previous, beta = start / np.linalg.norm(start, axis=0), 0.0, 0.0
    for step in range(steps):
        product = Z @ v
        product *= multipliers
        w = Z.T @ product
        alpha = (w * v).sum(axis=0)
        w -= alpha * v + beta * previous
        beta = np.linalg.norm(w, axis=0)
        tridiagonal[:, step, step], tridiagonal[:, step + 1, step] = alpha, beta
        previous, v = v, w / np.maximum(beta, 1e-30)
    return np.abs(np.linalg.eigvalsh(tridiagonal[:, :-1, :-1])).max(axis=1)


def _bootstrap(
    columns: Columns, indices: Indices, delta: float, generator: np.random.Generator
) -> float:
    """The relative error that resampled estimates exceed with frequency `delta`."""
    # Draws are independent, so a leading part is a fair sample, and the error falls as 1/sqrt(c).
    used = indices[: max(_FIRST_SAMPLES, min(2048, _BOOTSTRAP_ENTRIES // columns.length))]
    c = len(used)
    Y = columns.weighted(Sample(used, 1 / (c * columns.p[used])))
    Z, kept = _compressed(Y, generator)
    eigenvalues, V = np.linalg.eigh(Z.T @ Z if Z.shape[1] <= c else Z @ Z.T)
    if eigenvalues[-1] <= 0:
        return np.inf
    Z = (Z @ V if Z.shape[1] <= c else V * np.sqrt(np.abs(eigenvalues))) / np.sqrt(eigenvalues[-1])
    resamples = math.ceil(max(200, 4 / delta))
    multipliers = generator.standard_normal((c, resamples))
    multipliers -= multipliers.mean(axis=0)
    # The error is largest along the dominant directions, so Lanczos starts near them.
    start = np.sqrt(np.abs(eigenvalues))[:, None] * generator.normal(size=(Z.shape[1], resamples))
    norms = _resampled_norms(Z, multipliers, start)
    error = np.quantile(norms, 1 - delta, method="weibull") * np.sqrt(c / len(indices) / kept)
    # Columns of total probability below ln(1/delta) / c can have been missed altogether, and no
    # resample shows them. Add the most they can carry.
    stable_rank = columns.norms.sum() / eigenvalues[-1]
    return float(error + stable_rank / columns.beta * math.log(1 / delta) / len(indices))


def _as_bootstrap_delta(delta: float) -> float:
    if as_fraction(delta, "delta") < 1e-3:
        raise ValueError(
            f"delta={delta:g} is beyond what resampling can resolve (0.001); "
            "approximate_gram proves its bound for any delta"
        )
    return float(delta)


def estimate_gram_error(
    A: MatrixLike,
    indices: Any,
    *,
    delta: float = 0.01,
    probabilities: Any = "optimal",
    rng: Seed = None,
) -> float:
    """The relative two-norm error of a Gram estimate, judged from its own sample.

    The true error exceeds the result with a frequency near `delta` or below; the book measures it.

    Parameters
    ----------
    A : (m, n) matrix
    indices : (c,) array
        The draws in their own order, as in ``approximate_gram(A, c).indices``.
    delta : float
    probabilities : {"optimal", "leverage", "uniform"} or (n,) array
        Those that the sample was drawn with.
    rng : seed or Generator, optional
    """
    delta, generator = _as_bootstrap_delta(delta), as_generator(rng)
    columns = Columns(A, probabilities)
    indices = as_indices(indices, "indices", columns.count)
    if not columns.p[indices].all():
        raise ValueError("indices has a column that these probabilities never draw")
    columns.warn_of_bias()
    return _bootstrap(columns, indices, delta, generator) if columns.beta else np.inf


def gram_to_tolerance(
    A: MatrixLike, eps: float, *, delta: float = 0.01, rng: Seed = None
) -> GramEstimate:
    """Sample columns with optimal probabilities until the estimated error is within `eps`.

    The result's `error_bound` is that of :func:`estimate_gram_error`: measured, not proved. If the
    tolerance needs n draws or more, the result is the exact product.

    Examples
    --------
    >>> A = np.random.default_rng(0).normal(size=(4, 20000)) / [[1], [2], [4], [8]]
    >>> estimate = gram_to_tolerance(A, 0.1, rng=1)
    >>> len(estimate.indices) < 1000, estimate.error_bound <= 0.1
    (True, True)
    """
    eps, delta = as_fraction(eps, "eps", "(]"), _as_bootstrap_delta(delta)
    generator = as_generator(rng)
    columns = Columns(A, "optimal")
    indices, count = np.empty(0, np.intp), _FIRST_SAMPLES
    while count < columns.count:
        more = draw(columns.p, count - len(indices), rng=generator).indices
        indices = np.concatenate([indices, more])
        error = _bootstrap(columns, indices, delta, generator)
        if error <= eps:
            sample = Sample(indices, 1 / (count * columns.p[indices]))
            matrix = columns.unscaled(columns.gram(sample))
            return GramEstimate(matrix, sample.indices, sample.weights, error)
        count = math.ceil(count * min(_MARGIN * (error / eps) ** 2, 8))
    return exact_estimate(columns)
