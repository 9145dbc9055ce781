"""The condition numbers that repeated uniform samples lead to."""

from typing import Any

import numpy as np

from .._checks import EPS, Array, MatrixLike, Seed, as_array, as_count, as_generator
from .._tall import factor_tall, transform
from .._threads import spans
from ._samplers import checked_count, multiplicities, sample_rows

#: Above this ratio of its extreme eigenvalues, a Gram matrix gives the condition number accurately.
_TRUSTED = 1e-4
_ENTRIES = 1 << 22


def _condition_number(rows: Array) -> float:
    if len(rows) < rows.shape[1]:
        return np.inf
    eigenvalues = np.linalg.eigvalsh(rows.T @ rows)
    if eigenvalues[0] > _TRUSTED * eigenvalues[-1]:
        return float(np.sqrt(eigenvalues[-1] / eigenvalues[0]))
    sigma = np.linalg.svd(rows, compute_uv=False)
    return float(sigma[0] / sigma[-1]) if sigma[-1] > len(rows) * EPS * sigma[0] else np.inf


def _condition_numbers(rows: Array, repeats: Any) -> Array:
    """One for each row of `repeats`, which says how often each of the rows is taken."""
    eigenvalues = np.linalg.eigvalsh(rows.T * repeats[:, None] @ rows)
    least, largest = eigenvalues[:, 0], eigenvalues[:, -1]
    trusted = least > _TRUSTED * largest
    result = np.sqrt(np.divide(largest, least, out=np.ones(len(least)), where=trusted))
    result[~trusted] = [_condition_number(np.repeat(rows, r, axis=0)) for r in repeats[~trusted]]
    return result


def sampled_condition_numbers(
    A: MatrixLike, counts: Any, runs: int, sampler: str = "with-replacement", *, rng: Seed = None
) -> Array:
    """Condition numbers of SQ, for an orthonormal basis Q of A: one row a count, one column a run.

    By Lemma 1 these are also the condition numbers of A preconditioned by its sampled rows. A
    sample that is rank-deficient, by the paper's test (MATLAB's ``rank``), gives infinity.

    >>> sampled_condition_numbers(np.eye(3), [2, 3], 2, "without-replacement", rng=0).round(6)
    array([[inf, inf],
           [ 1.,  1.]])
    """
    A, generator, runs = as_array(A, "A", 2), as_generator(rng), as_count(runs, "runs")
    m, n = A.shape
    counts = [checked_count(m, count, "counts", sampler) for count in counts]
    tall = factor_tall(A) if m >= n else None
    if tall is None or tall.rank < n:
        raise ValueError("A must have full column rank")
    Q = transform(A, tall.scale, tall.factors)
    nonzero, result = Q[Q.any(axis=1)], np.empty((len(counts), runs))
    for count, row in zip(counts, result, strict=True):
        if len(nonzero) <= min(count, m // 10):  # it is quicker to follow the nonzero rows alone
            for group in spans(runs, max(1, _ENTRIES // nonzero.size)):
                repeats = multiplicities(
                    m, len(nonzero), count, sampler, len(row[group]), generator
                )
                row[group] = _condition_numbers(nonzero, repeats)
        else:
            samples = (sample_rows(m, count, sampler, rng=generator) for _ in range(runs))
            row[:] = [_condition_number(Q.take(sample.indices, axis=0)) for sample in samples]
    return result
