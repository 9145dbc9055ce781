"""The condition numbers that repeated uniform samples lead to."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._lib.checks import EPS, Array, MatrixLike, Seed, as_count, as_generator
from .._lib.threads import spans
from .._linalg.factor import check_full_rank, factor
from ._samplers import checked_count, draw_indices, multiplicities

#: Above this ratio of its extreme eigenvalues, a Gram matrix gives the condition number accurately.
_TRUSTED = 1e-4
_ENTRIES = 1 << 20


def _by_svd(rows: Array) -> float:
    if len(rows) < rows.shape[1]:
        return np.inf
    sigma = np.linalg.svd(rows, compute_uv=False)
    return float(sigma[0] / sigma[-1]) if sigma[-1] > len(rows) * EPS * sigma[0] else np.inf


def _condition_numbers(grams: Array, rows_of: Callable[[int], Array]) -> Array:
    """From a stack of Gram matrices, and from the rows themselves where those cannot tell."""
    eigenvalues = np.linalg.eigvalsh(grams)
    least, largest = eigenvalues[:, 0], eigenvalues[:, -1]
    trusted = least > _TRUSTED * largest
    result = np.sqrt(np.divide(largest, least, out=np.ones(len(least)), where=trusted))
    if not trusted.all():
        result[~trusted] = [_by_svd(rows_of(run)) for run in np.flatnonzero(~trusted).tolist()]
    return result


def _from_multiplicities(rows: Array, repeats: Any) -> Array:
    """One for each row of `repeats`, which says how often each of the rows is taken."""
    n = rows.shape[1]
    if n <= len(repeats):  # one product with all the rows' outer products then takes less room
        outer = (rows.T[:, None] * rows.T).reshape(n * n, -1)
        grams = (repeats @ outer.T).reshape(-1, n, n)
    else:
        grams = rows.T * repeats.astype(float)[:, None] @ rows
    return _condition_numbers(grams, lambda run: np.repeat(rows, repeats[run], axis=0))


def _from_draws(Q: Array, count: int, sampler: str, runs: int, rng: np.random.Generator) -> Array:
    if sampler == "with-replacement":
        stack = Q.take(rng.integers(len(Q), size=(runs, count)), axis=0)
        return _condition_numbers(stack.transpose(0, 2, 1) @ stack, lambda run: stack[run])
    samples = [Q.take(draw_indices(len(Q), count, sampler, rng), axis=0) for _ in range(runs)]
    return _condition_numbers(np.array([S.T.dot(S) for S in samples]), lambda run: samples[run])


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
    generator, runs, found = as_generator(rng), as_count(runs, "runs"), factor(A)
    m, n = found.tall.source.shape
    counts = [checked_count(m, count, "counts", sampler) for count in counts]
    check_full_rank(found.rank, n)
    Q = np.ascontiguousarray(found.basis())
    nonzero, result = Q[Q.any(axis=1)], np.empty((len(counts), runs))
    for count, row in zip(counts, result, strict=True):
        few = len(nonzero) <= min(count // 4, m // 10)  # then it is quicker to follow them alone
        entries = n * max(len(nonzero) if few else count, n)
        for group in spans(runs, max(1, _ENTRIES // entries)):
            size = len(row[group])
            if few:
                repeats = multiplicities(m, len(nonzero), count, sampler, size, generator)
                row[group] = _from_multiplicities(nonzero, repeats)
            else:
                row[group] = _from_draws(Q, count, sampler, size, generator)
    return result
