"""Repeated runs of the estimator, measured against the exact product."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse

from .._lib.checks import Array, Indices, MatrixLike, Seed, as_count, as_spawner
from .._lib.threads import parallel_map, spans
from .._linalg.blocks import dense
from ..sampling import Sample, inverse_distribution
from ._probabilities import Columns

_BATCH_ENTRIES, _GATHERED_ROWS, _MOST_TABULATED = 1 << 20, 1024, 1 << 23


def _sum_of_squares(terms: Array, indices: Indices) -> Array:
    """The sum of these rows' outer products. A large sample takes each repeated row once."""
    if len(indices) <= _GATHERED_ROWS:
        Y = terms.take(indices, axis=0)
        return Y.T @ Y
    repeats = np.bincount(indices)
    drawn, total = np.flatnonzero(repeats), np.zeros((terms.shape[1],) * 2)
    for part in spans(len(drawn), _GATHERED_ROWS):
        Y = terms.take(drawn[part], axis=0)
        Y *= np.sqrt(repeats[drawn[part], None])
        total += Y.T @ Y
    return total


def _outer_products(terms: Array) -> Any:
    """A sparse matrix whose column j holds the lower triangle of row j's outer product."""
    row, place = np.nonzero(terms)
    values, sizes = terms[row, place], np.count_nonzero(terms, axis=1)
    first = (np.cumsum(sizes) - sizes)[row]
    partners = np.arange(len(row)) - first + 1
    other = np.arange(partners.sum()) - np.repeat(np.cumsum(partners) - partners - first, partners)
    entries = np.repeat(place * terms.shape[1], partners) + place[other]
    arrays = np.repeat(values, partners) * values[other], entries, np.cumsum([0, *_pairs(sizes)])
    return scipy.sparse.csc_array(arrays, shape=(terms.shape[1] ** 2, len(terms)))


def _pairs(sizes: Any) -> Any:
    return sizes * (sizes + 1) // 2


def _summer(terms: Array) -> Callable[[Indices], Array]:
    """A function from samples, one a row, to the lower triangles of their sums of outer products.

    Where the rows are short or sparse, all their products are tabulated once for large samples.
    """
    (n, m), tabulated = terms.shape, _pairs(np.count_nonzero(terms, axis=1)).sum()
    table = cache(lambda: _outer_products(terms))

    def sums(draws: Indices) -> Array:
        runs, count = draws.shape
        if tabulated + 10 * n > min(min(count, n) * (m * m / 12 + 30), _MOST_TABULATED):
            return np.array([_sum_of_squares(terms, indices) for indices in draws])
        repeats = np.array([np.bincount(indices, minlength=n) for indices in draws])
        return (table() @ repeats.T.astype(float, order="C")).T.reshape(runs, m, m)

    return sums


def gram_errors(
    A: MatrixLike, counts: Any, runs: int, *, probabilities: Any = "optimal", rng: Seed = None
) -> Array:
    """Relative two-norm errors of independent estimates: one row a sample count, one column a run.

    The matrix is made dense.

    >>> gram_errors(np.eye(2), [1, 50], runs=3, rng=0)[0]
    array([1., 1., 1.])
    """
    counts = [as_count(count, "counts") for count in counts]
    runs = as_count(runs, "runs")
    columns = Columns(A, probabilities)
    columns.warn_of_bias()
    columns.rows = dense(columns.rows)
    exact = columns.gram(columns.everything())
    norm = np.linalg.eigvalsh(exact)[-1]
    weights = np.divide(1, columns.p, out=np.zeros(columns.count), where=columns.p > 0)
    terms = np.ascontiguousarray(columns.weighted(Sample(np.arange(columns.count), weights)))
    sums = _summer(terms)

    def errors(job: tuple[int, np.random.Generator]) -> Array:
        count, generator = job
        result = np.empty(runs)
        for batch in spans(runs, max(1, _BATCH_ENTRIES // max(count, exact.size))):
            size = len(result[batch])
            draws = inverse_distribution(columns.p, generator.random(size * count))
            estimates = sums(draws.reshape(size, count)) / count
            result[batch] = np.abs(np.linalg.eigvalsh(estimates - exact)).max(axis=1) / norm
        return result

    generators = as_spawner(rng).spawn(len(counts))
    return np.array(parallel_map(errors, zip(counts, generators, strict=True)))
