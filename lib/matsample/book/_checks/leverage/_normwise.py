"""The test matrices, and the bound for any perturbation (§3.2.1)."""

from collections.abc import Sequence

import numpy as np

from .... import leverage
from ...._lib.checks import Array
from ..._chapter import Chapter
from ..._verdicts import within
from .. import section
from ._factors import Case, qr_factors, shear, spectral_size, total_size
from ._judging import BLOCKS, EXTREMES, Measure, bound_claim, draws_claim, without_kappa
from ._scope import FULL_RANK, NORMWISE
from ._settings import unlike_figure_3_1, unlike_matrices


@section("the test matrices")
def matrices(
    chapter: Chapter, A: Array, condition: float, scores: Array, kappas: Sequence[float]
) -> None:
    """Judge the scores of each draw of A, and the condition number of each draw of B."""
    draws_claim(
        chapter,
        "holodnak-equation-3.1",
        "(3.1)",
        "The scores of $A$ run from about $10^{-10}$ to about $0.1$.",
        published=[1e-10, 1e-1],
        draws=np.quantile(scores, [0, 1], axis=1).T,
        tolerance="a factor of 10",
        fits=lambda extremes: within(extremes, [1e-10, 0.1], 10),
        unless=unlike_matrices(A),
        labels=EXTREMES,
    )
    draws_claim(
        chapter,
        "holodnak-equation-3.3",
        "(3.3)",
        "The condition number of $B$ is about $10^5$.",
        published=1e5,
        draws=kappas,
        tolerance="the same nearest power of ten",
        fits=lambda kappa: round(np.log10(kappa)) == 5,
        unless=unlike_matrices(A, condition),
    )


def _lemma_bound(M: Array, E: Array) -> float:
    return float((1 + np.sqrt(2)) * total_size(M, E) / (1 - spectral_size(M, E)))


@section("any perturbation")
def normwise(
    chapter: Chapter,
    change: Measure,
    hard: Sequence[Case],
    general: Sequence[Sequence[Case]],
    medians: Array,
) -> None:
    """Judge Theorem 3.1, its lemma, and Figure 3.1.

    `general` holds the draws of each panel, and `medians` their changes by panel, draw and block.
    """
    unless, small, large = unlike_figure_3_1(general), medians[0], medians[-1]
    bound_claim(
        chapter,
        "holodnak-theorem-3.1",
        "Theorem 3.1" if unless else "Theorem 3.1, Figure 3.1",
        "A score's change obeys the normwise bound, under random and steepest perturbations.",
        cases=[*hard, *(draws[0] for draws in general)],
        scope=NORMWISE,
        observed=change,
        bound=leverage.normwise_bound,
        wrong=without_kappa(leverage.normwise_bound),
    )
    bound_claim(
        chapter,
        "holodnak-lemma-3.1",
        "Lemma 3.1",
        r"$\|\Delta Q\|_F$ obeys Sun's bound, under shears and steepest perturbations.",
        cases=[*hard, *(shear(hard[0][0], size) for size in (1e-6, 0.5, 0.9))],
        scope=FULL_RANK,
        observed=lambda M, E: np.linalg.norm(qr_factors(M + E)[0] - qr_factors(M)[0]),
        bound=_lemma_bound,
        wrong={r"1 in place of $1 + \sqrt2$": lambda M, E: _lemma_bound(M, E) / (1 + np.sqrt(2))},
    )
    draws_claim(
        chapter,
        "holodnak-figure-3.1-a",
        "Figure 3.1(a)",
        r"At $\epsilon_F = 10^{-8}$, the median change is about $10^{-5}$ for the smallest scores, "
        "and $10^{-9}$ for the largest.",
        published=[1e-5, 1e-9],
        draws=small[:, [0, 3]],
        tolerance="a factor of 10",
        fits=lambda medians: within(medians, [1e-5, 1e-9], 10),
        unless=unless,
        labels=["smallest scores", "largest scores"],
    )
    draws_claim(
        chapter,
        "holodnak-figure-3.1-b",
        "Figure 3.1(b)",
        "Noise 1000 times larger makes the median change of each block 1000 times larger.",
        published=1000,
        draws=None if unless else large / small,
        tolerance="a factor of 2",
        fits=lambda growth: within(growth, 1000, 2),
        unless=unless,
        labels=BLOCKS,
    )
    draws_claim(
        chapter,
        "holodnak-figure-3.1-accuracy",
        "Figure 3.1(b)",
        r"At $\epsilon_F = 10^{-5}$, the median change of the 250 smallest scores is of order 1.",
        published="no accuracy is left",
        draws=large[:, 0],
        tolerance="at least 0.1",
        fits=lambda median: median >= 0.1,
        unless=unless,
    )
