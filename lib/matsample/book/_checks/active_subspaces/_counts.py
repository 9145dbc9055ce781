"""How many gradients are enough: the counts, and the two tools of their proof."""

import bisect
from typing import Any

import numpy as np
import scipy.stats

from .... import subspaces
from ..._chapter import Chapter
from ..._verdicts import fails_at_most
from .. import section
from . import _errata
from ._judging import control


@section("the bounds on sampled gradients")
def gradient_bounds(chapter: Chapter) -> None:
    """Judge the errata, each on a fixed counterexample, and the proof's tools."""
    _errata.earlier_distance(chapter)
    _errata.matrix_error(chapter)
    _errata.intrinsic_dimension(chapter)
    _bernstein(chapter)
    _perturbation(chapter)


def _bernstein(chapter: Chapter) -> None:
    """Sums of diagonal matrices of random signs, whose tails are known exactly."""
    n, m = 100, np.array([[1], [1000]])  # n terms of order m and norm 1, so that P = n I
    errors = np.arange(12, n + 1, 2)  # from the least that the theorem allows
    tails = -np.expm1(m * np.log1p(-2 * scipy.stats.binom.sf((n + errors) / 2 - 1, n, 0.5)))
    ratios = tails / (4 * m * np.exp(-(errors**2) / 2 / (n + errors / 3)))
    chapter.claim(
        "holodnak-theorem-4.6",
        "Theorem 4.6",
        "The exact tail of a sum of random matrices, over Bernstein's bound, is at most 1.",
        published="at most 1",
        ours=ratios.max(),
        tolerance="at most 1, for matrices of order 1 and 1000",
        holds=ratios.max() <= 1,
        control=control("the bound without the intrinsic dimension", (m * ratios).max() <= 1),
    )


def _perturbation(chapter: Chapter) -> None:
    """Random errors of the largest size that the theorem allows."""
    F = chapter.rng("perturbations").standard_normal((1000, 3, 3))
    F += F.transpose(0, 2, 1)
    F /= 5 * np.linalg.norm(F, 2, axis=(1, 2), keepdims=True)  # a fifth of the gap, which is 1
    leading = np.linalg.eigh(np.diag([2, 1, 1]) + F)[1][:, :, -1]
    worst = (np.linalg.norm(leading[:, 1:], axis=1) / np.linalg.norm(F[:, 1:, 0], axis=1)).max()
    chapter.claim(
        "holodnak-theorem-4.8",
        "Theorem 4.8",
        r"The subspace turns by at most 4 times $\|V_2^T (\hat E - E) V_1\|_2$ over the gap.",
        published="at most 4",
        ours=worst,
        tolerance="at most 4 in each of 1000 perturbations",
        holds=worst <= 4,
        control=control("the constant 1 of first-order theory", worst <= 1),
    )


@section("how many gradients")
def gradient_counts(chapter: Chapter, trials: int) -> None:
    """Judge the counts on gradients along 1000 axes, half of which are a little likelier."""
    eigenvalues = np.repeat([1, 2 / 3], 500)  # the printed count is tightest when the largest is 1
    problem = (eigenvalues, 500, eigenvalues.sum() ** 0.5)
    printed = subspaces.samples_for_subspace(*problem, 0.99, 0.1, as_printed=True)
    corrected = subspaces.samples_for_subspace(*problem, 0.99, 0.1)
    earlier = subspaces.earlier_samples_for_subspace(*problem, 0.79, 0.1)

    def failed(count: int) -> Any:
        rng = chapter.rng(f"axes {count}")
        hits = rng.multinomial(count, eigenvalues / eigenvalues.sum(), trials)
        return hits[:, :500].min(axis=1) <= hits[:, 500:].max(axis=1)

    ladder = np.geomspace(1e4, 1e7, 128).astype(int).tolist()
    needed = ladder[bisect.bisect(ladder, False, key=lambda n: bool(failed(n).mean() <= 0.1))]
    for id, source, which, count, factor in [
        ("holodnak-theorem-4.5", "Theorem 4.5", "printed", printed, 25),
        ("matsample-subspace-count", "our form of Holodnak's Theorem 4.5", "lower", corrected, 25),
        ("matsample-earlier-count", "our form of Holodnak's Theorem 4.4", "earlier", earlier, 48),
    ]:
        failures = failed(count)
        chapter.claim(
            id,
            source,
            f"The {which} count of gradients gives a subspace within the stated distance.",
            published="failure rate at most 0.1",
            ours=f"rate {failures.mean():.2g} with {count:,} gradients; about {needed:.1e} suffice",
            tolerance="an exact binomial test",
            holds=fails_at_most(failures, 0.1),
            control=control(
                f"the count without its factor {factor}",
                fails_at_most(failed(count // factor), 0.1),
            ),
            slack=count / needed,
        )
