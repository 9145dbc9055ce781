"""How often a surrogate's intervals and warnings are right, and what further runs buy."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy.special
import scipy.stats

import matsample as ms
from matsample.surrogates import _screening, space_filling_design
from matsample.surrogates._design import extended_design

from .functions import FUNCTIONS

#: From the package uqtestfuns. None of them shaped a setting.
UNSEEN = """Alemazkoor20D Alemazkoor2D CantileverBeam2D Cheng2D DampedOscillator Dette8D DetteCurved
DetteExp Flood Franke1 GaytonHat LimNonPoly LinkletterSine McLainS1 RSCircularPipeCrack
RSSpeedReducerShaft SolarCell Sulfur UndampedOscillator Webster2D Welch20D"""
_TRUE = 0.02


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _in_scipy(marginal: Any) -> Any:
    shares = scipy.special.ndtr(np.linspace(-5, 5, 400))
    return scipy.stats.rv_histogram((np.diff(shares), marginal.icdf(shares)), density=False)()


def _ours(X: Any, y: Any, inputs: Any, new: Any, threshold: float) -> tuple[Any, ...]:
    s = ms.fit_surrogate(X, y, inputs=inputs, rng=0)
    return *s.interval(new), *s.exceedance(threshold)[1:]


def _openturns(X: Any, y: Any, inputs: Any, new: Any, threshold: float) -> tuple[Any, ...]:
    """A Matern 5/2 process with a constant trend, on standardised data. It brackets as we do."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    m, (X, new) = X.shape[1], ((Z - X.mean(axis=0)) / X.std(axis=0) for Z in (X, new))
    kernel, trend = ot.MaternModel([2.0] * m, [1.0], 2.5), ot.ConstantBasisFactory(m).build()
    fitter = ot.GaussianProcessFitter(X, (y[:, None] - y.mean()) / y.std(), kernel, trend)
    fitter.setOptimizationBounds(ot.Interval([0.05] * m, [100.0] * m))
    fitter.run()
    (regression := ot.GaussianProcessRegression(fitter.getResult())).run()
    result = regression.getResult()
    variances = ot.GaussianProcessConditionalCovariance(result).getConditionalMarginalVariance(new)
    middle = y.mean() + y.std() * np.ravel(result.getMetaModel()(new))
    half = 1.645 * y.std() * np.sqrt(np.ravel(variances).clip(0))
    low, high = middle - half, middle + half
    slack = 1.96 * np.sqrt(_TRUE / len(new))  # for the sampling of the new points
    return low, high, np.mean(low > threshold) - slack, np.mean(high > threshold) + slack


def intervals() -> str:
    import uqtestfuns

    found: dict[tuple[str, int], list[list[float]]] = {}
    warnings.simplefilter("ignore")
    for name in (names := UNSEEN.split()):
        f = getattr(uqtestfuns, name)()
        inputs, rng = [*map(_in_scipy, f.prob_input.marginals)], np.random.default_rng(0)
        many = np.column_stack([marginal.ppf(rng.random(100_000)) for marginal in inputs])
        values = f(many[: 10_000 if name == "SolarCell" else None])  # that one solves an equation
        threshold, new, truth = np.quantile(values, 1 - _TRUE), many[:4000], values[:4000]
        for runs in (50, 200):
            X = space_filling_design(inputs, runs, rng=rng)
            for side, fit in {"ours": _ours, "OpenTURNS": _openturns}.items():
                low, high, least, most = fit(X, f(X), inputs, new, threshold)
                error = np.sqrt(np.mean(((low + high) / 2 - truth) ** 2))
                row = [np.mean((low <= truth) & (truth <= high)), np.median(high - low) / error]
                row += [least <= _TRUE <= most, error / truth.std()]
                found.setdefault((side, runs), []).append(row)
    rows = []
    for (side, runs), each in sorted(found.items(), key=lambda item: item[0][1]):
        covered, widths, bracketed, errors = np.array(each).T
        rows.append(
            [
                f"{side}, {runs} runs",
                f"{covered.mean():.0%}",
                f"{covered.min():.0%}, {names[covered.argmin()]}",
                str((covered < 0.75).sum()),
                f"{np.median(widths):.1f}, {(widths > 5).sum()}",
                f"{bracketed.sum():.0f} of {len(names)}",
                f"{np.median(errors):.2g}",
            ]
        )
    header = ["", "mean coverage", "least", "below 75%", "median width, and how many above 5"]
    return _table([*header, "2% bracketed", "median error"], rows)


def alarms() -> str:
    """Random runs of the benchmarks' functions, of which a random fifth may count as failed."""
    rng, counts = np.random.default_rng(1), dict[str, list[bool]]()
    warnings.simplefilter("ignore")
    for f, ends in FUNCTIONS.values():
        box = ms.BoxInputs(np.transpose(ends))
        for runs in (20, 50, 200):
            for trial in range(200):
                y, failed = f(X := box.sample(runs, rng=rng)), rng.random(runs) < 0.2
                spoke = {
                    "correlated inputs": _screening.correlated(X).size,
                    "runs unlike their distribution": _screening.unlike(X, box).size,
                    "failures in one region": _screening.where_runs_fail(X, failed).size,
                    "a failure code": _screening.failure_code(y.round(2)) is not None,
                }
                if trial < {20: 4, 50: 3, 200: 1}[runs]:  # this one needs a fit
                    held_out = ms.fit_surrogate(X, y, rng=0).held_out
                    spoke["a wild run"] = _screening.wild(X, y, held_out).size
                for test, alarm in spoke.items():
                    counts.setdefault(test, []).append(bool(alarm))
    rows = ([test, f"{sum(each)} of {len(each):,}"] for test, each in counts.items())
    return _table(["test", "false alarms"], rows)


_LOCALISED: dict[str, tuple[int, Callable[[Any], Any]]] = {
    "a peak": (2, lambda X: X[:, 0] + 2 * np.exp(-40 * ((X - [0.7, 0.3]) ** 2).sum(axis=1))),
    "a curved front": (2, lambda X: np.tanh(15 * (np.hypot(*X.T) - 0.5))),
    "a corner": (3, lambda X: X[:, 0] + 1 / (0.1 + (X**2).sum(axis=1))),
    "ripples at one end": (2, lambda X: X[:, 1] + np.sin(2 / (0.15 + X[:, 0])) * (1 + X[:, 1])),
}


def further() -> str:
    """The error after 40 runs and 40 further ones, over that of a fresh design of 80."""
    warnings.simplefilter("ignore")
    rows = []
    for name, (m, f) in _LOCALISED.items():
        inputs, ratios = {f"x{j}": scipy.stats.uniform() for j in range(m)}, []
        for seed in range(5):
            rng = np.random.default_rng(seed)
            new, old = rng.random((4000, m)), space_filling_design(inputs, 40, rng=rng)
            designs = [space_filling_design(inputs, 80, rng=rng)] + [
                np.vstack([old, extended_design(inputs, 40, old, first, rng)])
                for first in (None, ms.fit_surrogate(old, f(old), inputs=inputs, rng=0))
            ]
            fits = [ms.fit_surrogate(X, f(X), inputs=inputs, rng=0) for X in designs]
            errors = np.linalg.norm([s(new) - f(new) for s in fits], axis=1)
            ratios.append(errors[1:] / errors[0])
        cells = [f"{np.exp(np.log(r).mean()):.2f}, {(r < 1).sum()}" for r in np.transpose(ratios)]
        rows.append([name, *cells])
    return _table(["function", "`--extend`", "with `--surrogate`"], rows)
