"""Published extremes of random runs, judged by the exact range in which they should fall."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.stats import binom

from ...._lib.checks import Array
from ..._chapter import Chapter
from ._paper import RUNS, THREE, M

#: From scores, counts of rows and a sampler, the chance of a deficient sample at each count.
Chance = Callable[[Array, Any, str], Array]


def _central(values: Any, cdf: Array) -> Any:
    return values[np.searchsorted(cdf, [0.0005, 0.9995])]


def last_range(
    chance: Chance, scores: Array, first: int, last: int, samplers: Sequence[str]
) -> Any:
    """The range of the last count at which any run of these samplers loses rank."""
    counts = np.arange(first, last + 1)
    clean = np.prod([(1 - chance(scores, counts, s)) ** RUNS for s in samplers], axis=0)
    return _central(counts, np.append(np.cumprod(clean[:0:-1])[::-1], 1))


def share_range(chance: Chance, scores: Array) -> Any:
    """The range of the largest percentage of deficient runs at any count of Figure 2."""
    chances = np.concatenate([chance(scores, np.arange(4000, M + 1), s) for s in THREE])
    lost = np.arange(RUNS + 1)
    return _central(100 * lost / RUNS, binom.cdf(lost[:, None], RUNS, chances).prod(axis=1))


def extreme_claim(
    chapter: Chapter,
    id: str,
    source: str,
    statement: str,
    *,
    published: list[int],
    ranges: list[Any],
    what: str,
    wrong: list[Any],
    unless: str | None,
    labels: Sequence[str] | None = None,
) -> None:
    def plausible(ranges: list[Any]) -> bool:
        return all(low <= x <= high for x, (low, high) in zip(published, ranges, strict=True))

    chapter.claim(
        f"ipsen-wentworth-{id}",
        source,
        f"{statement} That is plausible for one experiment.",
        published=published,
        ours=[f"{low:.0f} to {high:.0f}" for low, high in ranges],
        labels=labels,
        tolerance=f"inside our exact 99.9% range, for {RUNS} runs at every count",
        holds=plausible(ranges),
        control={"what": what, "rejected": not plausible(wrong)},
        unless=unless,
    )
