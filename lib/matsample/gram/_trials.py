"""Repeated runs of the estimator, measured against the exact product."""

from typing import Any

import numpy as np

from .._blocks import dense
from .._checks import Array, MatrixLike, Seed, as_count, as_generator
from .._threads import parallel_map
from ..sampling import draw
from ._probabilities import Columns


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
    columns.rows = np.ascontiguousarray(dense(columns.rows))
    exact = columns.gram(columns.everything())
    norm = np.linalg.eigvalsh(exact)[-1]

    def errors(job: tuple[int, np.random.Generator]) -> list[float]:
        count, generator = job
        samples = (draw(columns.p, count, rng=generator) for _ in range(runs))
        return [np.abs(np.linalg.eigvalsh(columns.gram(s) - exact)).max() / norm for s in samples]

    generators = as_generator(rng).spawn(len(counts))
    return np.array(parallel_map(errors, zip(counts, generators, strict=True)))
