"""The failure rates of the thesis's sample counts, on a matrix with one-hot columns."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from .... import coherence, gram, stable_rank
from ...._lib.checks import Array
from ..._chapter import Chapter
from ..._verdicts import fails_at_most, within
from .. import section

#: For each trial, whether it failed.
Failures = NDArray[np.bool_]
#: Runs trials with so many samples, drawn in the named way.
Test = Callable[[float, str, np.random.Generator], Failures]
EITHER = ["uniform, replacement", "uniform, no replacement"]


def rate_claim(
    chapter: Chapter,
    id: str,
    source: str,
    subject: str,
    delta: float,
    failed: Sequence[Failures],
    what: str,
    wrong: Sequence[Failures],
) -> None:
    """Each set of trials in `failed` must keep delta, and each in `wrong` must break it."""
    chapter.claim(
        f"holodnak-{id}",
        source,
        rf"{subject} fails on one-hot columns at a rate of at most $\delta$.",
        published=f"at most {delta}",
        ours=max(trials.mean() for trials in failed),
        tolerance=r"not above $\delta$ at 99.9% confidence, for each way of sampling",
        holds=all(fails_at_most(trials, delta) for trials in failed),
        control={"what": what, "rejected": not any(fails_at_most(t, delta) for t in wrong)},
    )


@section("the two-norm bounds on a hard matrix")
def hard_matrix(
    chapter: Chapter,
    Q: Array,
    eps: float,
    delta: float,
    failures: Mapping[str, Sequence[Failures]],
) -> None:
    """Judge each theorem's failures with and without beta, and try leverage probabilities."""
    for id, subject in [
        ("2.5-sampled", f"The printed count with the rank, here {len(Q)},"),
        ("2.6", "The count with the stable rank alone"),
        ("2.17", "The error bound with the stable rank alone"),
    ]:
        source = f"Theorem {id.removesuffix('-sampled')}"
        failed, wrong = failures[source]
        what = r"the formula without $\beta$"
        rate_claim(chapter, f"theorem-{id}", source, subject, delta, [failed], what, [wrong])
    m, rng = len(Q), chapter.rng("leverage counts")
    # One dominant row makes the stable rank small, and leaves the leverage scores as they were.
    graded = np.r_[1, np.full(m - 1, 0.01)][:, None] * np.eye(m)
    counts = [
        gram.samples_for_leverage_sampling(m, eps, delta, as_printed=True),
        gram.samples_for_gram_error(stable_rank(graded), eps, delta, rank=m, as_printed=True),
    ]
    by_rank, by_stable_rank = (
        gram.gram_errors(graded, counts, 400, probabilities="leverage", rng=rng) > eps
    )
    one_hot = gram.gram_errors(Q, counts[:1], 200, probabilities="leverage", rng=rng)[0] > eps
    rate_claim(
        chapter,
        "theorem-2.7",
        "Theorem 2.7",
        "The printed count for leverage probabilities",
        delta,
        [by_rank, one_hot],
        "the stable rank in place of the rank",
        [by_stable_rank],
    )


@section("singular values of a sample")
def singular_values(
    chapter: Chapter,
    Q: Array,
    eps: float,
    delta: float,
    trials: Mapping[str, tuple[Sequence[Failures], Sequence[Failures]]],
    ill_conditioned: Test,
) -> None:
    """Judge each theorem's failures with the right counts and without beta, and the constants."""
    for number, subject in [
        ("2.8", r"Bernstein's count for $\sigma_m(QS)$"),
        ("2.9", r"Chernoff's count for $\sigma_m(QS)$"),
        ("2.10", r"Bernstein's count for $\kappa(QS)$"),
        ("2.11", r"Chernoff's count for $\kappa(QS)$"),
    ]:
        source = f"Theorem {number}"
        failed, wrong = trials[source]
        what = "uniform sampling with the count for optimal probabilities"
        rate_claim(chapter, f"theorem-{number}", source, subject, delta, failed, what, wrong)
    m, rng = len(Q), chapter.rng("earlier condition count")
    count = 3 * Q.shape[1] * coherence(Q.T) * np.log(2 * m / delta) / eps**2
    rate_claim(
        chapter,
        "section-2.1.3",
        "§2.1.3",
        r"The earlier count $3 n \mu \ln(2m/\delta) / \epsilon^2$ for $\kappa(QS)$",
        delta,
        [ill_conditioned(count, sampling, rng) for sampling in EITHER],
        "a fifth of the samples",
        [ill_conditioned(count / 5, sampling, rng) for sampling in EITHER],
    )
    _example_counts(chapter)
    _constants(chapter)


