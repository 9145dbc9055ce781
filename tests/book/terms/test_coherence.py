"""The verdicts of Ipsen and Wentworth's bounds fall when the library loses a term."""

import math

import numpy as np
import pytest

from matsample import row_sampling as rs
from matsample._linalg.concentration import chernoff_rate
from matsample.book._checks._terms import Needed
from matsample.book._checks.coherence import _concentration, _inequalities, _own
from matsample.book._checks.coherence._axes import Axes
from matsample.book._checks.coherence._paper import id_of
from matsample.book._checks.coherence._tables import BOUNDS
from matsample.row_sampling import _bounds
from matsample.row_sampling._bounds import LeverageBound

SPREAD = r"the factor $m\mu$, beyond its least value $n$"
FIFTH, SQUARE = "a fifth of the rows", r"the square of $\epsilon$"
N_INSIDE, DELTA_INSIDE = "the $n$ in the logarithm", r"the $\delta$ in the logarithm"


def rate(norm):
    return {
        "the factor $m$": (LeverageBound.rate, "self.m * ", ""),
        f"the term in {norm}": (LeverageBound.rate, "3 * self.norm", "1e-300"),  # not 0 / 0
        f"the 3 before {norm}": (LeverageBound.rate, "3 * self.norm", "self.norm"),
        r"the term $\epsilon\mu$": (LeverageBound.rate, " + eps * self.mu", ""),
        FIFTH: (LeverageBound.rate, "1.5", "1.5 / 0.8"),
        SQUARE: (LeverageBound.rate, "eps**2", "eps"),
    }


PACKING = {
    "a fifth of the sum": (_bounds._packed_sum, "np.full(full, cap)", "np.full(full, 0.8 * cap)"),
    "the last term": (_bounds._packed_sum, "total - full * cap", "0"),
    "the decreasing order": (_bounds._packed_sum, "np.sort(weights)[::-1]", "weights"),
}
SCALES = {"the squares of the scales": (rs.scaled_norm_bound, "(d / peak) ** 2", "d / peak**2")}
#: For each bound of the library and each term that it needs: the function, and the change to it.
BREAKS = {
    "Theorem 7": {
        "the factor $n$": (_bounds._chernoff, "n * sum", "sum"),
        r"the term in $f(\epsilon)$": (_bounds._chernoff, "(-eps, eps)", "(-eps,)"),
        SPREAD: (_bounds._exponent, "(check_coherence(m, n, coherence) * m)", "n"),
        FIFTH: (_bounds._chernoff, "-exponent", "-exponent / 0.8"),
        r"$1 + \epsilon$ in the bound on $\kappa$": (_bounds._condition_at, "(1 + eps)", "1"),
        r"$1 - \epsilon$ in the bound on $\kappa$": (_bounds._condition_at, "(1 - eps)", "1"),
    },
    "Corollary 8": {
        "half of the 3": (rs.samples_from_coherence, "3 * spread", "1.5 * spread"),
        SPREAD: (rs.samples_from_coherence, "3 * spread", "3 * n"),
        N_INSIDE: (rs.samples_from_coherence, "2 * n", "2"),
        DELTA_INSIDE: (rs.samples_from_coherence, "log_factor(2 * n, delta)", "math.log(2 * n)"),
        SQUARE: (rs.samples_from_coherence, " ** 2", ""),
    },
    "Theorem 11": rate(r"$\nu$") | {"the factor $n$": (LeverageBound.failure, "self.n * ", "")},
    "Corollary 15": rate(r"$\tau$")
    | {
        N_INSIDE: (LeverageBound.samples, "2 * self.n", "2"),
        DELTA_INSIDE: (
            LeverageBound.samples,
            "log_factor(2 * self.n, delta)",
            "math.log(2 * self.n)",
        ),
    },
    "Corollary 16": {
        "the 2/3 on the left": (LeverageBound.rate, "1.5 * ", ""),
        "a fifth of the 3 on the right": (rs.samples_from_coherence, "3 * spread", "2.4 * spread"),
    },
    "Theorem 22": PACKING
    | SCALES
    | {
        r"the factor $\mu_z$": (_bounds._packed_sum, "np.full(full, cap)", "np.ones(full)"),
        "the term in $r$ of the second case": (
            _bounds._packed_sum,
            "total - full * cap",
            "(total - full * cap) * (total <= (full + 1) * cap)",
        ),
        r"$\|Z\|_2$ in $r$, with $\sigma_z$ in its place": (
            rs.scaled_norm_bound,
            "sigma[0]",
            "sigma[-1]",
        ),
    },
    "Corollary 23": PACKING | SCALES,
    "Corollary 13": PACKING
    | {
        r"the factor $\mu$": (_bounds._packed_sum, "np.full(full, cap)", "np.ones(full)"),
        r"the $t\mu$ of the last term": (_bounds._packed_sum, "total - full * cap", "total"),
    },
}
#: Changes that no row of a table names, and whether a hard input refutes each.
OTHERS = [
    ("Theorem 7", _bounds._chernoff, "(-eps, eps)", "(eps,)", False),
    ("Theorem 7", _bounds._condition_at, "math.sqrt(", "(", False),
    ("Theorem 7", _bounds._condition_at, "return math.inf", "return 10.0", False),
    ("Theorem 7", chernoff_rate, "1.0 if", "2.0 if", False),
    ("Corollary 8", rs.samples_from_coherence, "2 * n", "n", False),
    ("Corollary 8", rs.samples_from_coherence, "3 * spread", "2.4 * spread", False),
    ("Corollary 8", rs.samples_from_coherence, " * log_factor(2 * n, delta)", "", True),
    ("Theorem 11", LeverageBound.failure, "2 * self.n", "self.n", False),
    ("Theorem 11", LeverageBound.rate, "eps * self.mu", "eps**2 * self.mu", True),
    ("Theorem 11", LeverageBound.rate, "eps * self.mu", "eps * self.norm", True),
    ("Theorem 11", LeverageBound.rate, "eps * self.mu", "self.mu", False),
    ("Theorem 11", _bounds._condition_at, "(1 + eps)", "1", True),
    ("Theorem 11", _bounds._from_scores, "weighted_leverage_bound(scores)", "mu**2", False),
    ("Theorem 11", _bounds._condition_at, "return math.inf", "return 10.0", False),
    ("Theorem 11", rs.weighted_leverage_norm, "[-1]", "[0]", False),
    ("Corollary 15", rs.weighted_leverage_bound, "math.floor", "math.ceil", False),
    ("Corollary 15", LeverageBound.samples, "2 * self.n", "self.n", False),
    ("Corollary 15", _bounds._from_scores, "weighted_leverage_bound(scores)", "mu", False),
    ("Theorem 17", chernoff_rate, "math.log1p(x) - x", "math.log1p(x) - x + x * x / 9", True),
    ("Theorem 17", chernoff_rate, "1.0 if", "2.0 if", False),
    ("Theorem 22", rs.scaled_norm_bound, "sigma[-1]", "sigma[0]", False),
    ("Theorem 22", rs.scaled_norm_bound, " * unit", "", False),
    ("Remark 12", rs.weighted_leverage_norm, "squares(Q)", "squares(Q) ** 2", True),
    ("Remark 12", rs.weighted_leverage_norm, "squares(Q)", "squares(Q) ** 0.5", True),
    ("Remark 12", rs.weighted_leverage_norm, "[-1]", "[0]", False),
]


