"""Theorems 1 to 3 and the lemmas behind them, each tried at the count that it asks for."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from .... import low_rank
from ...._lib.checks import Array
from ..._chapter import Chapter
from ..._numbers import tex
from ..._verdicts import fails_at_most
from .. import section

#: Whether each run of a bound failed, the same for its control, and the count that would do.
Outcome = tuple[list[bool], list[bool], int]
#: The chapter's experiment. It takes one run of a bound, the proved counts, delta and a generator.
#: A run takes the counts, the generator, and whether it is the control.
Attempt = Callable[[Callable[..., bool], Sequence[int], float, np.random.Generator], Outcome]
#: The chapter's sampler: the diagonal of SD, for these probabilities and this many draws.
Scales = Callable[[Array, int, np.random.Generator], Array]

#: Above this condition number, round-off is as large as the errors that a theorem bounds.
_MOST_CONDITION = 1e12
_LEMMAS = {  # the constant and the power of k in the count, and the statement
    1: (576, 2, "the sampled $V_k$ keeps its rank, and stays nearly orthonormal."),
    4: (144, 1, r"the residual's norm grows by at most $1 + \sqrt\epsilon$."),
    5: (144, 1, "the sampled residual stays nearly orthogonal to the sampled $V_k$."),
}


def _judge(
    chapter: Chapter,
    item: str,
    statement: str,
    outcome: Outcome | str,
    count: int,
    delta: float,
    control: str = "uniform sampling",
) -> None:
    """Record a bound's verdict. In place of an outcome, a text says why there is none."""
    claim = partial(
        chapter.claim,
        f"drineas-{item.lower().replace(' ', '-')}",
        item,
        statement,
        published=f"fails at most {100 * delta:.3g}% of the time at {count:,} draws",
        tolerance="the rate is not refuted at 99.9%",
    )
    if isinstance(outcome, str):
        claim(ours=None, holds=False, unless=outcome)
        return
    failed, wrong, needed = outcome
    claim(
        ours=f"{sum(failed)} failures in {len(failed)} runs, and a count of {needed:,} would do",
        holds=fails_at_most(failed, delta),
        control={
            "what": f"{control}, with {sum(wrong)} failures",
            "rejected": not fails_at_most(wrong, delta),
        },
        slack=count / needed,
    )


@section("the three theorems")
def theorems(
    chapter: Chapter,
    A: Array,
    k: int,
    eps: float,
    delta: float,
    proved: Mapping[int, Sequence[int]],
    outcomes: Mapping[int, Outcome],
) -> None:
    """Judge each theorem's runs on A. A theorem has none if its counts are too large to draw."""
    within = f"is within {1 + eps:g} times the"
    statements = {
        1: f"CX {within} best error of rank {k}.",
        2: f"CUR {within} best error of rank {k}. The counts shown are of columns.",
        3: f"CUR {within} error of CX on given columns, for $c = {k}$.",
    }
    for n, statement in statements.items():
        outcome = outcomes.get(n, "it asks for more draws than NumPy can count")
        if np.linalg.cond(A) > _MOST_CONDITION:
            outcome = "the hidden direction is so small that round-off could decide the runs"
        _judge(chapter, f"Theorem {n}", statement, outcome, proved[n][0], delta)


def _breaks(
    lemma: int, A: Array, eps: float, scales: Scales, c: int, rng: np.random.Generator, wrong: bool
) -> bool:
    """Whether one sample of the columns of a square matrix of order k + 1 breaks a lemma."""
    p = (A**2).sum(axis=0) if wrong else low_rank.subspace_probabilities(A, len(A) - 1)
    Vt = np.linalg.svd(A)[2] * scales(p, c, rng)
    top, rest = Vt[:-1], Vt[-1]  # the sampled V_k, and the sampled residual at unit norm
    if lemma == 1:
        sigma = np.linalg.svdvals(top)
        return bool(sigma[-1] < 1e-12 or abs(sigma - 1 / sigma).max() > eps / np.sqrt(2))
    if lemma == 4:
        return bool(np.linalg.norm(rest) > 1 + eps**0.5)
    return bool(np.linalg.norm(top @ rest) > eps)


def _lemma_2(chapter: Chapter) -> None:
    M = chapter.rng("lemma 2").standard_normal((3, 20)) / np.sqrt(20)
    sigma, left = np.linalg.svdvals(M), np.linalg.norm(np.linalg.pinv(M) - M.T, 2)
    gap, wrong_gap = (abs(abs(other - sigma).max() / left - 1) for other in (1 / sigma, 1))
    chapter.claim(
        "drineas-lemma-2",
        "Lemma 2",
        r"$\|M^\dagger - M^T\|_2 = \|\Sigma^{-1} - \Sigma\|_2$, where $M = U \Sigma V^T$.",
        published="equal",
        ours="equal" if gap < 1e-10 else f"they differ by {gap:.1e}",
        tolerance="1e-10",
        holds=gap < 1e-10,
        control={"what": r"$I$ in place of $\Sigma^{-1}$", "rejected": not wrong_gap < 1e-10},
    )


def _lemma_3(chapter: Chapter, attempt: Attempt, scales: Scales, delta: float) -> None:
    sizes, copies, beta = np.array([1, 1e-5]), np.array([1, 6e8]), 0.2
    squares = copies * sizes**2 / (copies @ sizes**2)

    def inflates(c: int, rng: np.random.Generator, wrong: bool) -> bool:
        # The large column gets just beta times its share.
        p = copies * sizes if wrong else np.array([beta * squares[0], 1 - beta * squares[0]])
        return bool(scales(p, c, rng) ** 2 @ squares > 4)

    count = int(np.ceil(16 * np.log(3 / delta) / beta**2))
    _judge(
        chapter,
        "Lemma 3",
        r"At $\epsilon = 1$, the sampled Frobenius norm is at most twice the true one.",
        attempt(inflates, [count], delta / 3, chapter.rng("lemma 3")),
        count,
        delta / 3,
        f"plain norms for their squares, among {copies[1]:,.0f} tiny columns",
    )


@section("the lemmas")
def lemmas(
    chapter: Chapter,
    attempt: Attempt,
    needle: Callable[[int, float], Array],
    scales: Scales,
    k: int,
    eps: float,
    delta: float,
) -> None:
    """Run the theorems' experiment on each lemma, with a matrix on which its control can fail."""
    for n, (constant, power, statement) in _LEMMAS.items():
        count = int(np.ceil(constant * k**power * np.log(3 / delta) / eps**2))
        # A uniform sample of this size meets the hidden columns about every other time.
        s = np.sqrt((0.5 if n == 4 else 0.23) / count)
        A = needle(k, s)
        if n == 4:  # the residual gets a column of its own
            A[-2:, -2:] = np.diag([3 * s, s])
        outcome: Outcome | str = f"the lemma needs a tolerance in (0, 1], and it is {eps:g} here"
        if 0 < eps <= 1:
            breaks = partial(_breaks, n, A, eps, scales)
            outcome = attempt(breaks, [count], delta / 3, chapter.rng(f"lemma {n}"))
        statement = rf"At $k = {k}$ and $\epsilon = {tex(eps)}$, {statement}"
        _judge(chapter, f"Lemma {n}", statement, outcome, count, delta / 3)
    _lemma_2(chapter)
    _lemma_3(chapter, attempt, scales, delta)
