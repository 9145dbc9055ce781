"""The terms of the bounds on the condition number and of their counts of rows (§4 and §5)."""

import bisect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .... import row_sampling
from ...._lib.checks import Array
from ....row_sampling._bounds import LeverageBound
from ..._verdicts import within
from .._terms import Needed, Spare, Term
from ._axes import MANY, SPIKED, SURE, VAST, Axes, needed_by
from ._bound import Bound
from ._norm_terms import BASIS, written_norm, written_tau
from ._paper import DELTA

#: Values of m, n, mu, eps and delta with no relation between them, and a count of rows.
GENERIC = [(700, 3, 0.013, 0.37, 0.023, 1500), (911, 7, 0.06, 0.81, 0.3, 2300)]
_FIFTH = "a fifth of the rows"
_SPREAD = r"the factor $m\mu$, beyond its least value $n$"
_TWO = "the 2 in the logarithm"


def same(found: Any, written: Any) -> bool:
    return within(found, written, 1 + 1e-9)


def _eps_of(kappa: float) -> float:
    return 1 - 2 / (kappa**2 + 1)


def _starts_where_due(failure: Callable[[int], float], condition: Callable[[int], float]) -> bool:
    """Whether a bound on kappa is finite from the count at which `failure` is below DELTA."""
    first = bisect.bisect_left(range(10**9), True, 1, key=lambda c: failure(c) < DELTA)
    return math.isinf(condition(first - 1)) and math.isfinite(condition(first))


def _scores(m: int, n: int, mu: float) -> Array:
    """Unequal scores, out of order, with the largest one at `mu`."""
    rest = np.linspace(1, 1.3, m - 1)
    return np.append(rest * (n - mu) / rest.sum(), mu)


def _chernoff(front: float, hits: float, eps: float, signs: tuple[int, ...] = (-1, 1)) -> float:
    return front * sum((math.exp(s * eps) / (1 + s * eps) ** (1 + s * eps)) ** hits for s in signs)


def _solved(x: Axes, failure: Callable[[int], float], condition: Callable[[int], float]) -> float:
    """The chance of failure at a theorem's least count, by the stricter of its two forms."""
    count = x.least_count(failure)
    return x.failure(count, min(x.ratio, condition(count) ** 2))


def theorem_7() -> Bound:
    def measure(x: Axes) -> float:
        return _solved(
            x,
            partial(row_sampling.coherence_failure_probability, x.m, x.n, x.mu, eps=x.eps),
            partial(row_sampling.coherence_condition_bound, x.m, x.n, x.mu, delta=x.delta),
        )

    def count(x: Axes, n: int | None = None, signs: tuple[int, ...] = (-1, 1)) -> float:
        return x.least_count(lambda c: _chernoff(n or x.n, c / (x.m * x.mu), x.eps, signs))

    def agrees(m: int, n: int, mu: float, eps: float, delta: float, c: int) -> bool:
        found = row_sampling.coherence_failure_probability(m, n, mu, c, eps)
        solved = _eps_of(row_sampling.coherence_condition_bound(m, n, mu, c, delta))
        tall = 10**4 * m  # where even the slight lower tail moves the first count
        starts = _starts_where_due(
            lambda c: _chernoff(n, c / (tall * mu), 1),
            partial(row_sampling.coherence_condition_bound, tall, n, mu, delta=DELTA),
        )
        written = [_chernoff(n, c / (m * mu), e) for e in (eps, solved)]
        return starts and same([found, delta], written)

    needed = needed_by(measure, count)
    terms: list[Term] = [
        needed("the factor $n$", MANY, n=1),
        needed(r"the term in $f(\epsilon)$", Axes(10**20, 0.6, 0.1), signs=(-1,)),
        Spare(r"the term in $f(-\epsilon)$", "Proposition 2 proves that none exists."),
        needed(_SPREAD, MANY, cut=MANY.n / (MANY.m * MANY.mu)),
        needed(_FIFTH, VAST, cut=0.8),
        needed(r"$1 + \epsilon$ in the bound on $\kappa$", MANY, ratio=1 / (1 - MANY.eps)),
        needed(r"$1 - \epsilon$ in the bound on $\kappa$", MANY, ratio=1 + MANY.eps),
    ]
    return Bound(terms, all(agrees(*case) for case in GENERIC))


def _logarithm(needed: Callable[..., Needed]) -> list[Term]:
    """The terms that Corollaries 8 and 15 share."""
    return [
        needed("the $n$ in the logarithm", MANY, inside=2 / MANY.delta),
        needed(r"the $\delta$ in the logarithm", SURE, inside=2 * SURE.n),
        needed(r"the square of $\epsilon$", MANY, cut=MANY.eps),
    ]


def _corollary_8_count(x: Axes, inside: float | None = None) -> float:
    return 3 * x.m * x.mu * math.log(inside or 2 * x.n / x.delta) / x.eps**2


def corollary_8() -> Bound:
    def agrees(m: int, n: int, mu: float, eps: float, delta: float, _: int) -> bool:
        written = math.ceil(3 * m * mu * math.log(2 * n / delta) / eps**2)
        return same(row_sampling.samples_from_coherence(m, n, mu, eps, delta), written)

    needed = needed_by(
        lambda x: x.failure(row_sampling.samples_from_coherence(x.m, x.n, x.mu, x.eps, x.delta)),
        _corollary_8_count,
    )
    terms = [
        needed("half of the 3", VAST, cut=0.5),
        Spare("a sixth of the 3", "Proposition 2 proves that 2.5 is enough."),
        needed(_SPREAD, MANY, cut=MANY.n / (MANY.m * MANY.mu)),
        *_logarithm(needed),
        Spare(_TWO, "Proposition 2 proves that none exists."),
    ]
    return Bound(terms, all(agrees(*case) for case in GENERIC))


