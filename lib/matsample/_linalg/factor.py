"""The one factorization behind ranks, spectra, leverage scores, least squares, CX and CUR.

:func:`factor` takes one of three routes to a triangle with the matrix's singular values:

1. Householder QR of the whole, for a matrix that is small or nearly square;
2. Cholesky QR, which needs only matrix products, and gives up unless the rank is beyond doubt;
3. Householder QR in blocks.

Where the triangle does not plainly show the rank, its SVD goes to the rule of :mod:`.rank`.

The orthonormal factor is never held. It is a :class:`~.products.Product`, formed when it is read.
"""

import math
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.linalg import blas, lapack

from .._lib.checks import EPS, Array, Indices, MatrixLike
from .blocks import SAFE_SQUARES, squares
from .generic import generic_vector
from .graded import GradedQR, graded_svd, negligible, rotated_to_staircase
from .products import (
    FEW_COLUMNS,
    HELD_ENTRIES,
    Product,
    column_lengths,
    householder,
    is_sparse,
    project_residual,
)
from .rank import (
    CANCELLED,
    HEAVY,
    Rank,
    ScaledSVD,
    Tall,
    annihilates,
    as_tall,
    balanced_svd,
    decide_rank,
    divided,
    is_safely_scaled,
    noise_of_centring,
    rank_tolerance,
    sampled_rows,
    scaled_svd,
    settled_rank,
)

#: A square of this side takes 3.2 GB, and a factorization holds several.
MOST_COLUMNS = 20_000
#: The most entries of a matrix that is made dense as a whole, which then takes 8.6 GB.
_MOST_DENSE_ENTRIES = 1 << 30
#: Below this many multiply-adds, the many calls of Cholesky QR outweigh what it saves.
SMALL_WORK = 1e6
#: Up to this condition number, the Gram matrix keeps enough digits to serve as a preconditioner.
GRAM_CONDITION = 2e6
#: Dependent columns can be told from ill-conditioned ones if the others stay below this one.
_BASIS_CONDITION = 1e4
#: Cholesky QR loses orthogonality as eps times the squared condition number. Up to the first of
#: these, that is no more than Householder QR loses. The second is for a sparse matrix, whose sums
#: are short. The third is for a later step, where A's own condition number causes a larger error.
_ONE_STEP, _ONE_SPARSE_STEP, _LAST_STEP = 8, 30, 2000
#: With Householder's R, ``A @ inv(R)`` loses it as eps times the condition number itself.
_ONE_HOUSEHOLDER_STEP = 100
#: So many rows for each column usually give a preconditioner within a factor of two.
_SAMPLED_ROWS = 10
#: Smaller scores would lose their digits as differences from one.
_LEAST_DIFFERENCE = 1e-2
#: Extreme singular values come from an SVD up to so many columns, and else from so many steps of
#: the power method. The inverse condition number is then at least this share of their estimate.
_EXACT_COLUMNS, _POWER_STEPS, _ESTIMATE_SHARE = 24, 5, 0.7


def check_columns(value: Any, name: str = "A") -> None:
    """Refuse from its shape alone a matrix that is too large to factor."""
    if min(getattr(value, "shape", ()), default=0) > MOST_COLUMNS:
        raise ValueError(
            f"{name} has shape {value.shape}: a full factorization needs one side of at most "
            f"{MOST_COLUMNS:,}"
        )


def check_dense_size(rows: int, columns: int) -> None:
    if rows * columns > _MOST_DENSE_ENTRIES:
        raise ValueError(
            f"A needs a dense {rows:,} x {columns:,} factorization, which is too large: "
            "use an iterative solver such as scipy.sparse.linalg.lsmr"
        )


def check_full_rank(rank: int, columns: int, name: str = "A", remedy: str = "") -> None:
    if rank < columns:
        keeping = f"keep independent ones, such as cx({name}, {rank}, {rank}, method='pivoted').C"
        raise ValueError(
            f"{name} must have full column rank, but its {columns} column(s) have rank {rank}: "
            + (remedy or (keeping if rank else "it is zero, so check how it was made"))
        )


