"""A least-squares fit to the response, and each record's influence on it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.linalg

from .._lib.checks import EPS, Array
from .._linalg.blocks import power_of_two
from .._linalg.factor import Factorization
from .._linalg.products import times
from ._design import Design

#: Nearer to one than this, a leverage leaves its residual too few digits.
_WHOLE_LEVERAGE = 1e-10
#: A record that leaves the others less than this share of the squared residual is fitted again.
_DWARFED = 1e-6


@dataclass(frozen=True, eq=False)
class Regression:
    """An ordinary least-squares fit with an intercept. What is undefined for a record is NaN.

    Attributes
    ----------
    response : str
    coefficients : dict
        By column name, after ``"(intercept)"``. With dependent columns, those of least norm.
    residual_error : float
        The root of the residuals' sum of squares over the records less the rank.
    standardized_residuals : ndarray
        Each residual over its own standard error, also called internally studentized.
    studentized_residuals : ndarray
        The same, with the error estimated from the other records alone.
    cooks_distances : ndarray
    """

    response: str
    coefficients: dict[str, float]
    residual_error: float
    standardized_residuals: Array = field(repr=False)
    studentized_residuals: Array = field(repr=False)
    cooks_distances: Array = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON, with None for what is not finite."""

        def plain(value: Any) -> Any:
            numeric = isinstance(value, float | np.ndarray)
            return (
                np.where(np.isfinite(value), value, np.array(None)).tolist() if numeric else value
            )

        return {name: plain(value) for name, value in vars(self).items()}


def _fit(design: Design, factors: Factorization, y: Array) -> tuple[Array, Array]:
    """The coefficients, and the residuals, which are zero if they are only round-off."""
    A, unit = design.A, power_of_two(np.abs(y).max())
    x, residuals = np.zeros(A.shape[1]), (y := y / unit)
    for _ in range(2):
        x += factors.solve(residuals[:, None])[:, 0] / factors.unit
        residuals = y - times(A, x[:, None])[:, 0]
    noise = 4 * EPS * (design.sizes @ np.abs(x) + 1)
    return x * unit, residuals * unit * (np.abs(residuals).max() > noise)


def _norm_without(design: Design, factors: Factorization, y: Array, i: int, score: float) -> float:
    """The residual norm of the other records: record i is moved onto their fit."""
    y = y.copy()
    y[i] = np.median(np.delete(y, i))
    y[i] -= _fit(design, factors, y)[1][i] / (1 - score)
    return float(scipy.linalg.norm(_fit(design, factors, y)[1]))


def _named(design: Design, x: Array) -> dict[str, float]:
    counts, count = Counter(design.names), len(design.kept)
    names = [
        f"{name} ({j + 1})" if counts[name] > 1 else name for j, name in enumerate(design.names)
    ]
    return {names[j]: float(x[j]) for j in [*range(count, len(x)), *range(count)]}


def regress(design: Design, factors: Factorization, scores: Array) -> tuple[Regression, list[str]]:
    """The fit, and notices of what it leaves undefined."""
    assert design.y is not None and design.response is not None
    y, rank, notices = design.y, factors.rank, []
    x, residuals = _fit(design, factors, y)
    freedom, norm = len(y) - rank, float(scipy.linalg.norm(residuals))
    if rank < len(x):
        notices.append("the columns are dependent, so the coefficients are those of least norm")
    rest = np.where(scores < 1 - _WHOLE_LEVERAGE, 1 - scores, np.nan)
    if not (freedom and norm):
        notices.append(
            "the fit is exact, so studentized residuals and Cook's distances are undefined"
        )
    elif count := np.isnan(rest).sum():
        notices.append(f"{count} record(s) of leverage 1 have no studentized residual or distance")
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        alone = residuals / np.sqrt(rest)
        shares = (alone / norm) ** 2
        others = norm * np.sqrt(1 - shares)
        for i in np.flatnonzero(shares > 1 - _DWARFED).tolist() if freedom > 1 else ():
            others[i] = _norm_without(design, factors, y, i, scores[i])
        internal = alone / norm * freedom**0.5
        external = alone / others * ((freedom - 1) ** 0.5 if freedom > 1 else np.nan)
    error = norm / freedom**0.5 if freedom else np.nan
    cooks = internal**2 * scores / rest / rank
    return Regression(design.response, _named(design, x), error, internal, external, cooks), notices