def bernstein_count(
    x: Axes, norm: float, inside: float | None = None, three: float = 3, one: float = 1
) -> float:
    """Theorem 11 solved for its count. With tau as the norm, it is Corollary 15."""
    logarithm = math.log(inside or 2 * x.n / x.delta)
    return 2 / 3 * x.m * (three * norm + one * x.eps * x.mu) * logarithm / x.eps**2


def _denominator(needed: Callable[..., Needed], norm: str) -> list[Term]:
    """The terms that Theorem 11 and Corollary 15 share."""
    return [
        needed("the factor $m$", MANY, cut=1 / MANY.m),
        needed(f"the term in {norm}", MANY, three=0),
        needed(f"the 3 before {norm}", MANY, three=1),
        needed(r"the term $\epsilon\mu$", SPIKED, one=0),
        needed(_FIFTH, VAST, cut=0.8),
    ]


def theorem_11() -> Bound:
    def measure(x: Axes) -> float:
        bound = LeverageBound(x.m, x.n, x.mu, x.norm)
        return _solved(
            x, partial(bound.failure, eps=x.eps), partial(bound.condition, delta=x.delta)
        )

    def agrees(m: int, n: int, mu: float, eps: float, delta: float, c: int) -> bool:
        def written(norm: float, eps: float, c: int = c) -> float:
            return 2 * n * math.exp(-3 / 2 * c * eps**2 / (m * (3 * norm + eps * mu)))

        scores, norm = _scores(m, n, mu), 0.3 * mu
        found = [
            row_sampling.leverage_failure_probability(scores, c, eps, norm=v) for v in (norm, None)
        ]
        solved = _eps_of(row_sampling.leverage_condition_bound(scores, c, delta, norm=norm))
        printed = [written(norm, eps), written(written_tau(scores), eps), written(norm, solved)]
        starts = _starts_where_due(
            partial(written, norm, 1),
            partial(row_sampling.leverage_condition_bound, scores, delta=DELTA, norm=norm),
        )
        right_norm = same(row_sampling.weighted_leverage_norm(BASIS), written_norm(BASIS))
        return starts and right_norm and same([*found, delta], printed)

    needed = needed_by(measure, lambda x, **changes: bernstein_count(x, x.norm, **changes))
    terms = [
        needed("the factor $n$", MANY, inside=2 / MANY.delta),
        Spare("the factor 2", "Proposition 3 proves that none exists."),
        needed(r"the square of $\epsilon$", MANY, cut=MANY.eps),
        *_denominator(needed, r"$\nu$"),
    ]
    return Bound(terms, all(agrees(*case) for case in GENERIC))


def _corollary_15_count(x: Axes) -> int:
    return LeverageBound(x.m, x.n, x.mu, x.tau).samples(x.eps, x.delta)


def corollary_15() -> Bound:
    def agrees(m: int, n: int, mu: float, eps: float, delta: float, _: int) -> bool:
        scores, eps = _scores(m, n, mu), eps / 100  # so that rounding up hides no error in tau
        spread = 2 / 3 * m * (3 * written_tau(scores) + eps * mu)
        written = math.ceil(spread * math.log(2 * n / delta) / eps**2)
        return same(row_sampling.samples_from_leverage(scores, eps, delta), written)

    needed = needed_by(
        lambda x: x.failure(_corollary_15_count(x)),
        lambda x, **changes: bernstein_count(x, x.tau, **changes),
    )
    terms = [
        *_denominator(needed, r"$\tau$"),
        *_logarithm(needed),
        Spare(_TWO, "Proposition 3 proves that none exists."),
    ]
    return Bound(terms, all(agrees(*case) for case in GENERIC))


def corollary_16() -> Bound:
    x = Axes(2, 0.99, 0.1)
    right = row_sampling.samples_from_coherence(x.m, x.n, x.mu, x.eps, x.delta)
    measured, written = _corollary_15_count(x) / right, (2 + 2 * x.eps / 3) / 3
    terms: list[Term] = [
        Needed("the 2/3 on the left", str(x), measured, written * 3 / 2),
        Needed("a fifth of the 3 on the right", str(x), measured, written * 3 / 2.4),
        Spare("a ninth of the 3 on the right", "Its proof shows that 8/3 is enough."),
    ]
    return Bound(terms, corollary_8().agrees and corollary_15().agrees)


def _rounded_up(x: Axes, of_tau: float, of_mu: float, log: float = 1, plus: float = 4.7) -> float:
    return x.m * (of_tau * x.tau + of_mu * x.mu) * (log * math.log(2 * x.n) + plus)


def formula(number: int) -> Bound:
    """Formula (4) or (6), which promise a condition number of 10 with probability 0.99."""
    of_tau, of_mu = (0, 3.2) if number == 4 else (2.1, 0.7)
    count = partial(_rounded_up, of_tau=of_tau, of_mu=of_mu)
    needed = needed_by(lambda x: x.failure(count(x)), count)
    one, vast = (Axes(n, 99 / 101, DELTA) for n in (1, 10**12))
    terms: list[Term] = [needed(r"$\ln 2n$", vast, log=0), needed("the 4.7", one, plus=0)]
    if number == 4:
        return Bound([*terms, needed("three quarters of the 3.2", vast, of_mu=0.8)])
    reason = r"We only failed to find one: a rare heavy row seldom brings $\kappa$ to 10."
    terms += [needed(r"the term in $\tau$", vast, of_tau=0), Spare(r"the term in $\mu$", reason)]
    return Bound(terms)