def _stretch(T: Array) -> tuple[float, Array]:
    """The two-norm of an upper triangle, from below, and its leading left singular vector."""
    u, norm = generic_vector(len(T)), 1.0
    for _ in range(_POWER_STEPS):
        u = blas.dtrmv(T, blas.dtrmv(T, u, trans=1))
        u /= (norm := blas.dnrm2(u))
    return math.sqrt(norm), u


class Triangle:
    """The upper triangle ``R * lengths``, where R has unit columns, and R's inverse."""

    def __init__(self, R: Array, lengths: Array) -> None:
        self.R, self.lengths = R, lengths
        self.inverse, singular = lapack.dtrtri(R)
        #: From Frobenius norms, this is between one and ``len(R)`` times R's condition number.
        self.bound = math.inf if singular else len(R) ** 0.5 * blas.dnrm2(self.inverse.T.ravel())

    @classmethod
    def of(cls, R: Array) -> "Triangle":
        lengths = column_lengths(R)
        return cls(np.divide(R, lengths, order="F"), lengths)

    @cached_property
    def W(self) -> Array:
        """The inverse of the whole triangle."""
        return self.inverse / self.lengths[:, None]

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """R's largest and least singular values: exact for few columns, else to some percent."""
        if len(self.R) <= _EXACT_COLUMNS:
            sigma = lapack.dgesvd(self.R, compute_uv=False)[1]
            return sigma[0], sigma[-1]
        return _stretch(self.R)[0], 1 / _stretch(self.inverse)[0]

    def is_within(self, condition: float) -> bool:
        """Whether R's condition number is at most this. The cheap bound often settles that."""
        if self.bound <= condition or not self.bound <= condition * len(self.R):
            return self.bound <= condition
        return self.extremes[0] <= condition * self.extremes[1]

    def range(self) -> tuple[float, float]:
        """The extremes, or bounds on them where those are close enough to spare the work."""
        root = len(self.R) ** 0.5
        return (root, root / self.bound) if self.bound < _BASIS_CONDITION else self.extremes


class Gram(NamedTuple):
    """The upper triangle of the Gram matrix of unit columns, and the lengths that they had."""

    matrix: Array
    lengths: Array

    @classmethod
    def of(cls, product: Product) -> "Gram | None":
        """None if the entries are not finite, or if their squares may have lost them."""
        gram = product.gram()
        sums = np.where(gram.diagonal() == 0, gram.diagonal().max(), gram.diagonal())
        if not (SAFE_SQUARES[0] < sums.min() and sums.max() < SAFE_SQUARES[1]):
            return None
        lengths = np.sqrt(sums)
        gram /= lengths
        return cls(np.divide(gram, lengths[:, None], out=gram), lengths)

    def cholesky(self, shift: float = 0) -> Triangle | None:
        matrix = self.matrix + shift * np.eye(len(self.matrix)) if shift else self.matrix
        R, failed = lapack.dpotrf(matrix)
        return None if failed else Triangle(R, self.lengths)


def _one_step(A: Any) -> float:
    return _ONE_SPARSE_STEP if is_sparse(A) else _ONE_STEP


def _correction(product: Product) -> Triangle | None:
    """The Cholesky factor that makes a nearly orthonormal product orthonormal."""
    gram = Gram.of(product)
    triangle = gram and gram.cholesky()
    return triangle if triangle and triangle.is_within(GRAM_CONDITION) else None


def _corrected(product: Product) -> tuple[Product, Array]:
    """Q and R of a product that is known to be well conditioned."""
    if (triangle := _correction(product := product.held())) is None:
        raise np.linalg.LinAlgError("the rank is too close to round-off for a basis: raise rcond")
    return product.then(triangle.W), triangle.R * triangle.lengths


