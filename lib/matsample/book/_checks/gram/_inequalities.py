"""The quoted inequalities and the missing factor of two, judged by exact binomial tails."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import binom

from .... import gram
from ...._lib.checks import Array
from ..._chapter import Chapter
from .. import section

_Formula = Callable[[Any], Any]


@section("the inequalities and the factor of two")
def inequalities(chapter: Chapter) -> None:
    _quoted(chapter)
    _half_ones(chapter)
    _differences(chapter)


def _tail_ratio(factor: _Formula, least: _Formula = lambda c: 0) -> float:
    """The largest true tail over Bernstein's, for sums of c diagonal m x m matrices of signs."""
    m, c, t = np.meshgrid([1, 2, 8, 64], np.arange(1, 41), np.arange(1, 41))
    tail = 1 - (1 - 2 * binom.cdf((c - t) // 2, c, 0.5)) ** m
    return float((tail / (factor(m) * np.exp(-(t**2) / 2 / (c + t / 3))))[t >= least(c)].max())


def _chernoff_ratio(factor: _Formula) -> float:
    """The same for Chernoff's two tails, with diagonal entries that are 1 with chance 1/20."""
    m, c, e = np.meshgrid([1, 8, 64], [100, 400], np.arange(0.03, 1, 0.07))
    tails = {
        -1: binom.cdf((1 - e) * c / 20, c, 0.05),
        1: binom.sf((1 + e) * c / 20 - 1e-9, c, 0.05),
    }
    f = {sign: np.exp(sign * e) / (1 + sign * e) ** (1 + sign * e) for sign in tails}
    return float(
        max(((1 - (1 - tails[s]) ** m) / (factor(m) * f[s] ** (c / 20))).max() for s in tails)
    )


def _ratio_claim(
    chapter: Chapter,
    number: str,
    statement: str,
    ratio: float,
    what: str,
    wrong: float,
    published: str = "at most 1",
    right: str | None = None,
) -> None:
    chapter.claim(
        f"holodnak-theorem-{number}",
        f"Theorem {number}",
        statement,
        published=published,
        right=right,
        ours=f"{wrong:.3g} as printed, {ratio:.3g} corrected" if right else ratio,
        tolerance="at most 1",
        holds=ratio <= 1 and (wrong > 1 or not right),
        control={"what": what, "rejected": not wrong <= 1},
    )


def _quoted(chapter: Chapter) -> None:
    _ratio_claim(
        chapter,
        "2.12",
        "Bernstein's inequality for the norm: the exact tail over its bound is at most 1.",
        _tail_ratio(lambda m: 2 * m),
        "the printed factor",
        _tail_ratio(lambda m: m),
        published="the factor $m$",
        right="$2m$",
    )
    _ratio_claim(
        chapter,
        "2.16",
        "Bernstein's inequality with the intrinsic dimension: tail over bound is at most 1.",
        _tail_ratio(lambda m: 4 * m, lambda c: c**0.5 + 1 / 3),
        "no intrinsic dimension",
        _tail_ratio(lambda m: 4, lambda c: c**0.5 + 1 / 3),
    )
    _ratio_claim(
        chapter,
        "2.18",
        "Chernoff's inequalities: the exact tail over its bound is at most 1.",
        _chernoff_ratio(lambda m: m),
        "no factor $m$",
        _chernoff_ratio(lambda m: 1),
    )


def _half_ones_ratio(number: str, as_printed: bool) -> float:
    """The largest failure probability over delta, on a row of 100 ones and 100 zeros."""
    ratios = []
    count = partial(gram.samples_for_gram_error, rank=1, beta=0.5, as_printed=as_printed)
    bound = partial(gram.gram_error_bound, rank=1, beta=0.5, as_printed=as_printed)
    for delta in np.arange(0.05, 1, 0.05):
        if number == "2.5":
            eps = np.array([0.5, 0.75, 0.95])
            c = np.array([count(1, e, delta) for e in eps])
        else:
            c = np.arange(1, 31)
            eps = np.array([bound(1, int(k), delta) for k in c])
        ratios.append(2 * binom.sf(c * (1 + eps) / 2, c, 0.5).max() / delta)
    return float(max(ratios))


def _half_ones(chapter: Chapter) -> None:
    for number, size in [
        ("2.5", r"\operatorname{rank}(A)"),
        ("2.14", "m"),
        ("2.15", r"\operatorname{rank}(A)"),
    ]:
        _ratio_claim(
            chapter,
            number,
            r"On a row of ones and zeros, the two-norm bound's exact failure probability over "
            r"$\delta$ is at most 1.",
            _half_ones_ratio(number, as_printed=False),
            "the printed logarithm",
            _half_ones_ratio(number, as_printed=True),
            published=rf"$\ln({size} / \delta)$",
            right=rf"$\ln(2 {size} / \delta)$",
        )


def _singular_value_ratio(B: Array, C: Array) -> float:
    """The largest singular value of B - C over its counterpart for diag(B, C)."""
    both = np.sort(np.abs(np.concatenate([np.linalg.eigvalsh(B), np.linalg.eigvalsh(C)], axis=1)))
    return float((np.sort(np.abs(np.linalg.eigvalsh(B - C))) / both[:, 4:]).max())


def _differences(chapter: Chapter) -> None:
    F, G = chapter.rng("differences").normal(size=(2, 500, 4, 4))
    Ft, Gt = F.swapaxes(1, 2), G.swapaxes(1, 2)
    _ratio_claim(
        chapter,
        "2.13",
        r"For semidefinite $B$ and $C$, $\sigma_j(B - C) / \sigma_j(\mathrm{diag}(B, C)) \le 1$.",
        _singular_value_ratio(F @ Ft, G @ Gt),
        "indefinite matrices",
        _singular_value_ratio(F + Ft, G + Gt),
    )
