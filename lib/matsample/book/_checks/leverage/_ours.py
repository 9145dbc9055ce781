"""What the library promises beyond the thesis: bounds of all orders, and accurate tiny scores."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...._lib.checks import Array
from ..._chapter import Chapter
from ..._numbers import tex
from .. import section
from ._factors import Case
from ._scope import above_round_off


@section("when first order is enough")
def first_order(chapter: Chapter, sweeps: Mapping[str, Array], cases: Sequence[Case]) -> None:
    """Judge each sweep's ratios to the two kinds of bound, and its counts of warnings.

    `cases` are those of all the sweeps, in order. A ratio is NaN outside a theorem's hypothesis.
    """
    found = np.hstack(list(sweeps.values()))
    judged = ~np.isnan(found[0]) & [above_round_off(*case) for case in cases]
    first, full, warned = found[:, judged]
    loosest, proved, silent = (x.max(initial=0) for x in (first, full, first[warned == 0]))
    unless = None if judged.any() else "every perturbation is too large, or lost in round-off"
    left_out = ""
    if judged.any() and (count := np.sum(~judged)):
        left_out = f" This leaves out {count} perturbations, as too large, or lost in round-off."
    chapter.claim(
        "matsample-leverage-all-orders",
        "the leverage bounds with all_orders=True",
        "The ratio of a score's change to its bound of all orders is at most 1, also for large "
        f"perturbations.{left_out}",
        published="at most 1",
        ours=proved,
        tolerance="at most 1.001, for round-off",
        holds=proved <= 1.001,
        unless=unless,
        control={"what": "the first-order bounds", "rejected": loosest > 1.001},
    )
    chapter.claim(
        "matsample-leverage-first-order-warning",
        "the first-order leverage bounds",
        "In calls that do not warn, the ratio of a score's change to its first-order bound is at "
        f"most 1.1.{left_out}",
        published="at most 1.1",
        ours=silent,
        tolerance="at most 1.1",
        holds=silent <= 1.1,
        unless=unless or ("every call warned" if warned.all() else None),
        control={
            "what": "all calls within the theorems' hypotheses",
            "rejected": loosest > 1.1,
        },
    )


@section("round-off")
def round_off(chapter: Chapter, errors: Mapping[str, Array], conditions: Array) -> None:
    """Judge each method's relative errors, given by trial, condition number and row."""

    def excess(method: str) -> float:
        return float(np.median(errors[method].max(axis=2) / errors["QR, sorted"].max(axis=2)))

    chapter.claim(
        "matsample-leverage-tiny-scores",
        "leverage_scores",
        "With no sorting, the largest relative error of any score is within 10 times that of QR "
        "with sorted rows. Ours is the median ratio over matrices with graded rows and condition "
        f"numbers up to ${tex(float(max(conditions)))}$.",
        published="about 1, with no sorting",
        ours=excess("leverage_scores"),
        tolerance="at most 10",
        holds=excess("leverage_scores") <= 10,
        control={"what": "QR with the rows as they come", "rejected": excess("QR") > 10},
    )