class Factorization(Rank):
    """``A = unit * Q @ core`` for a tall A, to round-off, where Q has `rank` orthonormal columns.

    Each part is computed when it is first asked for, from the SVD at unit columns. If
    `is_balanced`, that SVD is of the matrix with its rows scaled too.
    """

    is_balanced = False
    svd: ScaledSVD

    def decided(self) -> "Factorization":
        """The factorization at the rank that the whole rule gives."""
        return self

    @cached_property
    def _parts(self) -> tuple[Product, Array]:
        """Q and the core.

        The SVD gives the preconditioner ``V / sigma``, and a Cholesky factor corrects it. Since V
        is orthogonal, each row is perturbed only by round-off of its own size, in any order.
        """
        svd, rank = self.svd, self.rank
        V, scaled = svd.V[:, :rank], Product(self.tall.A).then(partial(divided, svd.scale))
        if self.is_balanced:
            reduced = scaled.times(V / svd.lengths[:, None])
            graded, rotation = rotated_to_staircase(reduced, self._share)
            R = graded.triangle()
            Q, core = graded.then(lapack.dtrtri(R)[0]), R @ ((V @ rotation).T * svd.sizes)
        else:
            Q, core = scaled.times(V / svd.sigma[:rank] / svd.lengths[:, None]), svd.core(rank)
            if svd.count(1 / _one_step(self.tall.A)) >= rank:
                return Q, core
        Q, R = _corrected(Q)
        return Q, R @ core

    @property
    def Q(self) -> Product:
        return self._parts[0]

    @property
    def core(self) -> Array:
        return self._parts[1]

    @property
    def _share(self) -> float:
        return negligible(self.svd.sigma[: self.rank])

    @cached_property
    def row_space(self) -> GradedQR:
        """The factored transpose of ``svd.core(rank)``, whatever the units of the columns."""
        return GradedQR(self.svd.core(self.rank).T, self._share)

    @cached_property
    def graded(self) -> "Factorization":
        """A factorization of this rank that keeps the digits of light rows beside heavy ones."""
        if self.is_balanced or not self.has_heavy_rows:
            return self
        svd = balanced_svd(self.tall.A, self.rank, self.lengths * self.unit)
        return self if svd is None else self._balanced(svd)

    def _balanced(self, svd: ScaledSVD) -> "Factorization":
        found = _FromSVD(self.tall, svd, self.rank)
        found.is_balanced, found.doubt = True, self.doubt
        return found

    def preconditioner(self) -> Array:
        """The W for which ``A @ W`` is nearly orthonormal, and whose columns span A's row space."""
        svd = self.svd
        if not self.rank:
            return svd.V[:, :0]
        if self.rank < len(self.lengths):
            return self.row_space.solve_transposed(np.eye(self.rank)) / self.unit
        return svd.V / svd.sigma / (svd.sizes * self.unit)[:, None]

    def basis(self) -> Array:
        """An orthonormal basis of the range of the user's matrix, whether tall or wide."""
        if not self.rank:
            return np.zeros((self.tall.A.shape[self.tall.is_transposed], 0))
        return self.row_space.Q if self.tall.is_transposed else self.Q.toarray()

    def _tall_scores(self) -> Array:
        return self.Q.row_squares()

    def scores(self) -> Array:
        """The leverage scores of the user's matrix."""
        rows = self.tall.A.shape[self.tall.is_transposed]
        if self.rank in (0, rows):
            return np.full(rows, self.rank / rows)
        scores = squares(self.basis()) if self.tall.is_transposed else self._tall_scores()
        return np.minimum(scores, 1, out=scores)

    @cached_property
    def square(self) -> Array:
        """The square M with ``A / unit = L @ M @ Z.T`` for the user's A and orthonormal L and Z.

        In M, the round-off of large dependent columns cannot outweigh a small independent one.
        """
        if not self.rank:
            return np.zeros((0, 0))
        full = self.rank == self.tall.A.shape[1]
        M = self.graded.core if full else self.graded.core @ self.graded.row_space.Q
        return (M.T if self.tall.is_transposed else M) * (self.graded.unit / self.unit)

    def mixed_scores(self, mix: Array) -> Array:
        """The squared row norms of ``L @ mix``, for the L of `square`."""
        if not self.rank:
            return self.scores()
        if not self.tall.is_transposed:
            return np.minimum(self.graded.Q.times(mix).row_squares(), 1)
        full = self.rank == self.tall.A.shape[1]
        return np.minimum(squares(mix if full else self.graded.row_space.Q @ mix), 1)

    @cached_property
    def singular_values(self) -> Array:
        """The singular values that count, of ``A / unit``."""
        if not self.rank:
            return np.empty(0)
        sigma = scipy.linalg.svdvals(self.graded.core) * (self.graded.unit / self.unit)
        return graded_svd(self.square)[1] if sigma[-1] < sigma[0] / HEAVY else sigma

    def stable_rank(self) -> float:
        sigma = self.singular_values
        return float(((sigma / sigma[0]) ** 2).sum()) if self.rank else 0.0

    def solve(self, B: Array) -> Array:
        """The X of least norm that minimises ``|A / unit @ X - B|``, for the user's A.

        The tall side is a product of two factors of full rank, which are solved in turn.
        """
        A, wide, rank = self.tall.A, self.tall.is_transposed, self.rank
        if not rank:
            return np.zeros((A.shape[not wide], B.shape[1]))
        if not self.graded.is_balanced:
            right = GradedQR(self.core.T, self._share)
            if wide:
                return self.Q.times(right.solve(B)).toarray()
            return right.solve_transposed(self.Q.transpose_times(B))
        check_dense_size(*A.shape)  # heavy rows of B must meet the reflectors themselves, not Q
        svd, right = self.graded.svd, self.graded.row_space
        scaled = Product(A).then(partial(divided, svd.scale))
        reduced = scaled.times(svd.V[:, :rank] / svd.lengths[:, None]).toarray()
        left, sigma = GradedQR(reduced, self.graded._share), svd.sigma[:rank, None]
        B = B * (self.unit / svd.unit)
        if wide:
            return left.solve_transposed(sigma * right.solve(B))
        return right.solve_transposed(sigma * left.solve(B))


