"""The rank rule, which :func:`matsample.spectrum.numerical_rank` states for users.

The columns are scaled to unit length, and singular values count if they exceed a tolerance. Where
that leaves a doubt, the rows are brought to one size too, which shows what heavy rows had hidden.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.linalg import blas

from .._lib.checks import EPS, Array, MatrixLike, as_fraction, as_operand
from .._lib.threads import spans
from .._lib.warning import warn
from .blocks import (
    SAFE_SQUARES,
    column_maxima,
    dense,
    map_rows,
    power_of_two,
    reduce_rows,
    take_rows,
    transposed,
)
from .products import Product, column_lengths, is_contiguous, multiply, project_residual

#: A singular value within this factor of the tolerance makes the decision close.
MARGIN = 8
#: Rows that differ in size by more than this factor can cost the light ones as many digits.
HEAVY = 1e6
#: A row, column or mean below this times its peers has lost most of its digits, if it cancelled.
CANCELLED = 1e-9
#: Cancellation among typical rows leaves no row smaller than this times their size.
_BELOW_ROUND_OFF = EPS / 1000
#: The round-off of a QR factorization, which grows with the rows, stays far below this.
_ABOVE_QR_ERROR = 1e-9
#: With an inverse condition number above this, other units could gain only two digits.
_WELL_BALANCED = 1e-2
_SINGLE_EPS = float(np.finfo(np.float32).eps)
_SAMPLED_ROWS = 256
#: The most numbers that a block of a sparse matrix's product may hold.
_MOST_ENTRIES = 1 << 22


def rank_tolerance(shape: tuple[int, ...]) -> float:
    """By default, singular values up to this times the largest are zero, whatever the long side."""
    return EPS * max(256, min(shape) / 2)


def count_above_round_off(singular_values: Array, shape: tuple[int, ...]) -> int:
    """The rank in the matrix's own units, for results whose error is measured by a norm."""
    return int((singular_values > rank_tolerance(shape) * singular_values.max(initial=0)).sum())


def sampled_rows(A: Any, count: int) -> Array:
    """Rows from all over A. Steps of the golden ratio fall in with no period of the rows."""
    if (m := A.shape[0]) < 2 * count:
        return dense(take_rows(A, np.arange(m)))
    places = np.sort((np.arange(count) * (5**0.5 - 1) / 2 % 1 * m).astype(np.intp))
    return dense(take_rows(A, places))


@dataclass(frozen=True)
class Tall:
    """A matrix or its transpose, whichever is tall, and the tolerances that decide its rank.

    `source` is the user's own matrix, before any weights or scaling, and `eps` is its precision.
    """

    A: Any
    is_transposed: bool
    rcond: float | None
    name: str
    source: Any
    eps: float

    def derived(self, A: Any) -> "Tall":
        """Another matrix that was made from the same source, and so has the same tolerances."""
        wide = A.shape[0] < A.shape[1]
        return replace(self, A=transposed(A) if wide else A, is_transposed=wide)

    @property
    def is_default(self) -> bool:
        """Whether the tolerance is that of double precision, which the rule may then adapt."""
        return self.rcond is None and self.eps == EPS

    @property
    def tolerance(self) -> float:
        """Singular values up to this times the largest count as zero."""
        if self.is_default:
            return rank_tolerance(self.A.shape)
        return self.rcond or 2 * self.eps  # the arithmetic adds nothing to the entries' rounding

    @property
    def beyond_doubt(self) -> float:
        """Relative singular values above this count, despite a long QR's or sketch's round-off."""
        m = self.A.shape[0]
        return max(MARGIN * self.tolerance, EPS * min(m, 100 * m**0.5))

    @property
    def beyond_centring(self) -> float:
        """Relative singular values above this count, even if the matrix was centred."""
        return max(self.beyond_doubt, CANCELLED)


def as_tall(value: MatrixLike, rcond: Any = None, name: str = "A") -> Tall:
    """Check a user's matrix and `rcond`. A dense one is not read until its first pass."""
    A = as_operand(value, name)
    rcond = None if rcond is None else max(as_fraction(rcond, "rcond", "[)"), EPS)
    dtype = value.dtype if scipy.sparse.issparse(value) else A.dtype
    eps = float(np.finfo(dtype).eps) if dtype.kind == "f" and dtype.itemsize < 8 else EPS
    wide = A.shape[0] < A.shape[1]
    return Tall(transposed(A) if wide else A, wide, rcond, name, A, eps)


# The SVD at unit columns


