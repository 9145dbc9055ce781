"""The bounds on two real matrices: Table 2.5 and Figure 2.2."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .... import gram
from ...._lib.checks import Array
from ..._chapter import Chapter
from ..._verdicts import within
from .. import other_setting, section
from ._scope import absent, joined, other_trials

_TABLE_2_5 = {"us04": [115, 5.27, 16.43, 13.44], "bibd_16_8": [120, 4.29, 13.43, 10.65]}


@section("the bounds on real matrices")
def real_bounds(
    chapter: Chapter,
    chosen: Sequence[str],
    rows: Mapping[str, Mapping[str, Any]],
    delta: float,
    counts: Mapping[str, Array],
    errors: Mapping[str, Array],
    bounds: Mapping[str, Array],
) -> None:
    """Judge each matrix's row of Table 2.5, and its errors and two bounds at its sample counts.

    The rows of the `chosen` matrices that did not run may be stored ones, and are not judged.
    """
    ran = [name for name in _TABLE_2_5 if name in errors]
    other = other_setting({"the failure probability": (delta, 0.01)})
    _table(chapter, chosen, {name: rows[name] for name in ran}, other)
    counts = {name: counts[name] for name in ran}
    trials = other_trials(rows, counts, [errors[name].shape[1] for name in ran])
    unless = joined(absent(chapter, _TABLE_2_5, chosen), other, trials)
    _figure(chapter, counts, errors, bounds, unless)


def _table(
    chapter: Chapter,
    chosen: Sequence[str],
    rows: Mapping[str, Mapping[str, Any]],
    other: str | None,
) -> None:
    for name, published in _TABLE_2_5.items():
        ours = list(rows[name].values())[2:] if name in rows else np.nan
        chapter.claim(
            f"holodnak-table-2.5-{name}",
            "Table 2.5",
            rf"Rank, stable rank, $c\gamma_1$ and $c\gamma_2$ of {name}.",
            published=published,
            ours=ours,
            labels=["rank", "stable rank", r"$c\gamma_1$", r"$c\gamma_2$"],
            tolerance="0.2%, the effect of rounding the stable rank to three digits",
            holds=within(ours, published, 1.002),
            unless=joined(absent(chapter, [name], chosen), other),
        )
    shape = tuple(rows.get("bibd_16_8", {}).values())[:2]
    chapter.claim(
        "holodnak-table-2.5-shape",
        "Table 2.5",
        "The shape of bibd_16_8.",
        published="163 × 28016, which repeats that of us04",
        right=r"$\binom{16}{2} \times \binom{16}{8}$ = 120 × 12870",
        ours=shape,
        labels=["rows", "columns"],
        tolerance="exact",
        holds=shape == (120, 12870),
        unless=absent(chapter, ["bibd_16_8"], chosen),
    )


def _is_close(factors: Array) -> bool:
    return bool(factors.min() >= 1 and factors.max() <= 10)


def _figure(
    chapter: Chapter,
    counts: Mapping[str, Array],
    errors: Mapping[str, Array],
    bounds: Mapping[str, Array],
    unless: str | None,
) -> None:
    slack = wrong_slack = np.array([np.nan])
    apart = wrong_apart = np.nan
    if not unless:
        slack = np.hstack([bounds[name] / errors[name].max(axis=1) for name in counts])
        apart = max((bounds[name][0] / bounds[name][1]).max() for name in counts)
        with_rank = np.array(
            [gram.gram_error_bound(120, c, rank=120, as_printed=True) for c in counts["bibd_16_8"]]
        )
        wrong_slack = with_rank / errors["bibd_16_8"].max(axis=1)
        wrong_apart = (with_rank / bounds["bibd_16_8"][1]).max()
    what = "the rank in place of the stable rank"
    chapter.claim(
        "holodnak-figure-2.2-factor",
        "Figure 2.2",
        "The bounds exceed the worst error by a factor of at most 10.",
        published="at most 10",
        ours=[slack.min(), slack.max()],
        labels=["least factor", "largest factor"],
        tolerance="between 1 and 10",
        holds=_is_close(slack),
        control={"what": what, "rejected": not _is_close(wrong_slack)},
        unless=unless,
    )
    chapter.claim(
        "holodnak-figure-2.2-alike",
        "Figure 2.2",
        "The two bounds nearly coincide: their ratio stays near 1.",
        published="nearly 1",
        ours=apart,
        tolerance="below 1.5, which is hard to see on the thesis's axes",
        holds=apart < 1.5,
        control={"what": what, "rejected": not wrong_apart < 1.5},
        unless=unless,
    )