class _FromSVD(Factorization):
    def __init__(self, tall: Tall, svd: ScaledSVD, rank: int) -> None:
        least = svd.sigma[rank - 1] / svd.sigma[0] if rank else 1.0
        super().__init__(tall, rank, svd.sizes, least)
        self.svd, self.unit = svd, svd.unit

    def _may_have_heavy_rows(self) -> bool:
        return self.rank < len(self.lengths) or super()._may_have_heavy_rows()

    def decided(self) -> Factorization:
        rank, svd, doubt = decide_rank(self.tall, self.svd)
        found = _FromSVD(self.tall, self.svd, rank)
        found.doubt = doubt or found.doubt
        if svd is not self.svd:
            return found._balanced(svd)
        return found if rank == len(self.lengths) else found.graded


class Triangular(Factorization):
    """A factorization whose rank was shown by the `triangle` of some independent columns.

    ``basis`` is their product with its inverse, and needs a correction unless `is_orthonormal`. If
    there are other columns, `kept` lists these, and ``A @ null`` is zero.
    """

    def __init__(
        self,
        tall: Tall,
        triangle: Triangle,
        basis: Product,
        is_orthonormal: bool,
        dependence: tuple[Indices, Array, Array] | None = None,
    ) -> None:
        self.kept: Any
        self.null: Any
        self.kept, self.null, lengths = dependence or (slice(None), None, triangle.lengths)
        self.triangle, self._basis, self._is_orthonormal = triangle, basis, is_orthonormal
        #: Householder's reflectors, where the matrix is nearly square.
        self.reflectors: tuple[Array, Array] | None = None
        largest, least = triangle.range()
        super().__init__(tall, len(triangle.R), lengths, least / largest)

    @cached_property
    def svd(self) -> ScaledSVD:  # type: ignore[override]
        R = self.triangle.R * self.triangle.lengths
        if self.null is None:
            return ScaledSVD.of(R)
        rows, free = np.empty((self.rank, len(self.null))), np.ones(len(self.null), bool)
        free[self.kept] = False
        rows[:, self.kept], rows[:, free] = (
            R,
            -R @ self.null[self.kept] / self.null[free].diagonal(),
        )
        return ScaledSVD.of(rows)

    def _tall_scores(self) -> Array:
        if self.reflectors and not self.has_heavy_rows:  # use the few directions that Q lacks
            m, n = self.tall.A.shape
            rest = lapack.dgemqrt(*self.reflectors, np.eye(m, m - n, -n, order="F"), overwrite_c=1)
            if (scores := 1 - squares(rest[0])).min() >= _LEAST_DIFFERENCE:
                return scores
        return (self._basis if self._is_orthonormal else _corrected(self._basis)[0]).row_squares()


