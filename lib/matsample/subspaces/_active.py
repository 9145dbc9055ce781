"""The subspace from sampled gradients, and how far to trust it."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from .._lib.checks import (
    Array,
    MatrixLike,
    Seed,
    as_count,
    as_fraction,
    as_orthonormal,
    as_spawner,
)
from .._lib.labels import along_rows
from .._lib.threads import parallel_map, spans
from .._linalg.blocks import dense, in_memory
from .._linalg.generic import with_fixed_signs
from ._local import Slopes

#: Eigenvalues below this share of the largest are round-off.
_ROUND_OFF = 1e-14
#: To the search for a gap, eigenvalues below this share of the sum are all alike,
_FLOOR = 1e-5
#: and the last ones, which together hold less than this share, are the tail.
_TAIL = 1e-3
_FEWEST_TO_RESAMPLE = 5
_NOISE_DRAWS = 32


@dataclass(frozen=True, eq=False)
class ActiveSubspace:
    """The eigenpairs of the mean outer product of the gradients, largest first.

    Attributes
    ----------
    eigenvalues : (r,) ndarray
        r is the smaller of the numbers of samples and of parameters.
    eigenvectors : (m, r) ndarray
    dimension : int
    """

    eigenvalues: Array
    eigenvectors: Array = field(repr=False)
    dimension: int

    @property
    def basis(self) -> Array:
        """The first `dimension` eigenvectors, as columns."""
        return self.eigenvectors[:, : self.dimension]

    @property
    def activity_scores(self) -> Array:
        """For each parameter, its mean squared derivative within the subspace.

        These are the scores of Constantine and Diaz (2017).
        """
        return self.basis**2 @ self.eigenvalues[: self.dimension]


@dataclass(frozen=True, eq=False)
class SubspaceIntervals:
    """Bootstrap intervals, one row (lower, upper) for each k from 1.

    Attributes
    ----------
    eigenvalues : (count, 2) ndarray
        For the k-th eigenvalue.
    distances : (count, 2) ndarray
        For the distance between the estimated and the true subspace of dimension k.
    """

    eigenvalues: Array
    distances: Array


def _largest_gap(relative: Array, samples: int) -> int:
    if len(relative) == 1:
        return 1
    shares = relative / relative.sum()
    before_tail = np.cumsum(shares[::-1])[:0:-1] >= _TAIL
    # The smallest eigenvalues of a small sample are spread by chance, unless they are zero.
    trusted = (np.arange(1, len(shares)) <= samples / 2) | (relative[1:] <= _ROUND_OFF)
    ratios = shares[:-1] / np.maximum(shares[1:], _FLOOR)
    return int(np.argmax(ratios * trusted * before_tail)) + 1


def _decomposed(gradients: MatrixLike) -> tuple[Array, Array, Array, float]:
    """The SVD of the gradients over the root of their number, with the largest value apart."""
    G, scale = in_memory(gradients, "gradients")
    V, sigma, Ut = np.linalg.svd(dense(G).T, full_matrices=False)
    if not sigma[0]:
        raise ValueError("gradients are all zero, so no direction is active")
    root = sigma[0] / np.sqrt(G.shape[0]) * scale
    if not 1e-150 < root < 1e150:
        message = f"gradients are near {root:.0e}, so the eigenvalues leave the range of float64"
        warnings.warn(message + "; the basis is valid", RuntimeWarning, stacklevel=3)
    return Ut.T, sigma / sigma[0], V, root


def _unscaled(relative: Array, root: float) -> Array:
    with np.errstate(over="ignore"):
        return relative * root * root


def active_subspace(gradients: MatrixLike, *, dimension: int | None = None) -> ActiveSubspace:
    """The directions along which a function changes most: Holodnak's Algorithm 2.

    Parameters
    ----------
    gradients : (n, m) matrix
        One gradient a row, at points drawn from the inputs' distribution. The parameters should
        be on comparable scales; :func:`sample_gradients` sees to that.
    dimension : int, optional
        By default, the k with the largest ratio of eigenvalue k to eigenvalue k + 1, among those
        with at least 2k samples or with nothing but round-off after them. A gap in the tail does
        not count: eigenvalues from k on must hold 0.1% of the sum, and those below 1e-5 of it
        are taken as that.

    Examples
    --------
    >>> found = active_subspace([[3, 4, 0], [6, 8, 0], [-3, -4, 0]])
    >>> found.dimension, found.basis.ravel().round(6) + 0, found.eigenvalues.round(6)
    (1, array([0.6, 0.8, 0. ]), array([50.,  0.,  0.]))
    """
    U, sigma, V, root = _decomposed(gradients)
    if dimension is None:
        dimension = _largest_gap(sigma**2, len(U))
    dimension = as_count(dimension, "dimension", 1, len(sigma))
    return ActiveSubspace(_unscaled(sigma**2, root), with_fixed_signs(V), dimension)


def subspace_distance(first: MatrixLike, second: MatrixLike) -> float:
    """The two-norm of the difference of the projectors onto two orthonormal bases.

    >>> round(subspace_distance([[1], [0]], [[0.6], [0.8]]), 6)
    0.8
    """
    second = along_rows(second, "second", first, "first")
    U, V = as_orthonormal(first, "first"), as_orthonormal(second, "second")
    if len(U) != len(V):
        raise ValueError(f"first has {len(U)} rows, but second has {len(V)}")
    return 1.0 if U.shape != V.shape else min(1.0, float(np.linalg.norm(V - U @ (U.T @ V), 2)))


def bootstrap_subspace(
    gradients: MatrixLike,
    count: int | None = None,
    *,
    resamples: int = 500,
    confidence: float = 0.95,
    rng: Seed = None,
) -> SubspaceIntervals:
    """Percentile intervals for the first `count` eigenvalues and subspaces (20 at most by default).

    The gradients are resampled with replacement, as Constantine and Gleich propose
    (arXiv:1408.0545). The intervals are approximate: they can be too narrow for heavy-tailed
    gradients, and are biased where eigenvalues nearly tie. A subspace that a resample does not
    determine counts as at distance 1, and fewer than five gradients get a warning.

    The rows must be independent, with one exception. For the result of
    :func:`local_linear_gradients`, each resample also redraws the noise that the fits share, and
    a subspace that this noise could produce is undetermined. The intervals leave out the bias of
    the fits' smoothing.
    """
    U, sigma, V, root = _decomposed(gradients)
    count = min(20, len(sigma)) if count is None else as_count(count, "count", 1, len(sigma))
    resamples, tail = (
        as_count(resamples, "resamples"),
        (1 - as_fraction(confidence, "confidence")) / 2,
    )
    if len(U) < _FEWEST_TO_RESAMPLE:
        message = f"{len(U)} gradient(s) are too few to resample, so the intervals are too narrow"
        warnings.warn(message, stacklevel=2)
    generator, errors = as_spawner(rng), None
    if isinstance(gradients, Slopes) and gradients.fits is not None:
        V = np.hstack([V, np.linalg.qr(V, mode="complete")[0][:, len(sigma) :]])
        errors = gradients.fits.slope_errors(_NOISE_DRAWS, generator) @ V / (root * len(U) ** 0.5)
        freedom = max(1, gradients.fits.freedom)
        Z = np.pad(U * sigma, [(0, 0), (0, len(V) - len(sigma))])
    else:
        # Directions with a hundredth of the last wanted eigenvalue in all cannot move it much.
        rest = np.cumsum(sigma[::-1] ** 2)[::-1]
        kept = min(len(sigma), max(count + 1, int((rest > 0.01 * sigma[count - 1] ** 2).sum())))
        Z = U[:, :kept] * sigma[:kept]
    proper = np.arange(1, count + 1) < len(V)

    def resample(generators: list[np.random.Generator]) -> Array:
        grams, swamped = [], np.zeros((len(generators), count), bool)
        for generator, flags in zip(generators, swamped, strict=True):
            rows = Z
            if errors is not None:
                variance = freedom / generator.chisquare(freedom) / _NOISE_DRAWS  # Student's t
                noise = np.tensordot(generator.normal(0, variance**0.5, _NOISE_DRAWS), errors, 1)
                rows, flags[:] = Z + noise, sigma[:count] <= np.linalg.norm(noise, 2)
            rows = rows.take(generator.integers(len(Z), size=len(Z)), axis=0)
            grams.append(rows.T.dot(rows))
        values, W = np.linalg.eigh(grams)
        values = values[:, ::-1][:, :count].clip(0)
        cosines = [np.linalg.svdvals(W[:, :k, -k:])[:, -1] for k in range(1, count + 1)]
        sines = np.sqrt((1 - np.square(cosines).T).clip(0))
        undetermined = swamped | (values <= _ROUND_OFF * values[:, :1])
        return np.stack([values, np.where(proper & undetermined, 1, sines)], axis=1)

    generators = generator.spawn(resamples)
    groups = spans(resamples, min(max(200_000 // Z.size, 1), 50))
    draws = np.concatenate(parallel_map(lambda group: resample(generators[group]), groups))
    eigenvalues, distances = np.moveaxis(np.quantile(draws, [tail, 1 - tail], axis=0), 0, -1)
    return SubspaceIntervals(_unscaled(eigenvalues, root), distances)
