"""The leading singular vectors of a matrix, without its whole decomposition.

They come from the Gram matrix of the short side, which is formed only where that is cheaper than
Lanczos steps with the matrix itself. Squaring costs small singular values their digits. So vectors
are accepted, or *locked*, only within a range of the largest, and the search goes on beside them.

One Lanczos run sees only one copy of a repeated value. So runs from new starts go on until one
shows that nothing larger is left.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.linalg import blas

from .._lib.checks import EPS, Array, is_dask
from .blocks import SAFE_SQUARES, squared_row_norms
from .products import Product, gram_operator, is_sparse, times
from .rank import HEAVY, Tall

Operator: TypeAlias = Callable[[Array], Array]

#: Singular values this close to the largest lose at most so many times the SVD's accuracy.
_RANGE = 100
#: A pair has converged when its residual is this small beside its value.
_RESIDUAL = 2e-13
#: A bound on the chance that a run misses an eigenvalue as large as the last one wanted.
_MISS = 1e-4
#: After so many steps, a run has seen the size of the largest value that is left.
_FIRST_STEPS = 10
#: A first residual that is still above this, after the first few steps, shows a flat spectrum.
_SLOW = 1e-4
#: A run restarts at this many vectors, which bounds its memory and the cost of orthogonalizing.
_MOST_VECTORS = 160
#: The most columns whose Gram matrix is formed, of a dense matrix and of a sparse one.
_MOST_GRAM_COLUMNS, _MOST_SPARSE_COLUMNS = 8192, 1500
#: From this many columns, Lanczos on the Gram matrix is quicker than LAPACK's eigenvalues.
_LANCZOS_COLUMNS = 200
#: With both sides longer than this, a factorization costs far more than a few vectors.
_LONG_SIDE = 1500
#: A dense Gram matrix costs one step with the matrix for so many columns.
_COLUMNS_A_STEP = 12
#: A step spends as much on a sparse entry as on so many entries of the Gram matrix.
_SCATTERED = 12


def _outside(V: Array, w: Array) -> Array:
    """The part of w that is orthogonal to V. Only cancellation calls for a second projection."""
    for _ in range(2 if V.size else 0):
        along = blas.dgemv(1.0, V, w, trans=1)
        w = blas.dgemv(-1.0, V, along, 1.0, w, overwrite_y=True)
        if blas.dnrm2(along) < blas.dnrm2(w) / 2:
            break
    return w


def _restart(V: Array, alpha: Array, beta: Array) -> int:
    """Keep the leading half of the Ritz vectors, turned so that their matrix is tridiagonal again.

    This is the thick restart of Wu and Simon (2000). It works in place, and returns their number.
    """
    values, Y = scipy.linalg.eigh_tridiagonal(alpha, beta[:-1], check_finite=False)
    kept = len(alpha) // 2
    arrow = np.diag(np.append(0, values[-kept:]))
    arrow[0, 1:] = arrow[1:, 0] = beta[-1] * Y[-1, -kept:]
    T, turn = scipy.linalg.hessenberg(arrow, calc_q=True)
    V[:, :kept] = blas.dgemm(1.0, V, blas.dgemm(1.0, Y[:, -kept:], turn[1:, :0:-1]))
    alpha[:kept], beta[:kept] = T.diagonal()[:0:-1], T.diagonal(-1)[::-1]
    return kept


class _Ritz(NamedTuple):
    """The leading approximate eigenpairs after so many steps. The vectors are ``basis @ Y``."""

    steps: int
    values: Array
    residuals: Array
    Y: Array
    basis: Array


class _Search:
    """The eigenpairs of the Gram matrix that are locked so far, largest first.

    The search ends early at a singular value below `floor` times the largest.
    """

    def __init__(self, n: int, wanted: int, floor: float) -> None:
        self.wanted, self.floor = wanted, floor**2
        self.values, self.vectors = np.empty(0), np.empty((n, 0), order="F")
        #: Once the search is over, an estimate of the largest value that is not wanted.
        self.next: float | None = None
        self._generator = np.random.default_rng(0)

    def lock(self, values: Array, vectors: Array) -> None:
        values, vectors = np.append(self.values, values), np.hstack([self.vectors, vectors])
        order = np.argsort(-values, kind="stable")
        order = order[values[order] > self.floor * values.max(initial=0)]
        self.values, self.vectors = values[order], np.asfortranarray(vectors[:, order])
        if len(order) < len(values) or len(order) == len(vectors):
            self.finish(0)

    def finish(self, rest: float) -> None:
        self.next = max(0.0, rest, *self.values[self.wanted :])

    def _ritz_pairs(self, apply: Operator, most: int) -> Iterator[_Ritz]:
        """Take Lanczos steps from a random start, and now and then say what they have found."""
        n, known = self.vectors.shape
        room, due, j = min(max(_MOST_VECTORS, 4 * self.wanted), n - known), 4, 0
        V, alpha, beta = np.empty((n, known + room), order="F"), np.zeros(room), np.zeros(room)
        V[:, :known], largest = self.vectors, 0.0
        norm = blas.dnrm2(w := _outside(self.vectors, self._generator.standard_normal(n)))
        for step in range(1, most + 1):
            j = _restart(V[:, known:], alpha, beta) if j == room else j
            w = apply(v := np.divide(w, norm, out=V[:, known + j]))
            alpha[j] = blas.ddot(w, v)
            largest, w = max(largest, alpha[j]), blas.daxpy(v, w, a=-alpha[j])
            w = blas.daxpy(V[:, known + j - 1], w, a=-beta[j - 1]) if j else w
            if not math.isfinite(norm := blas.dnrm2(w := _outside(V[:, : known + j + 1], w))):
                return
            closed = norm <= 8 * EPS * largest or known + j + 1 == n
            beta[j], j = 0 if closed else norm, j + 1
            if closed or step in (due, most):
                few = (max(0, j - 1 - (self.wanted if known < self.wanted else 1)), j - 1)
                which = "i" if j > 10 * (j - few[0]) else "a"  # only a small share is quicker
                values, Y = scipy.linalg.eigh_tridiagonal(
                    alpha[:j], beta[: j - 1], False, which, few, check_finite=False
                )
                residuals = beta[j - 1] * abs(Y[-1, ::-1])
                is_far = known < self.wanted and residuals[: self.wanted].max() > _SLOW * values[-1]
                due += max(2, j // (4 if is_far else 8))
                yield _Ritz(step, values[::-1], residuals, Y[:, ::-1], V[:, known : known + j])
            if closed:
                return

    def run(self, apply: Operator, most: int, largest: float = 0, impatient: bool = False) -> int:
        """Lock some pairs or finish, and return the steps taken; zero if `most` did not suffice.

        The operator's round-off is relative to `largest`, or else to the largest value that is
        left. An `impatient` run also gives up if even the first pair is slow to converge.
        """
        n, known = self.vectors.shape
        last = self.values[self.wanted - 1] if known >= self.wanted else 0
        for steps, values, residuals, Y, basis in self._ritz_pairs(apply, most):
            top, seen = values[0], steps >= _FIRST_STEPS or not residuals[0]
            if not known and not SAFE_SQUARES[0] < top < SAFE_SQUARES[1]:
                return 0
            if impatient and steps > self.wanted + 4 and residuals[0] > _SLOW * top:
                return 0
            if top < last:  # the bound of Kuczyński and Woźniakowski (1992)
                rate = (2 * basis.shape[1] - 1) * math.sqrt(1 - top / last)
                if 1.648 * n**0.5 * math.exp(-rate) <= _MISS or not residuals[0]:
                    self.finish(top)
                    return steps
            elif known and seen and not largest and top <= self.floor * self.values[0]:
                self.finish(0)
                return steps
            if steps < self.wanted - known and residuals[0] and values[-1] > top / _RANGE**2:
                continue
            values = values[: max(1, self.wanted - known)]
            count = np.count_nonzero(values > max(top, largest) / _RANGE**2)
            if not count and not last and seen:
                return 0
            if count and (residuals[:count] <= _RESIDUAL * values[:count]).all():
                if last and top <= last * (1 + 1e-13):
                    self.finish(top)
                else:
                    self.lock(values[:count], blas.dgemm(1.0, basis, Y[:, :count]))
                return steps
        return 0

    def by_lanczos(self, apply: Operator, steps: int, largest: float = 0) -> None:
        while self.next is None and steps > 0:
            steps -= self.run(apply, steps, largest) or steps

    def by_gram(self, A: Any) -> bool:
        """Find what the Gram matrix shows beside the locked vectors. False means nothing."""
        (n, known), before = self.vectors.shape, (self.values, self.vectors)
        rows = Product(A).then(partial(_without, self.vectors)) if known else Product(A)
        gram = np.asfortranarray(rows.gram())
        if known and gram.trace() <= self.floor * self.values[0]:
            self.finish(0)
            return True
        if not SAFE_SQUARES[0] < gram.diagonal().max() < SAFE_SQUARES[1]:
            return False
        if n >= max(_LANCZOS_COLUMNS, 20 * self.wanted):
            if self.run(apply := partial(blas.dsymv, 1.0, gram), n // 3):
                self.by_lanczos(apply, n // 3, np.setdiff1d(self.values, before[0]).max(initial=0))
            if self.next is not None or self.wanted > len(self.values) > known:
                return True
        count = min(max(self.wanted - known, 0) + 2, n)
        few = {"subset_by_index": [n - count, n - 1]} if 6 * count < n else {"driver": "evd"}
        values, V = scipy.linalg.eigh(gram, lower=False, check_finite=False, **few)
        values, V = values[::-1][: min(count, n - known)], V[:, ::-1]
        self.values, self.vectors = before
        good = np.count_nonzero(values[: max(1, self.wanted - known)] > values[0] / _RANGE**2)
        self.lock(values[:good], V[:, :good])
        rest = values[good:].max(initial=0)
        if len(self.values) >= self.wanted and rest <= self.values[self.wanted - 1]:
            self.finish(rest)
        return True


def _without(V: Array, block: Array) -> Array:
    return block - block @ V @ V.T


@np.errstate(over="ignore", invalid="ignore")
def _search(A: Any, count: int, floor: float) -> _Search | None:
    m, n = A.shape
    search, apply = _Search(n, count, floor), gram_operator(A)
    can_square = n <= (_MOST_SPARSE_COLUMNS if scipy.sparse.issparse(A) else _MOST_GRAM_COLUMNS)
    steps = n // _COLUMNS_A_STEP if isinstance(A, np.ndarray) else 0
    if not can_square or (is_sparse(A) and _SCATTERED * (A.nnz + m) < n * n and n >= 20 * count):
        search.by_lanczos(apply, 100 * n)
    elif steps >= 40 + 4 * count and search.run(apply, steps, impatient=True):
        search.by_lanczos(apply, steps)
    while search.next is None and can_square:
        if is_sparse(A) and search.values.size:  # removing the locked vectors would fill the rows
            search.by_lanczos(apply, 100 * n)
            break
        if not search.by_gram(A):
            break
    return None if search.next is None else search


def leading_pairs(A: Any, count: int, tolerance: float) -> tuple[Array, Array] | None:
    """The first `count` right singular vectors of a tall matrix, and their values and the next.

    It returns None where a factorization is the safer way: at an extreme scale, or if a value is so
    small that the rank rule may have a say. With two long sides that would cost too much, so the
    search goes on down to the `tolerance`, and may end with fewer vectors.
    """
    in_memory = scipy.sparse.issparse(A) or getattr(A, "dtype", None) == np.float64
    is_long = in_memory and not is_dask(A) and A.shape[1] > max(_LONG_SIDE, 10 * count)
    search, scale = _search(A, count, tolerance if is_long else 1 / HEAVY), 1.0
    if search is None and is_long:
        norms, scale = squared_row_norms(A)
        if not norms.any():
            return np.empty((A.shape[1], 0)), np.empty(0)
        search = None if scale == 1 else _search(A / scale, count, tolerance)
    if search is None or (len(search.values) < count and not is_long):
        return None
    following = [search.next or 0] * (len(search.values) >= count)
    return search.vectors[:, :count], np.sqrt([*search.values[:count], *following]) * scale


def leading_vectors(tall: Tall, count: int) -> tuple[Array, Array] | None:
    """As :func:`leading_pairs`, but with the left vectors of the user's matrix."""
    found = leading_pairs(tall.A, count, tall.tolerance)
    if found is None or tall.is_transposed:
        return found
    V, sigma = found
    if not len(sigma):
        return np.empty((tall.A.shape[0], 0)), sigma
    U = times(tall.A, V / sigma[:count])
    R = scipy.linalg.cholesky(Product(U).gram())
    return blas.dtrsm(1.0, R, U.T, trans_a=1, overwrite_b=True).T, sigma
