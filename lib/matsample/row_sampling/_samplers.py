"""The four ways to sample rows uniformly (§3), and the condition numbers they lead to."""

from typing import Any

import numpy as np

from .._checks import EPS, Array, MatrixLike, Seed, as_array, as_choice, as_count, as_generator
from .._tall import factor_tall, transform
from ..sampling import Sample

SAMPLERS = ("without-replacement", "with-replacement", "bernoulli", "binomial")


def sample_rows(
    m: int, samples: int, sampler: str = "with-replacement", *, rng: Seed = None
) -> Sample:
    """Sample uniformly from m rows, with weights that make ``S.T @ S`` estimate the identity.

    Parameters
    ----------
    m : int
    samples : int
        The number of rows; for the last two samplers, its expectation.
    sampler : {"without-replacement", "with-replacement", "bernoulli", "binomial"}
        ``"bernoulli"`` keeps each row with probability ``samples / m``. ``"binomial"`` picks the
        same sets with the same probabilities by drawing their size first, and, as in the paper,
        takes its weight from the size drawn. Either can return no rows.
    rng : seed or Generator, optional

    Examples
    --------
    >>> sample_rows(6, 3, "without-replacement", rng=0).weights
    array([2., 2., 2.])
    """
    m, generator = as_count(m, "m"), as_generator(rng)
    as_choice(sampler, "sampler", SAMPLERS)
    count = as_count(samples, "samples", 1, None if sampler == "with-replacement" else m)
    if sampler == "with-replacement":
        indices = generator.integers(m, size=count)
    elif sampler == "bernoulli":
        indices = np.flatnonzero(generator.random(m) < count / m)
    else:
        count = int(generator.binomial(m, count / m)) if sampler == "binomial" else count
        indices = generator.choice(m, count, replace=False)
    return Sample(indices, np.full(len(indices), m / max(count, 1)))


def _condition_number(rows: Array) -> float:
    if len(rows) < rows.shape[1]:
        return np.inf
    eigenvalues = np.linalg.eigvalsh(rows.T @ rows)
    if eigenvalues[0] > 1e-4 * eigenvalues[-1]:
        return float(np.sqrt(eigenvalues[-1] / eigenvalues[0]))
    sigma = np.linalg.svd(rows, compute_uv=False)
    return float(sigma[0] / sigma[-1]) if sigma[-1] > len(rows) * EPS * sigma[0] else np.inf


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
    A, generator = as_array(A, "A", 2), as_generator(rng)
    counts, runs = [as_count(count, "counts") for count in counts], as_count(runs, "runs")
    tall = factor_tall(A) if A.shape[0] >= A.shape[1] else None
    if tall is None or tall.rank < A.shape[1]:
        raise ValueError("A must have full column rank")
    Q = transform(A, tall.scale, tall.factors)
    result = np.empty((len(counts), runs))
    for i, run in np.ndindex(result.shape):
        rows = sample_rows(len(Q), counts[i], sampler, rng=generator).indices
        result[i, run] = _condition_number(Q.take(rows, axis=0))
    return result
