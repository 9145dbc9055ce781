"""The two tests that most claims use: of a reading from a figure, and of a bound."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ...._lib.checks import Array
from ..._chapter import Chapter
from ._factors import Case
from ._scope import Scope

#: A change, or a bound on it, as a function of a matrix and its perturbation.
Measure: TypeAlias = Callable[[Array, Array], Any]

BLOCKS = ("rows 1 to 250", "rows 251 to 500", "rows 501 to 750", "rows 751 to 1000")
EXTREMES = ("least", "largest")


def draws_claim(
    chapter: Chapter,
    id: str,
    source: str,
    statement: str,
    *,
    published: Any,
    draws: Any,
    tolerance: str,
    fits: Callable[[Any], Any],
    unless: str | None,
    labels: Sequence[str] | None = None,
    wrong: tuple[str, Any] | None = None,
) -> None:
    """Test a reading of one random draw on many. `wrong` is a control's name and its draws."""

    def share(draws: Any) -> float:
        return float(np.mean([fits(draw) for draw in draws]))

    control = wrong and not unless and {"what": wrong[0], "rejected": share(wrong[1]) < 0.1}
    chapter.claim(
        id,
        source,
        statement if unless else f"{statement} Fits {share(draws):.0%} of {len(draws)} draws.",
        published=published,
        ours=None if unless else np.median(draws, axis=0),
        tolerance=f"{tolerance}, in at least a tenth of the draws; ours is their median",
        holds=not unless and share(draws) >= 0.1,
        unless=unless,
        control=control or None,
        labels=labels,
    )


def bound_claim(
    chapter: Chapter,
    id: str,
    source: str,
    statement: str,
    *,
    cases: Sequence[Case],
    scope: Scope,
    observed: Measure,
    bound: Measure,
    wrong: Mapping[str, Measure],
) -> None:
    """Test a bound on the cases in its scope, and then each of the wrong bounds in the same way."""
    kept = [case for case in cases if scope.admits(*case)]
    seen = [observed(*case) for case in kept]

    def closest(bound: Measure) -> float:
        pairs = zip(seen, kept, strict=True)
        with warnings.catch_warnings():  # the scope has decided where first order is enough
            warnings.filterwarnings("ignore", "the perturbation is too large for a first-order")
            ratios = [np.max(x / np.maximum(bound(*case), 1e-300)) for x, case in pairs]
        return float(np.max(ratios, initial=0))

    ratio, limit = closest(bound), 1.001
    if kept:
        statement += f" Its largest ratio to the bound is {ratio:.2f}."
    if 0 < len(kept) < len(cases):
        left_out = f"{len(cases) - len(kept)} of the {len(cases)} perturbations"
        statement += f" This leaves out {left_out}, as {scope.otherwise}."
    chapter.claim(
        id,
        source,
        statement,
        published="at most 1",
        ours=ratio,
        tolerance=f"at most {limit}, for round-off and terms of second order",
        holds=ratio <= limit,
        unless=None if kept else f"every perturbation is {scope.otherwise}",
        control={
            "what": "; also ".join(wrong),
            "rejected": all(closest(other) > limit for other in wrong.values()),
        },
    )


def without_kappa(bound: Measure) -> dict[str, Measure]:
    return {"the bound without the condition number": lambda M, E: bound(M, E) / np.linalg.cond(M)}
