"""Approximate leverage scores from two random projections."""

import numpy as np

from .._lib.checks import Array, MatrixLike, Seed, as_count, as_generator
from .._lib.threads import spans
from .._linalg.blocks import dense, in_memory, squares
from .._linalg.factor import Gram, check_columns, factor, from_sketch
from .._linalg.products import Product
from .._linalg.rank import ScaledSVD, as_tall
from .._linalg.sketch import sparse_sign_sketch
from ._scores import leverage_scores

#: Up to this condition number, the Gram matrix shows a sketch's full rank, and preconditions it.
_PLAIN_CONDITION = 1e6


def _svd_and_rank(sketch: Array) -> tuple[ScaledSVD, int]:
    """From the Gram matrix's eigenvectors if they serve, since they take half the time."""
    if gram := Gram.of(Product(sketch)):
        values, V = np.linalg.eigh(gram.matrix.T)
        if values[0] > values[-1] / _PLAIN_CONDITION**2:
            sigma, n = np.sqrt(values[::-1]), len(values)
            return ScaledSVD(None, gram.lengths, np.eye(n), sigma, V[:, ::-1].copy()), n
    found = factor(sketch, normwise=True)
    return found.svd, found.rank


def sketched_leverage_scores(
    A: MatrixLike, *, sketch_rows: int | None = None, probes: int | None = None, rng: Seed = None
) -> Array:
    """Leverage scores to a constant factor (Drineas, Magdon-Ismail, Mahoney and Woodruff, 2012).

    A sparse sign sketch gives a preconditioner W, and the scores are the squared row norms of
    ``A @ W``, scaled to sum to the rank. This beats the exact method only for hundreds of columns
    or more, and with `probes` well below their number. If the sketch leaves A's rank in doubt, the
    scores are the exact ones.

    Parameters
    ----------
    A : (m, n) matrix, held in memory
    sketch_rows : int, optional
        Rows of the sketch, ``max(20 n, 200)`` by default. A score's relative error has a standard
        deviation near ``sqrt(2 / (sketch_rows - n))``. With m rows or more, the scores are exact.
    probes : int, optional
        Estimate the row norms from this many Gaussian vectors, which adds an error near
        ``sqrt(2 / probes)``.
    rng : seed or Generator, optional

    Examples
    --------
    >>> A = np.random.default_rng(0).normal(size=(2000, 5))
    >>> ratio = sketched_leverage_scores(A, rng=1) / leverage_scores(A)
    >>> bool(0.5 < ratio.min() and ratio.max() < 2)
    True
    """
    check_columns(A)
    given = as_tall(A)
    m, n = given.source.shape
    rows = max(20 * n, 200) if sketch_rows is None else as_count(sketch_rows, "sketch_rows", 2 * n)
    probes = None if probes is None else as_count(probes, "probes")
    generator = as_generator(rng)
    if rows >= m:
        return leverage_scores(A)
    M, _ = in_memory(given.source)
    svd, rank = _svd_and_rank(sparse_sign_sketch([M], rows, generator)[0])
    found = from_sketch(given.derived(M), svd)
    if found is None or found.doubt or found.rank != rank or not found.rank:
        return leverage_scores(A)
    W = found.preconditioner()
    if probes is not None and probes < found.rank:
        W = W @ generator.standard_normal((found.rank, probes))
    scores = np.concatenate([squares(dense(M[block] @ W)) for block in spans(m, 8192)])
    return np.minimum(scores * found.rank / scores.sum(), 1)
