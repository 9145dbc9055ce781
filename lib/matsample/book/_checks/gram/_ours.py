"""What the library promises beyond the thesis: error bounds that keep their failure rate."""

from collections.abc import Mapping, Sequence

import numpy as np

from .... import approximate_gram, gram
from ...._lib.checks import Array
from ....sampling import draw, norm_probabilities
from ..._chapter import Chapter
from ..._verdicts import fails_at_most
from .. import section
from ._one_hot import Failures
from ._scope import spelled


def _relative_errors(A: Array, estimates: Sequence[Array]) -> Array:
    exact = A @ A.T
    errors = np.abs(np.linalg.eigvalsh(np.array(estimates) - exact)).max(axis=1)
    return np.asarray(errors / np.linalg.eigvalsh(exact)[-1])


def _plain_bootstrap_misses(A: Array, eps: float, rng: np.random.Generator) -> bool:
    """The control: double the sample until 20 resamples stray from it by at most eps."""
    p, count = norm_probabilities(A), 256
    while True:
        sample = draw(p, count, rng=rng)
        Y = A[:, sample.indices] * np.sqrt(sample.weights)
        resamples = [Z @ Z.T for Z in (Y[:, rng.integers(count, size=count)] for _ in range(20))]
        if (estimate := _relative_errors(Y, resamples).max()) <= eps:
            return bool(_relative_errors(A, [Y @ Y.T])[0] > estimate + 1e-12)
        count *= 2


@section("error bounds of the library")
def error_estimates(
    chapter: Chapter,
    missed: Mapping[str, Failures],
    hard: Mapping[str, Array],
    tolerances: Mapping[str, float],
    delta: float,
) -> None:
    """Judge each matrix's misses, with a plain bootstrap on the hard matrices as the control."""
    rng = chapter.rng("plain bootstrap")
    plain = [
        [
            _plain_bootstrap_misses(A, tolerances[name], rng)
            for _ in range(30 if len(A) < 100 else 6)
        ]
        for name, A in hard.items()
    ]
    fewest = min(map(len, missed.values()))
    blind = fails_at_most([True] * fewest, delta)
    chapter.claim(
        "matsample-gram-coverage",
        "gram_to_tolerance",
        f"The error exceeds its estimate in at most {100 * delta:g}% of runs, "
        f"on each of the {spelled(len(missed))} matrices tried.",
        published=f"at most {delta}",
        ours=max(found.mean() for found in missed.values()),
        tolerance=r"not above $\delta$ at 99.9% confidence, on each matrix",
        holds=all(fails_at_most(found, delta) for found in missed.values()),
        control={
            "what": f"a plain bootstrap, on each of the {spelled(len(hard))} hard matrices",
            "rejected": not any(fails_at_most(found, delta) for found in plain),
        },
        unless=f"the trials on a matrix, only {fewest}, could not refute it" if blind else None,
    )
    A, rng = np.array([[1.0, 0]]), chapter.rng("proved bound")
    estimates = [
        approximate_gram(A, 1, delta=0.85, probabilities="uniform", rng=rng) for _ in range(100)
    ]
    true = _relative_errors(A, [e.matrix for e in estimates])
    exceeded = true > [e.error_bound for e in estimates]
    chapter.claim(
        "matsample-gram-proved-bound",
        "approximate_gram",
        r"The proved bound keeps $\delta = 0.85$ on the counterexample to Theorem 2.14.",
        published="at most 0.85",
        ours=exceeded.mean(),
        tolerance=r"not above $\delta$ at 99.9% confidence",
        holds=fails_at_most(exceeded, 0.85),
        control={
            "what": "Theorem 2.14 as printed",
            "rejected": not fails_at_most(
                true > gram.gram_error_bound(1, 1, 0.85, rank=1, beta=0.5, as_printed=True), 0.85
            ),
        },
    )