def _has_full_rank(tall: Tall, triangle: Triangle) -> bool:
    """Whether an accurate QR factor shows full rank beyond doubt."""
    if triangle.is_within(_ESTIMATE_SHARE / tall.beyond_centring):
        return True
    if not triangle.is_within(_ESTIMATE_SHARE / tall.beyond_doubt):
        return False
    R, lengths = triangle.R * triangle.lengths, triangle.lengths
    noise = noise_of_centring(tall.A, R, lengths) if tall.is_default else 0
    return not noise or triangle.is_within(_ESTIMATE_SHARE / noise)


def from_triangle(tall: Tall, R: Array, reflectors: Any = None) -> Factorization:
    """From the R of a Householder factorization. A low rank is provisional until `decided`."""
    if is_safely_scaled(R) and _has_full_rank(tall, triangle := Triangle.of(R)):
        # Unlike Householder's own Q, this product keeps the digits of small rows.
        basis = Product(tall.A).then(triangle.W)
        found = Triangular(tall, triangle, basis, triangle.is_within(_ONE_HOUSEHOLDER_STEP))
        found.reflectors = reflectors
        return found
    check_columns(tall.A, tall.name)
    svd = scaled_svd(tall, R)
    return _FromSVD(tall, svd, svd.count(tall.tolerance))


def from_sketch(tall: Tall, svd: ScaledSVD) -> Factorization | None:
    """From the SVD of a sketch. It gives the rank and a preconditioner, but no true Q or core."""
    rank = settled_rank(tall, svd)
    return None if rank is None else _FromSVD(tall, svd, rank)


def _by_householder(tall: Tall) -> Factorization | None:
    m, n = tall.A.shape
    small = n <= FEW_COLUMNS and m * n * n <= SMALL_WORK / 4
    nearly_square = m <= (1.5 if tall.is_transposed else 2) * n and m * n < 4 * HELD_ENTRIES
    if not isinstance(tall.A, np.ndarray) or not (small or nearly_square):
        return None
    reflectors = None if small else householder(tall.A)
    R = np.triu((reflectors or lapack.dgeqrf(tall.A))[0][:n])
    return from_triangle(tall, R, reflectors)


def _is_real(A: Any, triangle: Triangle) -> bool:
    """Whether the least singular value is A's, and not the round-off of a long sum of squares."""
    if triangle.is_within(0.1 / math.sqrt(EPS * A.shape[0])):
        return True
    norm, weakest = _stretch(triangle.inverse)
    return project_residual(A, None, (weakest / triangle.lengths)[:, None])[1][0] * norm**2 > 0.5


def _with_dependent_columns(tall: Tall, gram: Gram) -> Triangular | None:
    """If some columns are well conditioned, and the others depend on them in every row."""
    A, n, lengths = tall.A, len(gram.lengths), gram.lengths
    R, order, rank, _ = lapack.dpstrf(gram.matrix, 1e-11)
    if rank == n or R[rank - 1, rank - 1] < 1 / _BASIS_CONDITION:
        return None
    kept, free = np.sort(order[:rank] - 1), np.sort(order[rank:] - 1)
    triangle = Gram(gram.matrix[np.ix_(kept, kept)], lengths[kept]).cholesky()
    # The free columns can raise the largest singular value by the root of their number.
    limit = 0.5 / tall.beyond_centring / math.sqrt(1 + len(free))
    if triangle is None or not triangle.is_within(min(_BASIS_CONDITION, limit)):
        return None
    symmetric, W = np.triu(gram.matrix) + np.triu(gram.matrix, 1).T, triangle.W
    null = np.zeros((n, len(free)))
    null[free, np.arange(len(free))] = 1
    null[kept] = -lapack.dpotrs(triangle.R, symmetric[np.ix_(kept, free)])[0]
    null /= lengths[:, None]
    null[kept] += W @ (W.T @ project_residual(A, None, null)[0][kept])  # on the true residual
    null[np.abs(null) * lengths[:, None] < CANCELLED] = 0
    involved = lengths[null.any(axis=1) & (symmetric.diagonal() > 0)]
    if involved.size and involved.min() * HEAVY < involved.max():
        return None  # the solution of least norm would need a graded method
    if not annihilates(A, null, min(rank_tolerance(A.shape), tall.tolerance)):
        return None
    if scipy.sparse.issparse(A):
        columns = Product(A[:, kept].sorted_indices())
    else:
        columns = Product(A).then(partial(np.take, indices=kept, axis=1))
    one_step = triangle.is_within(_one_step(A))
    return Triangular(tall, triangle, columns.then(W), one_step, (kept, null, lengths))


