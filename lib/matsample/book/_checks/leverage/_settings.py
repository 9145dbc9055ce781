"""The settings of the thesis's experiments. Each function says how a run differs, or gives None."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...._lib.checks import Array
from .. import other_setting
from ._factors import Case


def _of_A(A: Array) -> dict[str, tuple[Any, Any]]:
    return {
        "the shape of the matrices": (A.shape, (1000, 25)),
        "the condition number of A": (np.linalg.cond(A), 1),
    }


def _of_B(condition: float) -> dict[str, tuple[Any, Any]]:
    return {"the condition number that B is built with": (condition, 1e6)}


def _size(case: Case) -> float:
    """The relative size of a perturbation, without the round-off of its last digits."""
    return float(f"{np.linalg.norm(case[1]) / np.linalg.norm(case[0]):.9g}")


def unlike_matrices(A: Array, condition: float = 1e6) -> str | None:
    return other_setting(_of_A(A) | _of_B(condition))


def unlike_figure_3_1(general: Sequence[Sequence[Case]]) -> str | None:
    """`general` holds the draws of each panel."""
    sizes = [_size(cases[0]) for cases in general]
    return other_setting(_of_A(general[0][0][0]) | {"the size of the noise": (sizes, [1e-8, 1e-5])})


def unlike_figure_3_2(local: Sequence[Case], graded: Sequence[Case]) -> str | None:
    A, E = local[0]
    settings = {
        "the set of perturbed rows": (np.flatnonzero(E.any(axis=1)) + 1, np.arange(501, 751)),
        "the size of the perturbations": ([_size(local[0]), _size(graded[0])], [1e-8, 2e-9]),
    }
    return other_setting(_of_A(A) | settings)


def unlike_figure_3_3(A: Array, condition: float, eta: float) -> str | None:
    return other_setting(_of_A(A) | _of_B(condition) | {"the size of the scaling": (eta, 1e-8)})


def remark(unlike: str | None) -> str:
    """A sentence for a caption, if the figure is not at the thesis's setting."""
    return f"This is not the thesis's experiment: {unlike}." if unlike else ""