def _condition_counts(delta: float) -> Array:
    kinds = ("bernstein", "chernoff")
    return np.array(
        [gram.samples_for_condition_number(100, 0.1, delta, inequality=k) for k in kinds]
    )


def _example_counts(chapter: Chapter) -> None:
    counts, printed = _condition_counts(0.01), [1.43e5, 1.57e5]
    chapter.claim(
        "holodnak-section-2.6.2-counts",
        "§2.6.2",
        r"The counts of Theorems 2.10 and 2.11 at $m = 100$, $\epsilon = 0.1$, $\delta = 0.01$.",
        published=printed,
        right=[1.90e5, 2.05e5],
        ours=counts,
        labels=["Theorem 2.10", "Theorem 2.11"],
        tolerance=r"0.5%; the printed counts must reappear at $\delta = 0.1$",
        holds=within(counts, [1.90e5, 2.05e5], 1.005)
        and within(_condition_counts(0.1), printed, 1.005),
        control={"what": "the printed counts", "rejected": not within(counts, printed, 1.005)},
    )


def _constants(chapter: Chapter) -> None:
    # The constants, recovered from counts so large that rounding them up does not matter.
    big, grid = 10**9, np.linspace(0.001, 0.999, 200)
    c0, c1, c2 = (
        np.array(
            [count(big, e, inequality=kind) * e**2 / big / np.log(sides * big / 0.01) for e in grid]
        )
        for count, kind, sides in [
            (gram.samples_for_condition_number, "bernstein", 1),
            (gram.samples_for_smallest_singular_value, "chernoff", 1),
            (gram.samples_for_condition_number, "chernoff", 2),
        ]
    )
    ranges, published = (
        np.array([[c.min(), c.max()] for c in (c0, c1, c2)]),
        [[2, 2.7], [1, 2], [2, 2.6]],
    )
    chapter.claim(
        "holodnak-constants",
        "Theorems 2.5, 2.9, 2.11",
        "The constants $c_0$, $c_1$ and $c_2$ lie in 2 to 2.7, 1 to 2, and 2 to 2.6.",
        published="2 to 2.7, 1 to 2, 2 to 2.6",
        ours=[f"{low:.3f} to {high:.3f}" for low, high in ranges],
        labels=["$c_0$", "$c_1$", "$c_2$"],
        tolerance="inside the published ranges",
        holds=((ranges - published) * [1, -1] >= 0).all(),
        control={
            "what": "$c_1$ and $c_2$ exchanged",
            "rejected": not ((ranges[[0, 2, 1]] - published) * [1, -1] >= 0).all(),
        },
    )
    chapter.claim(
        "holodnak-section-2.6.2-constants",
        "§2.6.2",
        "Theorem 2.11 has a smaller constant than Theorem 2.10.",
        published=r"$c_2 \le c_1$",
        right=r"$c_2 \le c_0$",
        ours=f"$c_2 / c_1$ reaches {(c2 / c1).max():.3f}, "
        f"and $c_2 / c_0$ only {(c2 / c0).max():.3f}",
        tolerance=r"the right form holds, and the printed one fails, at 200 values of $\epsilon$",
        holds=(c2 <= c0).all() and (c2 > c1).all(),
        control={"what": "the printed form", "rejected": not (c2 <= c1).all()},
    )