def never_fails(*_):
    return np.zeros((1, 100), dtype=bool)


@pytest.fixture
def judged(statuses, monkeypatch):
    """A bound's status and its terms, when the chapter's own random runs find nothing wrong."""

    def judged(item):
        bound = BOUNDS[item]()

        def check(chapter):
            if item in ("Theorem 7", "Corollary 8", "Theorem 11", "Corollary 15"):
                asked = {1: {item: 10}}
                _concentration.count_claim(chapter, item, asked, never_fails, (20, 2), 0.5, 0.1)
            elif item == "Corollary 16":
                _concentration.comparison_claim(chapter, [])
            elif item in ("Theorem 17", "Theorem 18"):
                _concentration.tails(chapter)
            else:
                _inequalities.norm_claim(chapter, item, "", [])

        monkeypatch.setitem(BOUNDS, item, lambda: bound)  # the claim need not compute it again
        needed = {term.term: term for term in bound.terms if isinstance(term, Needed)}
        return statuses(check)[id_of(item)], needed

    return judged


@pytest.mark.parametrize("item", [*BREAKS, "Remark 12", "Theorem 17", "Theorem 18"])
def test_the_library_keeps_its_verdicts_and_every_term_is_tried(item, judged):
    status, needed = judged(item)
    assert status == "reproduced"
    assert item not in BREAKS or set(BREAKS[item]) == set(needed)


@pytest.mark.parametrize(("item", "term"), [(i, t) for i in BREAKS for t in BREAKS[i]])
def test_a_lost_term_fails_on_its_own_input(item, term, judged, rewrite):
    rewrite(*BREAKS[item][term])
    status, needed = judged(item)
    assert status == "differs"
    assert not needed[term].keeps(needed[term].measured)


@pytest.mark.parametrize(("item", "function", "old", "new", "refuted"), OTHERS)
def test_any_other_formula_loses_the_tick(item, function, old, new, refuted, judged, rewrite):
    rewrite(function, old, new)
    status, needed = judged(item)
    assert status == "differs"
    assert any(not term.keeps(term.measured) for term in needed.values()) == refuted


@pytest.mark.parametrize(("factor", "status"), [(1, "reproduced"), (0.8, "differs")])
def test_our_count_cannot_spare_a_fifth(factor, status, statuses):
    def count(m, n, mu, eps, delta):
        return math.ceil(factor * (1 + eps**2 / 4) * m * mu * math.log(n**2 / delta) / eps**2)

    failed = {f"Proposition {k}": {"any": never_fails()[0]} for k in (1, 2, 3)}
    found = statuses(lambda chapter: _own.own_bounds(chapter, count, failed, 0.01))
    assert found.pop("matsample-coherence-simple-count") == status
    assert "differs" not in found.values()
    assert (_own.proposition_2(count).largest() > 1) == (status == "differs")


@pytest.mark.parametrize(("n", "share", "hits"), [(1, 1, 1), (2, 1, 3), (2, 0.2, 2), (30, 1, 35)])
def test_the_exact_chance_is_that_of_poisson_draws(n, share, hits, rng):
    x = Axes(n, 0.37, 0.1, share)
    values = (1 - share) * hits + rng.poisson(share * hits, (20_000, n))
    least = values.min(axis=1)
    observed = np.mean((least == 0) | (values.max(axis=1) > x.ratio * least))
    assert 0.01 < observed < 0.9
    assert x.failure(hits * x.m * x.mu) == pytest.approx(observed, abs=0.018)
