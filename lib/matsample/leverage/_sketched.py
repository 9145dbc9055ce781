"""Approximate leverage scores from two random projections."""

import numpy as np

from .._lib.checks import Array, MatrixLike, Seed, as_count, as_generator
from .._lib.threads import spans
from .._linalg.blocks import dense, in_memory, squares
from .._linalg.factor import check_columns, factor, from_sketch
from .._linalg.rank import as_tall
from .._linalg.sketch import sparse_sign_sketch
from ._scores import leverage_scores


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
    sketch = factor(sparse_sign_sketch([M], rows, generator)[0], normwise=True)
    found = from_sketch(given.derived(M), sketch.svd)
    if found is None or found.doubt or found.rank != sketch.rank or not found.rank:
        return leverage_scores(A)
    W = found.preconditioner()
    if probes is not None and probes < found.rank:
        # A seed's result depends on the basis, which takes the signs of the Gram eigenvectors.
        V, sigma = found.svd.V[:, : found.rank], found.svd.sigma[: found.rank]
        axes = np.linalg.eigh(V * sigma**2 @ V.T)[1][:, ::-1]
        signs = np.where((V * axes[:, : found.rank]).sum(axis=0) < 0, -1, 1)
        W = W * signs @ generator.standard_normal((found.rank, probes))
    scores = np.concatenate([squares(dense(M[block] @ W)) for block in spans(m, 8192)])
    return np.minimum(scores * found.rank / scores.sum(), 1)