def _from_gram(tall: Tall, gram: Gram, triangle: Triangle | None) -> Triangular | None:
    limit = min(GRAM_CONDITION, 0.5 / tall.beyond_centring)
    if triangle and triangle.is_within(limit) and _is_real(tall.A, triangle):
        basis = Product(tall.A).then(triangle.W)
        return Triangular(tall, triangle, basis, triangle.is_within(_one_step(tall.A)))
    return _with_dependent_columns(tall, gram)


def by_gram(tall: Tall) -> Triangular | None:
    """From the Gram matrix alone. Its triangle then solves the normal equations."""
    gram = Gram.of(Product(tall.A))
    return gram and _from_gram(tall, gram, gram.cholesky())


def _preconditioned(tall: Tall, triangle: Triangle) -> Triangular | None:
    """Repeat Cholesky QR from a rough triangle, until the basis is orthonormal."""
    basis, R = Product(tall.A).then(triangle.W), triangle.R * triangle.lengths
    for _ in range(2):
        if (correction := _correction(basis := basis.held())) is None:
            return None
        basis, R = basis.then(correction.W), blas.dtrmm(1.0, correction.R * correction.lengths, R)
        if not _has_full_rank(tall, triangle := Triangle.of(R)):
            return None
        # The lost orthogonality must stay well below eps times A's own condition number.
        allowed = math.sqrt(triangle.bound / len(R) / min(len(R), 100))
        if correction.is_within(np.clip(allowed, _ONE_STEP, _LAST_STEP)):
            return Triangular(tall, triangle, basis, True)
    return None


def _by_sample(tall: Tall) -> Triangular | None:
    """If a sample of the rows is too ill conditioned for the Gram matrix, start from its QR."""
    m, n = tall.A.shape
    if not isinstance(tall.A, np.ndarray) or m < 100 * _SAMPLED_ROWS * n:
        return None
    if not is_safely_scaled(R := Product(sampled_rows(tall.A, _SAMPLED_ROWS * n)).triangle()):
        return None
    triangle = Triangle.of(R)
    if triangle.is_within(GRAM_CONDITION) or not triangle.is_within(1 / tall.beyond_doubt):
        return None
    return _preconditioned(tall, triangle)


def _by_cholesky(tall: Tall) -> Triangular | None:
    if (gram := Gram.of(Product(tall.A))) is None:
        return None
    triangle, (m, n) = gram.cholesky(), tall.A.shape
    if triangle is None and tall.is_transposed and m <= 2 * n:
        return None  # Householder QR then shows the rank sooner than further steps would
    if found := _from_gram(tall, gram, triangle):
        return found
    # A shift makes the Gram matrix positive definite (Fukaya, Kannan, Nakatsukasa, Yamamoto and
    # Yanagisawa, 2020). The least that works gives the best preconditioner.
    noise = 4 * EPS * np.abs(gram.matrix).sum(axis=0).max()
    triangle = triangle or gram.cholesky(noise) or gram.cholesky(100 * noise)
    return None if triangle is None else _preconditioned(tall, triangle)


def factor(
    A: MatrixLike | Tall, rcond: Any = None, name: str = "A", *, normwise: bool = False
) -> Factorization:
    """Factor a user's matrix, or its transpose if it is wide, and warn if its rank is in doubt.

    For a result whose error is measured by a norm, give `normwise`. What lies below the tolerance
    cannot matter there, so the rows are not scaled to look for it, and there is no warning.
    """
    check_columns(A.A if isinstance(A, Tall) else A, name)
    tall = A if isinstance(A, Tall) else as_tall(A, rcond, name)
    found = _by_householder(tall) or _by_sample(tall) or _by_cholesky(tall)
    found = found or from_triangle(tall, Product(tall.A).triangle())
    if not normwise:
        (found := found.decided()).warn()
    return found
