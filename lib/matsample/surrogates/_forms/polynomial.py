"""A sparse polynomial, grown from the neighbours of the terms that it already has.

The idea is that of Blatman and Sudret (2010) and of Jakeman, Eldred and Sargsyan (2015). A term
stays if it passes the risk inflation criterion of Foster and George (1994).
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg

from ..._lib.checks import Array, Indices
from .runs import EXACT, Runs, inverse_of_lower

_TAME_DEGREE, _HIGHEST_DEGREE = 4, 20
_MOST_TERMS = 400
#: With more terms than the first number, a round that adds less than this share is the last.
#: Later rounds are the dearest, and they lower the misfit but not the error at new points.
_MANY_TERMS, _LEAST_GROWTH = 150, 0.05
_MOST_ENTRIES = 1_000_000
_ROUNDS = 40
#: A term is a product of at most this many factors.
_FACTORS = 6
#: Data with a kurtosis above this get Hermite's polynomials, and others Legendre's.
_BELL_SHAPED = 2.4


def _recurrence(T: Array, steps: Array, order: int) -> Array:
    """Orthonormal polynomials and their derivatives up to `order`: (order + 1, degrees, k, n)."""
    P = np.zeros((order + 1, len(steps), *T.shape))
    P[0, 0], orders = 1, np.arange(1.0, order + 1)[:, None, None]
    for d in range(1, len(steps)):
        new = T * P[:, d - 1]
        if order:
            new[1:] += orders * P[:-1, d - 1]
        new -= steps[d - 1, :, None] * P[:, d - 2]
        np.divide(new, steps[d, :, None], out=P[:, d])
    return P


def _tables(Y: Array, steps: Array, edges: Array, order: int = 1) -> Array:
    """The polynomials, and for order 1 their derivatives: row ``degree * k + axis``, by point.

    Beyond the edges, they go on as quadratics.
    """
    T = np.ascontiguousarray(Y.clip(*edges).T)
    tables, beyond = _recurrence(T, steps, order), Y.T - T
    if len(far := np.flatnonzero(beyond.any(axis=0))):
        (P, dP, ddP), beyond = _recurrence(T[:, far], steps, 2), beyond[:, far]
        tables[..., far] = [P + beyond * (dP + beyond / 2 * ddP), dP + beyond * ddP][: order + 1]
    return tables.reshape(order + 1, -1, len(Y))


def _products(P: Array, terms: Indices) -> Array:
    """A term lists rows of the table, largest first; row 0, which is constant, pads it."""
    result = P[terms[:, 0]]
    for rows in terms.T[1:]:
        used = np.flatnonzero(rows)
        if not len(used):  # then the later factors are padding too
            break
        if 2 * len(used) > len(rows):
            result *= P[rows]
        else:
            result[used] *= P[rows[used]]
    return result


def _partials(P: Array, dP: Array, terms: Indices, k: int) -> Iterator[tuple[int, Indices, Array]]:
    """Each axis, the terms that depend on it, and their derivatives along it."""
    which, place = np.nonzero(terms)
    order = np.argsort(terms[which, place] % k, kind="stable")
    which, place = which[order], place[order]
    own, others = terms[which, place], terms[which]
    others[np.arange(len(which)), place] = others[:, 0]
    result = dP[own]
    for rows in others.T[1:]:
        if rows.any():
            result *= P[rows]
    ends = np.flatnonzero(np.diff(own % k, append=k)) + 1
    for start, end in itertools.pairwise([0, *ends.tolist()]):
        yield own[start] % k, which[start:end], result[start:end]


@dataclass(frozen=True, eq=False)
class Polynomial:
    axes: Array
    origin: Array
    steps: Array
    terms: Indices
    coefficients: Array
    edges: Array

    def _tables(self, Y: Array, order: int) -> Array:
        return _tables(Y - self.origin, self.steps, self.edges, order)

    def value(self, Y: Array) -> Array:
        return self.coefficients @ _products(self._tables(Y, 0)[0], self.terms)

    def slope(self, Y: Array) -> Array:
        result, (P, dP) = np.zeros(Y.shape), self._tables(Y, 1)
        for axis, which, D in _partials(P, dP, self.terms, Y.shape[1]):
            result[:, axis] = self.coefficients[which] @ D
        return result


def from_legendre(reach: Array, degrees: Indices, coefficients: Array) -> Polynomial:
    """A sum of products of Legendre polynomials in ``y / reach``; `degrees` has a row a term."""
    k, d = len(reach), np.arange(max(degrees.max(), 1) + 1)[:, None]
    terms = -np.sort(-np.where(degrees > 0, degrees * k + np.arange(k), 0))
    steps, norms = d / np.sqrt(np.abs(4 * d * d - 1)) * reach, np.sqrt(2 * degrees + 1).prod(axis=1)
    edges = np.outer([-np.inf, np.inf], np.ones(k))
    return Polynomial(np.eye(k), np.zeros(k), steps, terms, coefficients / norms, edges)


def _edges(Y: Array, terms: Indices) -> Array:
    """High degrees are trusted only a few mean gaps beyond the runs."""
    degrees = np.zeros(Y.shape[1], np.intp)
    np.maximum.at(degrees, terms % Y.shape[1], terms // Y.shape[1])
    margin = np.where(degrees > _TAME_DEGREE, 4 * np.ptp(Y, axis=0) / len(Y), np.inf)
    return np.array([Y.min(axis=0) - margin, Y.max(axis=0) + margin])


def _families(Y: Array) -> tuple[Array, Array]:
    """For each column, an origin and the coefficients of its three-term recurrence."""
    mean, (low, high) = Y.mean(axis=0), (Y.min(axis=0), Y.max(axis=0))
    variance = Y.var(axis=0)
    bell = (((Y - mean) ** 2) ** 2).mean(axis=0) > _BELL_SHAPED * variance**2
    d = np.arange(_HIGHEST_DEGREE + 1)[:, None]
    legendre = d / np.sqrt(np.abs(4 * d * d - 1)) * np.where(high > low, high - low, 1) / 2
    return np.where(bell, mean, (low + high) / 2), np.where(bell, np.sqrt(d * variance), legendre)


@dataclass(frozen=True)
class _Pool:
    """Terms to choose from. Term i is ``stems[stem[i]]`` times the table's row ``factor[i]``."""

    stems: Indices
    stem: Indices
    factor: Indices

    def __len__(self) -> int:
        return len(self.stem)

    def __getitem__(self, which: Any) -> "_Pool":
        return _Pool(self.stems, self.stem[which], self.factor[which])

    def terms(self) -> Indices:
        return -np.sort(-np.column_stack([self.stems[self.stem], self.factor]))[:, :_FACTORS]


