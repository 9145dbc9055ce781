"""The sampled condition numbers of Figures 1 to 3."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .... import row_sampling
from ...._lib.checks import Array
from ..._chapter import Chapter
from ..._verdicts import fails_at_most, within
from .. import other_setting, section
from ._counts import coherence_counts
from ._extremes import Chance, extreme_claim, last_range, share_range
from ._paper import (
    DELTA,
    RUNS,
    THREE,
    THREE_LABELS,
    M,
    N,
    Panel,
    Panels,
    figure_settings,
    many_zeros,
    one_large,
)

#: With fewer samples, chance alone can part two medians by more than the tolerance.
_FOR_A_MEDIAN = 200


def _full_rank(panels: Panels) -> Array:
    return np.concatenate([p.kappa[np.isfinite(p.kappa)] for p in panels.values()])


def _rarely_above(kappa: Array, limit: float) -> bool:
    # At this rate, one experiment in a thousand would never exceed the limit.
    return fails_at_most(kappa > limit, np.log(1000) / len(kappa))


def _repeats(panels: Panels) -> str | None:
    panel = next(iter(panels.values()))
    stride = np.diff(panel.counts).max(initial=1)
    return other_setting(
        {"the number of runs": (panel.kappa.shape[1], RUNS), "the stride": (stride, 1)}
    )


def _median(panel: Panel, first: int, last: float = np.inf) -> float:
    kappa = panel.kappa[(panel.counts >= first) & (panel.counts <= last)]
    return float(np.median(kappa)) if kappa.size else np.nan


@section("the condition numbers")
def condition_numbers(chapter: Chapter, low: Panels, high: Panels, mixed: Array) -> None:
    """`mixed` has the finite condition numbers of Figure 1's matrix after mixing."""
    for number, panels, limit, what, wrong in [
        (1, low, 5, "the same matrix after mixing", (mixed, 5)),
        (2, high, 10, "a limit of 3", (_full_rank(high), 3)),
    ]:
        kappa = _full_rank(panels)
        unless = other_setting(figure_settings(number, panels)) or _repeats(panels)
        above = f"{(kappa > limit).sum()} of {len(kappa):,} above"
        chapter.claim(
            f"ipsen-wentworth-figure-{number}-condition",
            f"Figure {number}",
            f"Samples of full rank have condition numbers of at most {limit}.",
            published=f"at most {limit}",
            ours=f"{above}; the largest is {kappa.max(initial=1):.2f}",
            tolerance="so few above that an experiment of this size may well have none",
            holds=not unless and _rarely_above(kappa, limit),
            control={"what": what, "rejected": not unless and not _rarely_above(*wrong)},
            unless=unless,
        )
    unless = other_setting(figure_settings(1, low))
    compared = min(panel.kappa[panel.counts >= 100].size for panel in low.values())
    if not unless and compared < _FOR_A_MEDIAN:
        unless = f"a median to 2% needs {_FOR_A_MEDIAN} samples, and there are {compared}"
    medians = [np.nan] if unless else [_median(panel, 100) for panel in low.values()]
    fewer = np.nan if unless else _median(low["bernoulli"], 33, 333)
    chapter.claim(
        "ipsen-wentworth-figure-1-alike",
        "Figure 1",
        "From 100 rows on, the samplers have almost the same median condition number.",
        published="almost identical",
        ours=medians,
        labels=[*THREE_LABELS, "binomial"],
        tolerance="2%",
        holds=within(max(medians), min(medians), 1.02),
        control={"what": "a third of the rows", "rejected": not within(fewer, min(medians), 1.02)},
        unless=unless,
    )


@section("the loss of rank")
def rank_deficiency(chapter: Chapter, low: Panels, high: Panels, chance: Chance) -> None:
    """The ranges are exact, so they need neither the paper's runs nor its stride."""
    other_low, other_high = (other_setting(figure_settings(*x)) for x in [(1, low), (2, high)])
    extreme_claim(
        chapter,
        "figure-1-deficiency",
        "Figure 1",
        "No sample of more than 47 rows loses rank.",
        published=[47],
        ranges=[last_range(chance, one_large(1.5), N, 1000, THREE)],
        what="two thirds of the rows zero",
        wrong=[last_range(chance, many_zeros(3), N, 1000, THREE)],
        unless=other_low,
    )
    extreme_claim(
        chapter,
        "figure-2-share",
        "Figure 2",
        "At any one count, at most 10% of the samples lose rank.",
        published=[10],
        ranges=[share_range(chance, many_zeros(150))],
        what="half the coherence",
        wrong=[share_range(chance, many_zeros(75))],
        unless=other_high,
    )
    extreme_claim(
        chapter,
        "figure-2-deficiency",
        "Figure 2",
        "The last deficient samples of the three samplers have 5222, 7732 and 5301 rows.",
        published=[5222, 7732, 5301],
        ranges=[last_range(chance, many_zeros(150), 4000, M, [s]) for s in THREE],
        labels=THREE_LABELS,
        what="half the coherence",
        wrong=[last_range(chance, many_zeros(75), 4000, M, [s]) for s in THREE],
        unless=other_high,
    )


@section("the bound from the coherence")
def coherence_bound(
    chapter: Chapter,
    observed: Panels,
    bounds: Mapping[str, Array],
    delta: float,
    onsets: list[int],
    formula_4: list[int],
    high: Panels,
    chance: Chance,
) -> None:
    """`high` is Figure 2. Each other mapping and list has an entry for each panel of Figure 3."""

    def above(bounds: Mapping[str, Array]) -> Any:
        return np.concatenate(
            [(p.kappa > bounds[t][:, None])[np.isfinite(bounds[t])] for t, p in observed.items()]
        )

    def hopeful(panel: Panel) -> Array:
        bound = partial(row_sampling.coherence_condition_bound, M, N, panel.scores.max())
        return np.array([bound(5 * c) for c in panel.counts])

    exceeded = above(bounds)
    unless = other_setting(figure_settings(3, observed) | {"delta": (delta, DELTA)})
    unless = unless or (None if exceeded.size else "the bound exists at none of the counts tried")
    chapter.claim(
        "ipsen-wentworth-figure-3",
        "Figure 3",
        "Where the bound of Theorem 7 exists, at most 1% of the samples exceed it.",
        published=f"at most {DELTA}",
        ours=None if unless else exceeded.mean(),
        tolerance=f"not significantly above {DELTA}",
        holds=not unless and fails_at_most(exceeded, DELTA),
        control={
            "what": "the bound for five times the rows",
            "rejected": not unless
            and not fails_at_most(above({t: hopeful(p) for t, p in observed.items()}), DELTA),
        },
        unless=unless,
    )
    coherence_counts(chapter, observed, delta, onsets, formula_4, high, chance)
