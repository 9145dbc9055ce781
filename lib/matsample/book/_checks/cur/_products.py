"""The report's appendix: the sampler's scales, and the bound on a sampled product."""

import numpy as np
from scipy.stats import sem

from ...._lib.checks import Array
from ....sampling import draw
from ..._chapter import Chapter
from ..._numbers import tex
from ..._verdicts import fails_at_most
from .. import section


def _bias(power: int, rng: np.random.Generator) -> float:
    """How far the mean diagonal of S D D S^T is from the identity, in standard errors."""
    p = np.arange(1, 6) / 15
    samples = (draw(p, 4, rng=rng) for _ in range(1000))
    diagonals = [np.bincount(s.indices, s.weights**power, minlength=5) for s in samples]
    return float(abs((np.mean(diagonals, axis=0) - 1) / sem(diagonals)).max())


@section("sampled products")
def products(
    chapter: Chapter, ours: Array, uniform: Array, terms: int, draws: int, delta: float
) -> None:
    """Judge the errors over their bound, given by input and run, for both kinds of draw."""
    passes = [all(fails_at_most(errors > 1, delta) for errors in run) for run in (ours, uniform)]
    share = np.quantile(ours, 1 - delta, axis=1).max()
    too_many = f"the theorem allows no more draws than terms, and there are {draws} of {terms}"
    chapter.claim(
        "drineas-theorem-4",
        "Theorem 4",
        r"A product's error at the quantile $1 - \delta$, over its bound for "
        rf"$\delta = {tex(delta)}$. Slack is in draws.",
        published="at most 1",
        ours=round(share, 2),
        tolerance="the rate is not refuted at 99.9%",
        holds=passes[0],
        unless=too_many if draws > terms else None,
        control={"what": r"uniform sampling with $\beta = 1$", "rejected": not passes[1]},
        slack=share**-2,
    )
    rng = chapter.rng("scales")
    seen = _bias(1, rng)
    chapter.claim(
        "drineas-algorithm-1",
        "Algorithm 1",
        r"The scales $1/\sqrt{c p_i}$ make $SDDS^T$ the identity on average.",
        published="no bias",
        ours=f"a bias of {seen:.1f} standard errors",
        tolerance="under 5 standard errors, in 1000 runs",
        holds=seen < 5,
        control={"what": "the scales without their root", "rejected": not _bias(2, rng) < 5},
    )