@cache
def _row_keys(k: int) -> Any:
    """A random key for each row of the table. A term is known by the sum of its factors' keys."""
    keys = np.random.default_rng(0).integers(1 << 60, size=(_HIGHEST_DEGREE + 1) * k)
    keys[0] = 0
    return keys


def _neighbours(terms: Indices, highest: Indices) -> _Pool:
    """New terms with a degree raised by one or two, or lowered by one; the simplest first.

    Powers of one input are always offered, since a wave has no low ones.
    """
    k, (which, place) = len(highest), np.nonzero(terms)
    own, shorter = terms[which, place], terms[which]
    shorter[np.arange(len(own)), place] = 0
    # A product of two inputs may matter though neither does alone.
    paired = np.flatnonzero(highest) if k <= 50 else np.zeros(0, np.intp)
    single = np.zeros((1 + len(paired), _FACTORS), np.intp)
    single[1:, 0] = k + paired
    stems = np.vstack([single, terms, -np.sort(-shorter)])

    absent = np.repeat(terms[:, -1:] == 0, k, axis=1)
    absent[which, own % k] = False
    longer, axis = np.nonzero(absent)
    one, other = np.nonzero(paired[:, None] > paired)
    powers, changed = np.arange(k, k * (9 if k <= 50 else 3)), np.arange(len(own)) - len(own)
    moves = [(0 * powers, powers), (1 + one, k + paired[other])]
    moves += [(len(single) + longer, degree * k + axis) for degree in (1, 2)]
    moves += [(len(stems) + changed, own + step * k) for step in (1, 2, -1)]
    stem, factor = map(np.concatenate, zip(*moves, strict=True))
    pool = _Pool(stems, stem, factor * (factor >= k))[factor // k <= highest[factor % k]]

    keys = _row_keys(k)
    every = np.append(
        keys[terms].sum(axis=1), keys[stems].sum(axis=1)[pool.stem] + keys[pool.factor]
    )
    first = np.unique(every, return_index=True)[1] - len(terms)
    pool = pool[first[first >= 0]]
    degrees = (stems // k).sum(axis=1)[pool.stem] + pool.factor // k
    return pool[np.argsort(degrees.astype(np.uint8), kind="stable")]


def _used(indices: Indices) -> tuple[Indices, Indices]:
    """The distinct values, and the place of each index among them."""
    present = np.bincount(indices) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[indices]


class _Search:
    """Weighted least squares on values and gradients, for a changing set of terms."""

    def __init__(self, runs: Runs, origin: Array, steps: Array) -> None:
        self.runs, self.k = runs, runs.Z.shape[1]
        self.P, self.dP = _tables(runs.Z - origin, steps, np.array([-np.inf, np.inf]))
        root = np.sqrt(runs.trust)
        self.dP *= root
        self.slopes = 0 if runs.G is None else np.count_nonzero(runs.trust) * self.k
        self.misfit, self.misfits = runs.y, root * (0 if runs.G is None else runs.G.T)
        self.weight = 0.0 if runs.G is None else 1 / max(float(np.mean(self.misfits**2)), EXACT)

    def partials(self, terms: Indices) -> Iterator[tuple[int, Indices, Array]]:
        if self.slopes:
            yield from _partials(self.P, self.dP, terms, self.k)

    def gains(self, pool: _Pool) -> Array:
        """How much each term alone would lower the squared misfit.

        Many terms share a stem or a factor, so products of those two sets give all the sums.
        """
        (stems, i), (rows, j) = _used(pool.stem), _used(pool.factor)
        S, P = _products(self.P, pool.stems[stems]), self.P[rows]
        pulled, squares = S * self.misfit, S * S
        pull, sizes = np.zeros((2, len(S), len(P)))
        if self.slopes:  # by the product rule, first for the factor and then for the stem
            dP = self.dP[rows]
            pull = self.weight * (S @ (dP * self.misfits[rows % self.k]).T)
            sizes = self.weight * (squares @ (dP * dP).T)
            for axis, which, D in self.partials(pool.stems[stems]):
                pulled[which] += self.weight * self.misfits[axis] * D
                squares[which] += self.weight * D * D
        pull, sizes = pull + pulled @ P.T, sizes + squares @ (P * P).T
        return pull[i, j] ** 2 / np.maximum(sizes[i, j], 1e-300)

    def equations(self, terms: Indices) -> tuple[Array, Array]:
        """The terms' products with the misfit, and with each other."""
        A = _products(self.P, terms)
        pull, gram = A @ self.misfit, A @ A.T
        for axis, which, D in self.partials(terms):
            pull[which] += self.weight * (D @ self.misfits[axis])
            D *= math.sqrt(self.weight)
            np.add.at(gram.ravel(), (len(gram) * which[:, None] + which).ravel(), (D @ D.T).ravel())
        return pull, gram

    def subtract(self, terms: Indices, coefficients: Array) -> None:
        self.misfit = self.misfit - coefficients @ _products(self.P, terms)
        for axis, which, D in self.partials(terms):
            self.misfits[axis] -= coefficients[which] @ D

    def squares(self) -> float:
        return float(self.misfit @ self.misfit + self.weight * (self.misfits**2).sum())

    def balance(self, terms: Indices, inverse: Array) -> None:
        """Weigh gradients against values by the inverse of their variances."""
        if self.slopes:
            A = _products(self.P, terms)
            spent = float(((inverse @ A) * A).sum())
            by_value = self.misfit @ self.misfit / max(len(self.misfit) - spent, 1)
            by_slope = (self.misfits**2).sum() / max(self.slopes - len(terms) + spent, 1)
            self.weight = float(np.clip((by_value + EXACT**2) / (by_slope + EXACT**2), 1e-6, 1e2))


def _forward(pull: Array, gram: Array, old: int, most: int) -> tuple[list[int], list[float]]:
    """Forward selection after the first `old` terms: the terms in order, and what each gains."""
    L = np.linalg.cholesky(gram[:old, :old])
    known = np.column_stack([gram[:old, old:], pull[:old]])
    known = scipy.linalg.blas.dtrsm(1.0, L.T, known.T, side=1).T
    rows, new = np.vstack([known[:, :-1], np.zeros((most, len(pull) - old))]), gram[old:, old:]
    pull = pull[old:] - known[:, -1] @ rows[:old]
    left = new.diagonal() - np.einsum("ij,ij->j", rows[:old], rows[:old])
    order, gains, floor = [], [], np.maximum(1e-4 * new.diagonal(), 1e-300)
    for step in range(old, old + most):
        gain = pull * pull / np.where(left > floor, left, np.inf)
        if not gain[best := int(gain.argmax())]:
            break
        root = math.sqrt(left[best]) if left[best] > 0 else math.nan
        row = rows[step] = (new[best] - rows[:step, best] @ rows[:step]) / root
        pull, left = pull - row * (pull[best] / root), left - row * row
        order.append(old + best)
        gains.append(float(gain[best]))
    return order, gains


def _inverse(gram: Array) -> Any:
    L, failed = scipy.linalg.lapack.dpotrf(gram.T, lower=1)
    if failed:  # round-off has made it indefinite
        return np.linalg.inv(gram)
    root = inverse_of_lower(L)
    return root.T @ root


def _backward(inverse: Array, fitted: Array, bar: float) -> tuple[Indices, Array, Array]:
    """Drop, one at a time, the terms that gain less than the bar; the constant stays."""
    kept, inverse = np.ones(len(fitted), bool), np.array(inverse, order="F")
    gain = np.full(len(fitted), np.inf)
    while True:
        np.divide(fitted[1:] ** 2, inverse.diagonal()[1:], out=gain[1:], where=kept[1:])
        if not gain[worst := int(gain.argmin())] < bar:  # so that NaN ends it too
            return np.flatnonzero(kept), inverse[kept][:, kept], fitted * kept
        row = inverse[worst].copy()
        fitted = fitted - row * (fitted[worst] / row[worst])
        inverse = scipy.linalg.blas.dger(-1 / row[worst], row, row, a=inverse, overwrite_a=True)
        kept[worst], gain[worst] = False, np.inf


def fit_polynomial(runs: Runs, axes: Array, degree: int = _HIGHEST_DEGREE) -> Polynomial:
    """A polynomial in the coordinates of orthonormal axes, of at most this degree in each."""
    runs = runs.along(axes)
    origin, steps = _families(runs.Z)
    highest = np.minimum(np.count_nonzero(np.diff(np.sort(runs.Z.T)), axis=1), degree)
    search = _Search(runs, origin, steps[: max(highest.max(), 1) + 1])
    rows = len(runs.y) + search.slopes
    most = min(_MOST_TERMS, max(2, int(0.6 * rows)))
    terms, coefficients = np.zeros((1, _FACTORS), np.intp), np.array([runs.y.mean()])
    search.subtract(terms, coefficients)
    least, stalled, taken = np.inf, 0, 0
    for step in range(_ROUNDS):
        parents = np.argsort(-np.abs(coefficients))[: max(8, 400_000 // len(highest) ** 2)]
        pool = _neighbours(terms[parents], highest)[: _MOST_ENTRIES // len(runs.y)]
        batch = min(4 + len(terms) // 2, 30 + 2 * taken)
        if not step and 3 * len(highest) < rows:  # many equal slopes hide each other
            pool = pool[: np.count_nonzero(highest)]
            batch = len(pool)
        if not len(pool) or search.squares() < rows * EXACT**2:
            break
        best = np.argsort(-search.gains(pool))[: 150 + len(terms)]
        # A power below one in use is nearly spanned already, so its pull understates its gain.
        top = np.zeros(len(highest), np.intp)
        np.maximum.at(top, terms % len(top), terms)
        factors = np.count_nonzero(pool.stems, axis=1)[pool.stem] + (pool.factor > 0)
        power = pool.stems[pool.stem, 0] + pool.factor
        gaps = np.flatnonzero((factors <= 1) & (power < top[power % len(top)]))
        both = np.vstack([terms, pool[np.union1d(best, gaps)].terms()])
        pull, gram = search.equations(both)
        gram[np.diag_indices(len(gram))] *= 1 + 1e-12
        order, gains = _forward(pull, gram, len(terms), min(batch, most - len(terms)))
        chosen = np.array([*range(len(terms)), *order])
        inverse = _inverse(gram[chosen][:, chosen])
        before = np.append(coefficients, np.zeros(len(order)))
        variance = max(search.squares() - sum(gains), 0) / max(rows - len(chosen), 1) + EXACT**2
        bar = 2 * np.log(len(pool) + 1) * variance
        kept, inverse, after = _backward(inverse, before + inverse @ pull[chosen], bar)
        search.subtract(both[chosen], after - before)
        taken, grown = int((kept >= len(terms)).sum()), len(kept) - len(terms)
        terms, coefficients = both[chosen][kept], after[kept]
        if step and not taken and not grown and not search.slopes:  # the next round would repeat it
            break
        if len(terms) > _MANY_TERMS and grown < _LEAST_GROWTH * len(terms):
            break
        misfit = float(np.sum(search.misfit**2) + np.sum(search.misfits**2))
        stalled, least = (stalled + 1) * (misfit > 0.9 * least), min(least, misfit)
        if stalled > 1 + (len(terms) < 30 and not search.slopes):
            break
        search.balance(terms, inverse)
    degree = max(int(terms.max()) // len(highest), 1)
    edges = _edges(runs.Z - origin, terms[np.abs(coefficients) > 1e-8 * np.abs(coefficients).max()])
    used, axis = _used(terms.ravel() % len(highest))  # the other axes would only cost time
    terms = terms // len(highest) * len(used) + axis.reshape(terms.shape)
    steps = steps[: degree + 1, used]
    return Polynomial(axes[:, used], origin[used], steps, terms, coefficients, edges[:, used])