def divided(scale: Array | None, block: Array) -> Array:
    return block if scale is None else block / scale


@dataclass(frozen=True)
class ScaledSVD:
    """The singular values, largest first, and right vectors of ``A / scale / lengths``.

    There is a `scale` only if the entries' squares would leave the range of float64, or if the rows
    were balanced. `U` has the left vectors of the triangle that this was computed from.
    """

    scale: Array | None
    lengths: Array
    U: Array
    sigma: Array
    V: Array

    @classmethod
    def of(cls, R: Array, scale: Array | None = None) -> "ScaledSVD":
        """From a short matrix with the same Gram matrix as ``A / scale``."""
        lengths, zero = column_lengths(R), ~R.any(axis=0)
        if scale is None and not zero.all():
            lengths[zero] = lengths[~zero].max()  # so that a zero column is not a tiny one
        U, sigma, Vt = scipy.linalg.svd(R / lengths, full_matrices=False, check_finite=False)
        Vt[np.ix_(sigma > MARGIN * EPS * sigma[0], zero)] = 0
        return cls(scale, lengths, U, sigma, Vt.T)

    def count(self, level: float) -> int:
        """How many singular values exceed `level` times the largest."""
        return int(np.count_nonzero(self.sigma > level * self.sigma[0]))

    @property
    def unit(self) -> float:
        return 1.0 if self.scale is None else float(self.scale.max())

    @property
    def sizes(self) -> Array:
        """What the columns of ``A / unit`` were divided by."""
        return self.lengths if self.scale is None else self.lengths * (self.scale / self.unit)

    def core(self, rank: int) -> Array:
        """Rows that span the leading part of A's row space, in the units of ``A / unit``."""
        return self.sigma[:rank, None] * self.V[:, :rank].T * self.sizes


def _measured_svd(scaled: Product, scale: Array | None, R: Array) -> ScaledSVD:
    """The SVD of a product whose QR factor is R, to a few eps at any number of rows.

    Where the round-off of R could be taken for a small singular value, a second pass measures how
    far the matrix itself stretches each singular vector.
    """
    svd = ScaledSVD.of(R, scale)
    if svd.count(8 * EPS) <= svd.count(min(_ABOVE_QR_ERROR, scaled.A.shape[0] * EPS)):
        return svd
    stretch = np.maximum(svd.sigma, _ABOVE_QR_ERROR * svd.sigma[0])
    values, U = np.linalg.eigh(scaled.times(svd.V / stretch / svd.lengths[:, None]).gram(), "U")
    _, sigma, turn = np.linalg.svd(np.sqrt(np.abs(values))[:, None] * U.T * stretch)
    return replace(svd, sigma=sigma, V=svd.V @ turn.T)


def is_safely_scaled(R: Array) -> bool:
    """Whether the columns of a QR factor are finite, and either zero or safe to square."""
    low, high = SAFE_SQUARES[0] ** 0.5, SAFE_SQUARES[1] ** 0.5
    return all(low < peak < high or peak == 0 for peak in np.abs(R).max(axis=0).tolist())


def scaled_svd(tall: Tall, R: Array) -> ScaledSVD:
    """The SVD of a matrix whose QR factor is R, after checking that its entries are finite."""
    if is_safely_scaled(R):
        return _measured_svd(Product(tall.A), None, R)
    maxima = column_maxima(tall.A, tall.name)
    scale = power_of_two(np.where(maxima > 0, maxima, maxima.max()))
    scaled = Product(tall.A).then(partial(divided, scale))
    return _measured_svd(scaled, scale, scaled.triangle())


# Balancing the rows


def _logarithmic_fit(block: Array) -> Array:
    """Normal equations for the columns' terms in ``log2 |a[i, j]| = row[i] + column[j]``."""
    pattern = (block != 0).astype(float)
    logarithms = np.log2(np.abs(block) + (1 - pattern))
    shares = pattern / np.maximum(pattern.sum(axis=1, keepdims=True), 1)
    matrix = np.diag(pattern.sum(axis=0)) - shares.T @ pattern
    return np.c_[matrix, logarithms.sum(axis=0) - logarithms.sum(axis=1) @ shares]


def _column_units(A: Any) -> Iterator[Array]:
    """Units of the columns in which to compare rows: Curtis and Reid's (1972), then those given.

    The first are the same however the rows and columns were scaled, but a few tiny entries can
    distort them.
    """
    fit = reduce_rows(A, _logarithmic_fit)
    exponents = scipy.linalg.lstsq(fit[:, :-1], fit[:, -1], cond=1e-12, lapack_driver="gelsy")[0]
    yield np.exp2(np.clip(exponents, -500, 500))
    if np.ptp(exponents) > 3:
        yield np.ones(A.shape[1])


