"""The bounds that look at each row (§3.2.2), and the expansion that proves them."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .... import leverage
from ...._lib.checks import Array
from ..._chapter import Chapter
from ..._verdicts import within
from .. import section
from ._factors import Case, polar_factors, qr_factors, row_sizes, shear, total_size
from ._judging import BLOCKS, EXTREMES, Measure, bound_claim, draws_claim, without_kappa
from ._scope import FIRST_ORDER, PROJECTED
from ._settings import unlike_figure_3_2

_Factors: TypeAlias = Callable[[Array], tuple[Array, Array]]


@section("perturbations seen row by row")
def rowwise(
    chapter: Chapter,
    change: Measure,
    *,
    hard: Sequence[Case],
    shrunken: Sequence[Case],
    cases: tuple[Sequence[Case], Sequence[Case]],
    medians: tuple[Array, Array],
    example: tuple[Array, Array, Array],
) -> None:
    """Judge Theorems 3.2, 3.3 and 3.5, and Figure 3.2.

    `cases` and `medians` hold the draws of the figure's two panels. `example` is the thesis's
    4 × 2 matrix, with its perturbation before and after projection.
    """
    plotted, unless = [draws[0] for draws in cases], unlike_figure_3_2(*cases)
    _theorems(chapter, change, hard, shrunken, plotted, unless)
    _figure(chapter, cases, medians, unless)
    _example(chapter, *example)
    _expansion(chapter, "holodnak-theorem-3.5", "Theorem 3.5", "QR", qr_factors, 1, hard)
    _expansion(chapter, "holodnak-section-3.2-polar", "§3.2", "polar", polar_factors, 0.5, hard)


def _theorems(
    chapter: Chapter,
    change: Measure,
    hard: Sequence[Case],
    shrunken: Sequence[Case],
    plotted: Sequence[Case],
    unlike_figure: str | None,
) -> None:
    bound_claim(
        chapter,
        "holodnak-theorem-3.2",
        "Theorem 3.2" if unlike_figure else "Theorem 3.2, Figure 3.2",
        "A score's change obeys the row-wise bound, under small random and steepest perturbations.",
        cases=[*hard, *plotted],
        scope=FIRST_ORDER,
        observed=change,
        bound=leverage.rowwise_bound,
        wrong={
            "the local term alone": lambda M, E: 2 * np.linalg.cond(M) * row_sizes(M, E),
            "the global term alone": lambda M, E: 2 * np.sqrt(2) * total_size(M, E),
            **without_kappa(leverage.rowwise_bound),
        },
    )
    bound_claim(
        chapter,
        "holodnak-theorem-3.3",
        "Theorem 3.3",
        "A score's change obeys the projected bound, also with $A$ shrunk inside its range.",
        cases=[*hard, *shrunken, *plotted],
        scope=PROJECTED,
        observed=change,
        bound=leverage.projected_bound,
        wrong={
            "Theorem 3.2's constant 2 in place of 4": lambda M, E: (
                leverage.projected_bound(M, E) / 2
            )
        },
    )


def _figure(
    chapter: Chapter,
    cases: tuple[Sequence[Case], Sequence[Case]],
    medians: tuple[Array, Array],
    unless: str | None,
) -> None:
    draws_claim(
        chapter,
        "holodnak-figure-3.2-a",
        "Figure 3.2(a)",
        "The median change is $10^{-8}$ or more in the perturbed block, and $10^{-12}$ to "
        "$10^{-10}$ in the others.",
        published="1e-12 to 1e-10, but 1e-8 or more in the third",
        draws=medians[0],
        tolerance="inside these ranges",
        fits=lambda draw: draw[2] >= 1e-8 and within(draw[[0, 1, 3]], 1e-11, 10),
        unless=unless,
        labels=BLOCKS,
    )
    draws_claim(
        chapter,
        "holodnak-figure-3.2-b",
        "Figure 3.2(b)",
        "The median change is $10^{-10}$ to $10^{-9}$ in every block.",
        published="1e-10 to 1e-9",
        draws=medians[1],
        tolerance="inside this range",
        fits=lambda draw: draw.min() >= 1e-10 and draw.max() <= 1e-9,
        unless=unless,
        labels=BLOCKS,
    )

    def levels(bound: Measure) -> list[Any]:
        both = zip(cases[0][:5], cases[1], strict=False)  # they hardly vary from draw to draw
        return [] if unless else [np.quantile([bound(*a), bound(*b)], [0, 1]) for a, b in both]

    draws_claim(
        chapter,
        "holodnak-figure-3.2-bound",
        "Figure 3.2",
        "The bound stays near $10^{-7}$ in both panels.",
        published=1e-7,
        draws=levels(leverage.rowwise_bound),
        tolerance="a factor of 10",
        fits=lambda extremes: within(extremes, 1e-7, 10),
        unless=unless,
        labels=EXTREMES,
        wrong=("the bound of Theorem 3.1", levels(leverage.normwise_bound)),
    )


def _example(chapter: Chapter, basis: Array, perturbation: Array, projected: Array) -> None:
    theirs = np.array([[1, 1], [1, -1], [1, 1], [1, -1]]) / 2, np.outer([1, 0, 0, 0], [1, 1])
    same = all(map(np.array_equal, (basis, perturbation), theirs))
    printed = np.outer([1, 0, 1, 0], [0.5, 0.5])
    chapter.claim(
        "holodnak-section-3.2.2",
        "§3.2.2",
        "The third row of the projected perturbation in the example.",
        published=printed[2],
        right=[-0.5, -0.5],
        ours=projected[2] if same else None,
        tolerance="orthogonal to the range of $A$; the sign does not affect the example's point",
        holds=same and np.allclose(basis.T @ projected, 0) and np.allclose(projected[2], -0.5),
        unless=None if same else "the matrix or its perturbation is not the one in the source",
        control={"what": "the printed matrix", "rejected": bool((theirs[0].T @ printed).any())},
        labels=["column 1", "column 2"],
    )


def _terms(factors: _Factors, M: Array, E: Array) -> tuple[Array, Array, Array]:
    """The change of the orthonormal factor, and the local and global terms that predict it."""
    (Q, R), (Q_new, R_new) = factors(M), factors(M + E)
    return Q_new - Q, E @ np.linalg.inv(R), Q @ (R_new - R) @ np.linalg.inv(R)


def _order(factors: _Factors, M: Array, weight: float) -> float:
    """The power of the perturbation's size at which the expansion's remainder falls."""
    E = np.arange(M.size).reshape(M.shape) * np.linalg.norm(M, -2)
    terms = [_terms(factors, M, size * E) for size in (1e-4, 1e-5)]
    first, second = (np.linalg.norm(dQ - one + weight * two) for dQ, one, two in terms)
    return float(np.log10(first / second))


def _expansion(
    chapter: Chapter,
    id: str,
    source: str,
    name: str,
    factors: _Factors,
    wrong_constant: float,
    hard: Sequence[Case],
) -> None:
    M = hard[-1][0]
    order = _order(factors, M, 1)
    chapter.claim(
        id,
        source,
        f"Linearizing the change of the {name} factors leaves a remainder of order 2.",
        published=2,
        ours=order,
        tolerance="0.05",
        holds=abs(order - 2) < 0.05,
        control={"what": "no global term", "rejected": abs(_order(factors, M, 0) - 2) >= 0.05},
    )
    stretch = M, M * np.array([0, 1e-6])  # of the weaker column
    bound_claim(
        chapter,
        f"{id}-norm",
        source,
        rf"The global term of the {name} expansion is at most "
        r"$\sqrt2\, \|\Delta A\|_F \|A^\dagger\|_2$.",
        cases=[*hard, stretch, shear(hard[0][0], 1e-6)],
        scope=FIRST_ORDER,
        observed=lambda M, E: np.linalg.norm(_terms(factors, M, E)[2]),
        bound=lambda M, E: np.sqrt(2) * total_size(M, E),
        wrong={
            rf"{wrong_constant} in place of $\sqrt2$": lambda M, E: (
                wrong_constant * total_size(M, E)
            )
        },
    )
