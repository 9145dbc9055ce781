"""Blendenpik's sketch: random signs, a fast transform, and uniformly sampled rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse

from .._lib.checks import Array, MatrixLike, Seed, as_count, as_generator
from .._lib.threads import parallel_map, spans
from .._linalg.blocks import dense, in_memory
from .._linalg.factor import factor
from ..row_sampling import sample_rows


def _mixed(A: Any, signs: Array, rows: Any) -> Array:
    """Some rows of the transformed matrix, formed a few columns at a time."""
    A = A.tocsc() if scipy.sparse.issparse(A) else A

    def transform(columns: slice) -> Array:
        block = np.multiply(dense(A[:, columns]).T, signs, order="C")
        return scipy.fft.dct(block, norm="ortho", overwrite_x=True)[:, rows]

    return np.vstack(parallel_map(transform, spans(A.shape[1], 8))).T


def _signs(m: int, generator: np.random.Generator) -> Array:
    return 2.0 * generator.integers(2, size=m) - 1


def mix_rows(A: MatrixLike, *, rng: Seed = None) -> Array:
    """``F @ A`` for an orthogonal F: random signs, then the discrete cosine transform.

    The singular values stay, and the coherence falls to a small multiple of its least value.
    """
    A, scale = in_memory(A)
    return _mixed(A, _signs(A.shape[0], as_generator(rng)), slice(None)) * scale


def blendenpik_sketch(
    matrices: Sequence[Any], rows: int, sampler: str, generator: np.random.Generator
) -> list[Array]:
    """``S @ F @ A`` for each matrix."""
    m = matrices[0].shape[0]
    signs = _signs(m, generator)
    sample = sample_rows(m, min(rows, m), sampler, rng=generator)
    return [_mixed(A, signs, sample.indices) * np.sqrt(sample.weights)[:, None] for A in matrices]


def blendenpik_preconditioner(
    A: MatrixLike, samples: int, *, sampler: str = "with-replacement", rng: Seed = None
) -> Array:
    """The triangular R of Blendenpik, for which ``A @ inv(R)`` is well conditioned.

    It is the QR factor of `samples` rows of :func:`mix_rows`. Raises ValueError if they do not have
    full column rank.
    """
    A, scale = in_memory(A)
    samples = as_count(samples, "samples", A.shape[1], A.shape[0])
    R: Any = np.linalg.qr(blendenpik_sketch([A], samples, sampler, as_generator(rng))[0], mode="r")
    if (rank := factor(R, normwise=True).rank) < A.shape[1]:
        raise ValueError(
            f"the sampled rows of A are rank-deficient, with rank {rank} in {A.shape[1]} columns: "
            "raise samples, or if A's own rank is that low, use lstsq, which takes any rank"
        )
    return R * scale