def _row_sizes(units: Array, block: Array) -> Array:
    return np.abs(block / units).max(axis=1)


def _nonzero_row_sizes(A: Any, units: Array) -> Array:
    if scipy.sparse.issparse(A):
        starts = A.indptr[:-1][np.diff(A.indptr) > 0]
        sizes = np.maximum.reduceat(np.abs(A.data) / units[A.indices], starts)
    else:
        sizes = map_rows(A, partial(_row_sizes, units), square=False)
    return sizes[sizes > 0]


def _medians(sample: Array) -> Array:
    """The median of each column's nonzero entries; the largest of those where a column has none."""
    ordered, counts = np.sort(sample, axis=0), np.count_nonzero(sample, axis=0)
    middle = len(sample) - np.array([counts // 2 + 1, (counts + 1) // 2]).clip(1)
    medians = ordered[middle, np.arange(len(counts))].sum(axis=0) / 2
    return medians if counts.all() else np.where(counts, medians, medians.max() or 1)


def _has_heavy_rows(A: Any, lengths: Array) -> bool:
    """Whether some row dwarfs a quarter of the nonzero rows.

    The columns' units are their medians over a sample of rows. Few rows give poor medians, so they
    are also compared as they are. The sample often spares the pass: in the column where the heavy
    row is largest, all the light rows have entries far below that column's length.
    """
    sample = np.abs(sampled_rows(A, _SAMPLED_ROWS))
    few, tiny = len(sample) == A.shape[0], sample < lengths / HEAVY
    if not tiny.any() or (not few and tiny.sum(axis=0).max() < _SAMPLED_ROWS / 16):
        return False
    views = (_nonzero_row_sizes(A, u) for u in [_medians(sample), np.ones(A.shape[1])][: 1 + few])
    return any(s.size and s.max() / HEAVY > np.quantile(s, 0.25, method="lower") for s in views)


def _levelled(units: Array, typical: float, least: float, block: Array) -> Array:
    sizes = _row_sizes(units, block)
    sizes[(least * typical <= sizes) & (sizes < typical)] = typical
    return block / units / np.maximum(sizes, np.finfo(float).tiny)[:, None]


class _Balance:
    """The sizes of the rows of a nonzero tall matrix, in given units of its columns.

    The typical row is the median one, or a smaller one if that is needed for more rows to reach its
    size than there are columns: only then can they show that the columns are dependent.
    """

    def __init__(self, A: Any, units: Array) -> None:
        self.A, self.units = A, units
        self.sizes = np.sort(_nonzero_row_sizes(A, units))[::-1]
        count = len(self.sizes)
        self.typical = float(self.sizes[min(max(count // 2, A.shape[1]), count - 1)])

    def has_rows_between(self, low: float, high: float) -> bool:
        return bool(((low * self.typical <= self.sizes) & (self.sizes < high * self.typical)).any())

    def svd(self, least: float = _BELOW_ROUND_OFF) -> ScaledSVD:
        """The SVD with the rows scaled to the typical size.

        Rows between `least` times that size and it stay as they are. They may be what cancellation
        left of typical rows, and scaling them up would magnify its round-off.
        """
        levelled = Product(self.A).then(partial(_levelled, self.units, self.typical, least))
        return _measured_svd(levelled, self.units, levelled.triangle())


def balanced_svd(A: Any, rank: int, lengths: Array) -> ScaledSVD | None:
    """The SVD with the rows brought to one size, if it clearly shows the same rank.

    The errors of a graded method follow this SVD's condition number. So if the usual units of the
    columns give a poor one, their `lengths` are tried as units too.
    """
    tolerance, views = rank_tolerance(A.shape), []
    for units in (next(_column_units(A)), lengths):
        svd = _Balance(A, units).svd()
        if svd.count(MARGIN * tolerance) == rank == svd.count(tolerance / MARGIN):
            views.append(svd)
            if svd.count(_WELL_BALANCED) == rank:
                break
    return max(views, key=lambda svd: svd.sigma[rank - 1] / svd.sigma[0], default=None)


# Signs of round-off in the entries themselves


def _sum_over_rows(A: Any, function: Callable[[Any], Array], width: int) -> Array:
    """Sum a function that makes `width` numbers a row. It gets sparse blocks of a sparse matrix."""
    if not scipy.sparse.issparse(A):
        return reduce_rows(A, function)
    parts = spans(A.shape[0], max(1, _MOST_ENTRIES // width))
    return np.sum([function(A[rows]) for rows in parts], axis=0)


def _violations(scale: Array | None, null: Array, tolerance: float, block: Any) -> Array:
    block = divided(scale, block if scale is None else dense(block))
    return (abs(block @ null) > tolerance * (abs(block) @ abs(null))).sum()


def annihilates(A: Any, null: Array, tolerance: float, scale: Array | None = None) -> bool:
    """Whether each entry of ``A / scale @ null`` is zero to the round-off of its own terms."""
    width = null.shape[1] if scale is None else A.shape[1]
    return not _sum_over_rows(A, partial(_violations, scale, null, tolerance), width)


def _is_dependent_in_every_row(tall: Tall, svd: ScaledSVD, rank: int) -> bool:
    """Whether each row meets the SVD's dependences to the round-off of its own terms.

    No scaling of rows or columns changes that. Each dependence gives one column in terms of a
    basis, so that it has few terms and cannot hide behind another.
    """
    null = svd.V[:, rank:]
    free = scipy.linalg.qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]]
    null = np.linalg.solve(null[free].T, null.T).T
    null[np.abs(null) < CANCELLED] = 0
    return annihilates(tall.A, null / svd.lengths[:, None], tall.tolerance, svd.scale)


def noise_of_centring(A: Any, R: Array, lengths: Array, scale: Array | None = None) -> float:
    """A generous bound on the relative singular values that centring can have made; else zero.

    Centred columns or rows keep the round-off of their old size, and their means betray it. R has
    the Gram matrix of A, up to a factor, and `lengths` are those of the columns of ``A / scale``.
    """
    ones = np.ones((A.shape[0], 1))
    if scale is not None:
        sums = Product(A).then(partial(divided, scale)).transpose_times(ones)
    else:  # one product with a whole array takes less time than starting threads
        sums = multiply(A.T, ones) if is_contiguous(A) else project_residual(A, ones, None)[0]
    of_rows = blas.dnrm2(R.sum(axis=1)) / blas.dnrm2(R.ravel())
    means = np.append(np.abs(sums[:, 0]) / lengths / len(ones) ** 0.5, of_rows)
    return 100 * float(means[means < CANCELLED].max(initial=0))


def _exceeds_bits(values: Array, bits: int) -> Any:
    """Which numbers have more than so many significant bits."""
    return values.view(np.uint64) << np.uint64(11 + bits) != 0


def _count_long(columns: Any, block: Array) -> Array:
    return _exceeds_bits(block[:, columns], 20).sum(axis=0)


def _has_round_off_column(A: Any, sizes: Array) -> bool:
    """Whether a column looks like pure round-off.

    That of a centred constant is tiny and has few digits. That of sin(pi t) at whole t has all its
    digits, but lies a whole precision below columns of ordinary size, much further than those
    lie from each other.
    """
    largest = sizes.max()
    if sizes.min() >= CANCELLED * largest:
        return False
    filled = sizes[(maxima := column_maxima(A, "A")) > 0]
    small, rest = filled[filled < CANCELLED], filled[filled >= CANCELLED]
    if small.size and rest.size > small.size and rest.min() > 1e-3:
        gap = small.max() / rest.min()
        if _BELOW_ROUND_OFF < gap < min(1e-11, 1e-3 * rest.min() / largest):
            return True
    tiny = (_BELOW_ROUND_OFF * largest < sizes) & (sizes < CANCELLED * largest)
    tiny &= (maxima > 0) & (maxima <= 1e-6)
    return tiny.any() and not reduce_rows(A, partial(_count_long, tiny), square=False).all()


def doubt_of_precision(tall: Tall, least: float) -> str | None:
    """A warning if this relative singular value may be the round-off of single precision.

    A float64 matrix can have such round-off too, as when float32 columns are stacked beside others.
    The fractions in such a column use nearly all the bits of single precision, and no more.
    """
    if tall.rcond is not None or least > max(tall.eps, _SINGLE_EPS) ** (2 / 3):
        return None
    if tall.eps == EPS:
        rows = max(2, min(32, _MOST_ENTRIES // tall.source.shape[1]))
        sample = sampled_rows(tall.source, rows)
        sample = sample[:, ~_exceeds_bits(sample, 24).any(axis=0)]
        if not (sample.size and (_exceeds_bits(sample, 20) & (sample % 1 != 0)).any()):
            return None
    return (
        f"{tall.name} has entries in single precision or less, and a singular value of {least:.1e} "
        "times the largest, which was counted, may be only their round-off. Set rcond to decide"
    )


# The decision


def settled_rank(tall: Tall, svd: ScaledSVD) -> int | None:
    """The rank, if this SVD of the matrix or of a sketch has a gap that no scaling could close."""
    n, rank = tall.A.shape[1], svd.count(tall.beyond_doubt)
    if svd.count(tall.beyond_centring) == n:
        return n
    if rank < svd.count(min(tall.tolerance, rank_tolerance(tall.A.shape)) / MARGIN):
        return None
    if tall.is_default and svd.count(CANCELLED) < rank > svd.count(_noise(tall, svd)):
        return None
    return rank if rank == n or _is_dependent_in_every_row(tall, svd, rank) else None


def _noise(tall: Tall, svd: ScaledSVD) -> float:
    return noise_of_centring(tall.A, svd.core(len(svd.sigma)), svd.lengths, svd.scale)


def decide_rank(tall: Tall, svd: ScaledSVD) -> tuple[int, ScaledSVD, str | None]:
    """The rank, the SVD that shows it best (this one, or a balanced one), and any doubt."""
    if (rank := settled_rank(tall, svd)) is not None:
        return rank, svd, None
    (m, n), tolerance, noise = tall.A.shape, tall.tolerance, tall.tolerance
    if tall.is_default:
        noise = max(noise, _noise(tall, svd))
        tolerance = min(noise, max(MARGIN * tolerance, EPS * m))
    clearly = max(MARGIN * tolerance, noise)

    def is_close(view: ScaledSVD) -> bool:
        return tall.is_default and view.count(clearly) < view.count(min(tolerance, noise / MARGIN))

    rank = unbalanced = most = svd.count(tolerance)
    for units in _column_units(tall.A) if rank < n or is_close(svd) else ():
        rows = _Balance(tall.A, units)
        view = rows.svd()
        clear = view.count(clearly)
        if clear > rank or (clear == rank and is_close(svd) and not is_close(view)):
            svd, rank = view, view.count(tolerance)
        if clear == n:
            break
        if rows.has_rows_between(_BELOW_ROUND_OFF, 100 * CANCELLED):
            most = max(most, rows.svd(100 * CANCELLED).count(clearly))

    doubt = None
    if max(most, rank) > unbalanced:
        doubt = (
            f"the rank of {tall.name} depends on its scaling, and was taken as {rank}: it is "
            f"{max(most, rank)} if the smallest rows or columns are data, and {unbalanced} if they "
            "are round-off. Rescale them, or set them to zero"
        )
    elif is_close(svd):
        doubt = (
            f"the rank of {tall.name} is a close decision, and was taken as {rank}: a singular "
            f"value of {svd.sigma[svd.count(clearly)] / svd.sigma[0]:.1e} times the largest may be "
            "data or round-off. Set rcond to decide"
        )
    return rank, svd, doubt


class Rank:
    """A rank that some method has shown, and the hazards that are the same for every method.

    `lengths` are those of the columns of ``A / unit``. At unit columns, `least` is the least
    singular value that counts, over the largest.
    """

    unit = 1.0

    def __init__(self, tall: Tall, rank: int, lengths: Array, least: float) -> None:
        self.tall, self.rank, self.lengths, self.least = tall, rank, lengths, least

    def _may_have_heavy_rows(self) -> bool:
        """Heavy rows make the columns nearly parallel or very unequal, which needs no pass."""
        return bool(min(self.least, self.lengths.min() / self.lengths.max()) < 1 / HEAVY)

    @cached_property
    def has_heavy_rows(self) -> bool:
        """Whether some rows are so heavy that only a graded method keeps the others' digits."""
        suspect = self.rank > 0 and self._may_have_heavy_rows()
        return suspect and _has_heavy_rows(self.tall.A, self.lengths * self.unit)

    @cached_property
    def doubt(self) -> str | None:
        """What the user must be told of this rank."""
        if not _has_round_off_column(self.tall.A, self.lengths):
            return doubt_of_precision(self.tall, self.least)
        return (
            f"the rank of {self.tall.name} depends on its scaling, and was taken as {self.rank}: "
            "this counts a tiny column or row that looks like round-off. If it is, set it to zero"
        )

    def warn(self) -> None:
        if self.doubt:
            warn(self.doubt, RuntimeWarning)
