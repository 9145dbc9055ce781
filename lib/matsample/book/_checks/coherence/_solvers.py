"""Blendenpik's preconditioner (§2), and the stability of our own solver."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .... import least_squares, leverage
from ...._lib.checks import Array
from ..._chapter import Chapter
from ..._numbers import tex
from ..._verdicts import within
from .. import section


@section("the preconditioner")
def preconditioner(
    chapter: Chapter,
    A: Array,
    rows: Any,
    both: list[float],
    solve: Callable[[Array, Array, Array, int], Array],
) -> None:
    """`both` has the two sides of Lemma 1 for these `rows`, and `solve` is preconditioned LSQR."""
    unmixed = np.linalg.cond(np.linalg.qr(A)[0][rows])
    condition, unless = float(f"{np.linalg.cond(A):.2g}"), None
    if len(set(rows)) < A.shape[1]:
        unless = "the sample is rank-deficient, so the lemma does not apply"
    elif condition * both[1] > 1e10:
        unless = "at this condition number, round-off alone can exceed the tolerance"
    chapter.claim(
        "ipsen-wentworth-lemma-1",
        "Lemma 1",
        rf"$\kappa(A R_s^{{-1}}) = \kappa(SQ)$, tried at $\kappa(A) = {tex(condition)}$.",
        published="equal",
        ours=both,
        labels=["preconditioned", "sampled basis"],
        tolerance="1e-6 of their size",
        holds=within(both[0], both[1], 1 + 1e-6),
        control={
            "what": "a basis of $A$ before mixing",
            "rejected": not within(both[0], unmixed, 1 + 1e-6),
        },
        unless=unless,
    )

    rng = chapter.rng("ten nonzero rows")
    top, b = leverage.conditioned_matrix(10, 10, 1e4, rng=rng), rng.normal(size=2000)
    spiked, solution = np.vstack([top, np.zeros((1990, 10))]), np.linalg.solve(top, b[:10])
    error, plain = (
        np.linalg.norm(solve(spiked, b, R, 12) - solution) / np.linalg.norm(solution)
        for R in (least_squares.blendenpik_preconditioner(spiked, 200, rng=rng), np.eye(10))
    )
    chapter.claim(
        "ipsen-wentworth-algorithm-2.1",
        "Algorithm 2.1",
        r"Blendenpik converges in 12 steps, at coherence 1 and $\kappa(A) = 10^4$.",
        published="solves the problem",
        ours=error,
        tolerance="a relative error below 1e-8",
        holds=error < 1e-8,
        control={"what": "no preconditioner", "rejected": not plain < 1e-8},
    )


@section("the solver")
def stability(chapter: Chapter, backward: Array, conditions: Array) -> None:
    """`backward` has an error for each residual, solver and condition number."""
    worst = backward.max(axis=(0, 2))
    largest = float(np.max(conditions))
    beyond = "the claim does not cover the condition numbers above 1e12 that were tried"
    chapter.claim(
        "matsample-lstsq-stability",
        "least squares",
        "The backward error is near Householder QR's, for condition numbers up to "
        f"${tex(min(largest, 1e12))}$.",
        published="as small as Householder QR's",
        ours=worst[[0, 2, 3]],
        labels=["Householder QR", "lstsq with Blendenpik", "lstsq with sparse signs"],
        tolerance="the worst error is at most 3 times QR's",
        holds=worst[2:].max() <= 3 * worst[0],
        control={"what": "Blendenpik as outlined", "rejected": not worst[1] <= 3 * worst[0]},
        unless=beyond if largest > 1e12 else None,
    )
