"""The checks of the sources' claims: a package for each chapter, and a function for each section.

A chapter runs its experiments in view, and hands their results to these functions, which judge
them, run the controls, and show one table of verdicts.
"""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import numpy as np

from ..._lib.tables import show
from .._chapter import Chapter

_P = ParamSpec("_P")
_Check = Callable[Concatenate[Chapter, _P], None]


def section(title: str) -> Callable[[_Check[_P]], _Check[_P]]:
    """Show the claims that a function records as one table with this title."""

    def decorate(function: _Check[_P]) -> _Check[_P]:
        @wraps(function)
        def check(chapter: Chapter, /, *args: _P.args, **kwargs: _P.kwargs) -> None:
            with chapter.verdicts(title):
                function(chapter, *args, **kwargs)

        return check

    return decorate


def other_setting(settings: Mapping[str, tuple[Any, Any]]) -> str | None:
    """Why a run cannot judge a source's experiment, for a claim's `unless`; or None if it can.

    Each entry names a setting, and gives this run's value and then the source's.

    >>> other_setting({"the noise": (1e-3, 1e-5), "the shape": ((9, 2), (9, 2))})
    'the noise is 0.001 here, but the claim is about 1e-5'
    """

    def differ(ours: Any, theirs: Any) -> bool:
        ours, theirs = np.asarray(ours), np.asarray(theirs)
        if ours.shape != theirs.shape or {ours.dtype.kind, theirs.dtype.kind} - set("iuf"):
            return ours.tolist() != theirs.tolist()
        return not np.allclose(ours, theirs, rtol=1e-6, atol=0)

    def text(value: Any) -> str:
        values = np.ravel(value).tolist()
        if len(values) > 6:
            return f"{len(values)} values from {show(values[0])} to {show(values[-1])}"
        return f"({show(values)})" if values[1:] else show(values[0]) if values else "none"

    reasons = (
        f"{name} is {text(ours)} here, but the claim is about {text(theirs)}"
        for name, (ours, theirs) in settings.items()
        if differ(ours, theirs)
    )
    return "; ".join(reasons) or None
