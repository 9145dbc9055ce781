"""What the library promises beyond the thesis: error bounds that keep their failure rate."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.stats import binom

from .... import approximate_gram, gram
from ...._lib.checks import Array
from ....sampling import draw, norm_probabilities
from ..._chapter import Chapter
from ..._verdicts import fails_at_most
from .. import section
from ._one_hot import Failures, keep
from ._scope import spelled

#: The control covers so much less often than it claims, such as 80% for 95%, and has this luck.
_SHORTFALL, _LUCK = 0.15, 1e-4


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
        picks, estimate = [rng.integers(count, size=count) for _ in range(20)], 0.0
        for some in (picks[:1], picks[1:4], picks[4:]):  # too small a sample soon shows it
            if estimate <= eps:
                errors = _relative_errors(Y, [Z @ Z.T for Z in (Y[:, pick] for pick in some)])
                estimate = max(estimate, errors.max())
        if estimate <= eps:
            return bool(_relative_errors(A, [Y @ Y.T])[0] > estimate + 1e-12)
        count *= 2


def _covers(missed: Sequence[Failures], delta: float) -> bool:
    """Each matrix's trials must keep delta. Few trials refute little, so their union must too."""
    return keep([*missed, np.concatenate(missed)], delta)


def coverage_claim(
    chapter: Chapter, missed: Mapping[str, Failures], delta: float, plain: Sequence[Failures]
) -> None:
    """Judge each matrix's misses. `plain` has those of a plain bootstrap on the hard matrices."""
    fewest, most = min(map(len, missed.values())), max(map(len, missed.values()))
    blind, rate = fails_at_most([True] * fewest, delta), min(delta + _SHORTFALL, 1)
    # Whatever a method does, its misses on one matrix are binomial. These are improbably few.
    lucky = np.arange(most) < binom.ppf(_LUCK, most, rate)
    chapter.claim(
        "matsample-gram-coverage",
        "gram_to_tolerance",
        f"The error exceeds its estimate in at most {100 * delta:g}% of runs, "
        f"on each of the {spelled(len(missed))} matrices tried.",
        published=f"at most {delta}",
        ours=max(found.mean() for found in missed.values()),
        tolerance=r"not above $\delta$ at 99.9% confidence, on each matrix and on all together",
        holds=_covers(list(missed.values()), delta),
        control={
            "what": f"a method whose true coverage is {100 - 100 * rate:.3g}%, in {most} trials so "
            f"lucky that one run in {1 / _LUCK:,.0f} has fewer misses; and a plain bootstrap, on "
            f"each of the {spelled(len(plain))} hard matrices",
            "rejected": not any(_covers([found], delta) for found in [lucky, *plain]),
        },
        unless=f"the trials on a matrix, only {fewest}, could not refute it" if blind else None,
    )


def proves_the_least_bound() -> bool:
    """Whether `approximate_gram` has the best corrected theorem, on a matrix where each one is."""
    delta, count = 0.03, 17
    for energies, kind, spread, dimension in [
        ([1, 0.1, 0.1, 0.1], "optimal", 1.3, 4 * 1.3),  # Theorem 2.17
        ([1, 0.9, 0.8], "optimal", 2.7, 2 * 3),  # Theorem 2.14
        ([1, 0.9, 0.8], "uniform", 3, 2 * 3),  # the same, with a beta of 0.9
    ]:
        A = np.diag(np.sqrt(energies))
        gamma = spread * np.log(dimension / delta) / (3 * count)
        found = approximate_gram(A, count, delta=delta, probabilities=kind, rng=0).error_bound
        if not np.isclose(found, gamma + np.sqrt(gamma * (6 + gamma)), rtol=1e-9, atol=0):
            return False
    return True


@section("error bounds of the library")
def error_estimates(
    chapter: Chapter,
    missed: Mapping[str, Failures],
    hard: Mapping[str, Array],
    tolerances: Mapping[str, float],
    delta: float,
) -> None:
    """Judge each matrix's misses, and the proved bound on the counterexample to Theorem 2.14."""
    rng = chapter.rng("plain bootstrap")

    def plain(A: Array, eps: float) -> Failures:
        runs = range(30 if len(A) < 100 else 6)
        return np.array([_plain_bootstrap_misses(A, eps, rng) for _ in runs])

    coverage_claim(chapter, missed, delta, [plain(A, tolerances[name]) for name, A in hard.items()])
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
        tolerance=r"not above $\delta$ at 99.9% confidence; and on three other inputs the bound is "
        "the smaller of those of Theorems 2.14 and 2.17",
        holds=fails_at_most(exceeded, 0.85) and proves_the_least_bound(),
        control={
            "what": "Theorem 2.14 as printed",
            "rejected": not fails_at_most(
                true > gram.gram_error_bound(1, 1, 0.85, rank=1, beta=0.5, as_printed=True), 0.85
            ),
        },
    )
