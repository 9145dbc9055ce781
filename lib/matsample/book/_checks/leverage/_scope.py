"""Which perturbations can test a bound.

A theorem says nothing outside its hypotheses, and a computed change says nothing where it is
round-off. None of this asks the library's bounds, so a wrong bound cannot excuse itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .... import leverage
from ...._lib.checks import Array
from ....accuracy import relative_errors
from ._factors import qr_factors, row_sizes, spectral_size, total_size

#: Up to this size, the terms of second order are below a thousandth of those of first order.
_SMALL = 5e-4


class Scope(NamedTuple):
    """A test of a matrix and its perturbation, and what is wrong with those that fail it."""

    admits: Callable[[Array, Array], bool]
    otherwise: str


def above_round_off(M: Array, E: Array) -> bool:
    """Whether the perturbation is well above the round-off that QR has, or may have, on M."""
    seen = relative_errors(leverage.factorization_scores(M), leverage.leverage_scores(M)).max()
    expected = np.finfo(float).eps * np.linalg.cond(M / np.linalg.norm(M, axis=0))
    return bool(total_size(M, E) >= max(10 * seen, 1e4 * expected))


def _of_first_order(M: Array, E: Array) -> bool:
    Q, R = qr_factors(M)
    size = max(row_sizes(Q, E @ np.linalg.inv(R)).max(), spectral_size(M, E))
    return size <= _SMALL and above_round_off(M, E)


def _projected(M: Array, E: Array) -> bool:
    Q = qr_factors(M)[0]
    return spectral_size(M, E) <= 0.5 and _of_first_order(M, E - Q @ (Q.T @ E))


_OUTSIDE = "outside the hypothesis, or lost in round-off"
_NOT_SMALL = "too large for a bound of first order, or lost in round-off"

NORMWISE = Scope(lambda M, E: spectral_size(M, E) <= 0.5 and above_round_off(M, E), _OUTSIDE)
FULL_RANK = Scope(lambda M, E: spectral_size(M, E) < 1 and above_round_off(M, E), _OUTSIDE)
FIRST_ORDER = Scope(_of_first_order, _NOT_SMALL)
PROJECTED = Scope(_projected, _NOT_SMALL)
