"""The probabilistic bounds, on rows that lie along coordinate axes (§4, §5 and Appendix A)."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._chapter import Chapter
from ..._verdicts import fails_at_most
from .. import section
from ._counts import Tables
from ._inequalities import inequality_claim
from ._paper import THREE, THREE_LABELS, id_of

#: For each matrix, by its multiple of the least coherence, the rows that each bound asks for.
_Asked = Mapping[float, Mapping[str, int]]
#: From a matrix's multiple, counts of rows, a generator and a sampler: which runs failed.
_Failed = Callable[[float, list[int], np.random.Generator, str], Any]


def _counts(
    chapter: Chapter,
    asked: _Asked,
    failed: _Failed,
    shape: tuple[int, int],
    eps: float,
    delta: float,
) -> None:
    rng, (m, n) = chapter.rng("hard inputs at the bounds' counts"), shape
    for item in asked[1]:
        if item in ("Theorem 7", "Corollary 8"):
            settings, labels = [(1.0, s) for s in THREE], list(THREE_LABELS)
        else:
            settings = [(k, THREE[1]) for k in asked]
            labels = ["equal scores" if k == 1 else "unequal scores" for k in asked]
        most = max(asked[k][item] for k, _ in settings)
        unless = f"it asks for {most:,} rows, and holds only up to m = {m:,}" if most > m else None
        full = fifth = np.zeros((0, 1), dtype=bool)
        if not unless:
            counts = {k: [asked[k][item], max(asked[k][item] // 5, 1)] for k in asked}
            full, fifth = np.stack([failed(k, counts[k], rng, s) for k, s in settings], axis=1)
        runs = "" if unless else f" in {full.shape[1]} runs"
        chapter.claim(
            id_of(item),
            item,
            rf"Its count fails to give $\kappa^2 \le {(1 + eps) / (1 - eps):.3g}$ at a rate "
            r"of at most $\delta$.",
            published=f"at most {delta}",
            ours=full.mean(axis=1),
            labels=labels,
            tolerance=f"none significantly above {delta},{runs} on rows along {n} axes",
            holds=all(fails_at_most(row, delta) for row in full),
            control={
                "what": "a fifth of the rows",
                "rejected": not all(fails_at_most(row, delta) for row in fifth),
            },
            unless=unless,
        )


def _passes(events: Any, bounds: Any) -> bool:
    pairs = zip(events.T, bounds, strict=True)
    return all(fails_at_most(event, bound) for event, bound in pairs if 0.01 < bound < 1)


def _tails(chapter: Chapter) -> None:
    rng, axes, mean = chapter.rng("tails"), 200, 50
    hits = rng.multinomial(axes * mean, np.full(axes, 1 / axes), 1000) / mean  # the eigenvalues
    e = np.linspace(0.2, 0.7, 26)
    lower, upper = ((np.exp(x) / (1 + x) ** (1 + x)) ** mean for x in (-e, e))
    one_sided = np.hstack([hits.min(axis=1)[:, None] <= 1 - e, hits.max(axis=1)[:, None] >= 1 + e])
    variance, spread = mean * (1 - 1 / axes), abs(hits - 1).max(axis=1)
    two_sided = 2 * np.exp(-1.5 * (e * mean) ** 2 / (3 * variance + e * mean))
    for number, name, events, tails in [
        (17, "Chernoff", one_sided, np.r_[lower, upper]),
        (18, "Bernstein", spread[:, None] > e, two_sided),
    ]:
        bounds = axes * tails
        ratio = (events.mean(axis=0) / bounds)[(bounds > 0.01) & (bounds < 1)].max()
        chapter.claim(
            f"ipsen-wentworth-theorem-{number}",
            f"Theorem {number}",
            f"The matrix {name} inequality bounds the observed tails.",
            published="a ratio of tail to bound of at most 1",
            ours=ratio,
            tolerance="no tail significantly above a bound between 0.01 and 1, "
            f"in {len(hits)} runs on {axes} axes",
            holds=_passes(events, bounds),
            control={
                "what": "the bound without its factor $n$",
                "rejected": not _passes(events, tails),
            },
            slack=1 / ratio if ratio < 0.1 else None,
        )


@section("the bounds on hard inputs")
def hardest_inputs(
    chapter: Chapter,
    asked: _Asked,
    failed: _Failed,
    shape: tuple[int, int],
    eps: float,
    delta: float,
    tables: Tables,
) -> None:
    _counts(chapter, asked, failed, shape, eps, delta)
    counts: list[Mapping[str, Any]] = [*tables.values(), *asked.values()]
    pairs = [(table["Corollary 15"], table["Corollary 8"]) for table in counts]
    inequality_claim(
        chapter,
        "Corollary 16",
        "Corollary 15 asks for no more rows than Corollary 8, in Tables 2 and 3 and on "
        f"{shape[1]} axes.",
        pairs,
        what="Corollary 8 with 2.5 for its 3",
        wrong=[(left, np.multiply(right, 2.5 / 3)) for left, right in pairs],
    )
    _tails(chapter)
