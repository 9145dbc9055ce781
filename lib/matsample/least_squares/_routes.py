"""The ways to solve a posed problem, from the quickest to the most careful.

Each route is a function of the problem alone. It gives up, with no X, unless it reaches round-off
and shows the rank beyond doubt. So a wrong estimate of a route's cost loses only time.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.linalg import blas, lapack

from .._lib.checks import EPS, Array, Seed, as_generator
from .._lib.threads import parallel_map
from .._linalg.adjusted import Adjusted, is_stored
from .._linalg.blocks import SAFE_SQUARES, column_maxima, dense, in_memory, squares
from .._linalg.factor import (
    GRAM_CONDITION,
    SMALL_WORK,
    Factorization,
    Gram,
    by_gram,
    check_dense_size,
    from_sketch,
    from_triangle,
)
from .._linalg.products import (
    HELD_ENTRIES,
    Product,
    householder,
    is_sparse,
    multiply,
    project_residual,
    times,
)
from .._linalg.rank import Rank, ScaledSVD, sampled_rows
from .._linalg.sketch import sparse_sign_sketch
from ._blendenpik import blendenpik_sketch
from ._lsqr import Preconditioner, refine, solve_wide
from ._posed import Posed

#: The graded QR for heavy rows holds several dense copies, so larger matrices go without it.
_MOST_GRADED_ENTRIES = 1 << 26
#: The normal equations are refined until their backward error is this small, at most so often.
_TARGET, _MOST_CORRECTIONS = EPS / 4, 6
#: The round-off of ``A.T @ r`` reaches x times the squared condition number. Above this one, the
#: round-off of a plain sum would make x's error larger than that of QR.
_PLAIN_SUM_CONDITION = 8
#: The chance that conjugate gradients miss a null space is about the residual of their probe.
_PROBE_RESIDUAL = 1e-8
#: Beyond this condition number, their Ritz values no longer show the least singular value.
_MOST_CG_CONDITION = 1e4
#: After so many of their steps, the fall of the residual forecasts the number needed.
_FIRST_FORECAST = 8
#: With fewer nonzeros, threads would only wait for the interpreter.
_THREADED_NONZEROS = 50_000
#: A sketch that fails this often, at doubling sizes, is unlikely to succeed.
_MOST_SKETCHES = 3

# Costs are counted in multiply-adds of a dense product. The benchmarks' sweep gave their ratios.
#: The cost of a multiply-add at a scattered address.
_SCATTERED = 40
#: A Gram matrix outgrows the cache at the first of these, and takes over 0.5 GB at the second.
_CACHED_COLUMNS, _MOST_GRAM_COLUMNS = 700, 8192
#: Conjugate gradients seldom converge in fewer steps.
_USUAL_STEPS = 15


class Options(NamedTuple):
    method: str = "auto"
    sampler: str = "with-replacement"
    sketch_rows: int | None = None
    budget: int = 200
    rng: Seed = 0


class Outcome(NamedTuple):
    """What a route found and spent. X solves the problem for the matrix over `scale`."""

    method: str
    X: Array | None = None
    rank: Rank | None = None
    scale: float = 1.0
    converged: bool = True
    iterations: int = 0
    sketches: int = 0
    errors: Sequence[float] = ()


def outcomes(problem: Posed, options: Options) -> Iterator[Outcome]:
    """Take the routes that suit a problem, one at a time. The last one never gives up."""
    A, sides, method = problem.tall.A, problem.B.shape[1], options.method
    (m, n), sketching = A.shape, _sketching_pays(A, sides)
    if method == "auto" and not (isinstance(A, np.ndarray) and m * (n + sides) ** 2 <= SMALL_WORK):
        if steps := _affordable_steps(A, sides, options.budget):
            yield _by_conjugate_gradients(problem, steps, as_generator(options.rng))
        if n <= _MOST_GRAM_COLUMNS and (not sketching or _gram_beats_sketch(A, sides)):
            yield _by_cholesky(problem)
        method = "sparse-sign" if sketching else "lapack"
    if method in ("sparse-sign", "blendenpik"):
        yield _by_sketch(problem, options._replace(method=method))
    yield _by_householder(problem)


def _affordable_steps(A: Any, sides: int, most: int) -> int:
    """The steps of conjugate gradients that cost as much as a Cholesky factor; zero if too few."""
    if not is_sparse(A):
        return 0
    m, n = A.shape
    if n > _MOST_GRAM_COLUMNS:
        return most
    step = _SCATTERED * (A.nnz + 4 * m + 8000) * (sides + 1)
    misses = 5 if n > _CACHED_COLUMNS else 1
    factor = _SCATTERED * (misses * A.nnz**2 / m / 2 + 20 * n * n) + n**3 / 2
    return min(int(factor / step), most) if factor > _USUAL_STEPS * step else 0


def _sketching_pays(A: Any, sides: int) -> bool:
    """Whether a sketch should be quicker than Householder QR."""
    m, n = A.shape
    if not scipy.sparse.issparse(A):
        return not is_stored(A) and m >= 24 * n and n >= 300 + 150 * (sides - 1) ** 0.7
    cheaper = 40 * sides * _SCATTERED * A.nnz < m * n * (n + 2 * sides + 100)
    return m >= 4 * n and (m * n > 1 << 28 or (m * n >= 1e6 and cheaper))


def _gram_beats_sketch(A: Any, sides: int) -> bool:
    """For a dense matrix, a few of its rows show whether the Gram matrix would be wasted."""
    if scipy.sparse.issparse(A):
        return True
    n = A.shape[1]
    gram = None if n > 2000 * sides else Gram.of(Product(sampled_rows(A, n + n // 4)))
    triangle = gram and gram.cholesky()
    return bool(triangle and triangle.is_within(2 * GRAM_CONDITION))


def _needs_grading(found: Rank) -> bool:
    return math.prod(found.tall.A.shape) <= _MOST_GRADED_ENTRIES and found.has_heavy_rows


# The normal equations


def _norms(X: Array) -> Array:
    return np.sqrt(squares(X.T))


def _normal_right_side(problem: Posed) -> Array:
    tall = problem.tall
    return problem.B if tall.is_transposed else project_residual(tall.A, problem.B, None)[0]


def _refined(
    problem: Posed,
    start: Array,
    solve: Callable[[Array, Array], Array],
    lengths: Array,
    extremes: tuple[float, float],
) -> tuple[Array | None, list[float]]:
    """Correct a solution of the normal equations on the true residual, and list its errors.

    `solve` solves with the Gram matrix, to the error in its second argument. The round-off of that
    is eps times the norm, so a correction's size tells what it leaves, and no pass need confirm it.
    `extremes` are the largest and least singular values at unit columns.
    """
    A, B, wide, (largest, least) = problem.tall.A, problem.B, problem.tall.is_transposed, extremes
    X, lengths, errors = times(A, start) if wide else start, lengths[:, None], []
    tiny, accurate = np.finfo(float).tiny, largest > _PLAIN_SUM_CONDITION * least
    for _ in range(_MOST_CORRECTIONS):
        if wide:
            size = _norms(X) + tiny
            D = solve(B - project_residual(A, X, None)[0], _TARGET * largest * size)
            X += times(A, D)
        else:
            gradient, r = project_residual(A, B, X, accurate)
            size = np.hypot(_norms(X * lengths), problem.b / largest) + tiny
            size = np.maximum(least * size, np.sqrt(r))
            X += (D := solve(gradient, _TARGET * largest * size))
        errors.append(float(EPS * largest * (_norms(D * lengths) / size).max()))
        if errors[-1] <= _TARGET:
            return X, errors
    return None, errors


def _by_cholesky(problem: Posed) -> Outcome:
    """With a condition number well below ``1 / sqrt(eps)``, this is backward stable."""
    if (found := by_gram(problem.tall)) is None or _needs_grading(found):
        return Outcome("cholesky")
    W, null, wide = found.triangle.W, found.null, problem.tall.is_transposed
    Q, R = (None, None) if null is None else scipy.linalg.qr(null, mode="economic")

    def off_null(X: Array) -> Array:
        """Subtracting multiples of the null vectors themselves changes no product with A."""
        for _ in range(0 if null is None else 2):
            X = X - multiply(null, scipy.linalg.solve_triangular(R, multiply(Q.T, X)))  # type: ignore
        return X

    def solve(G: Array, allowed: Array | None = None) -> Array:
        X = np.zeros(G.shape)
        X[found.kept] = multiply(W, multiply(W.T, (off_null(G) if wide else G)[found.kept]))
        return X if wide else off_null(X)

    start = solve(_normal_right_side(problem))
    X, errors = _refined(problem, start, solve, found.lengths, found.triangle.range())
    return Outcome("cholesky", X, found, iterations=0 if X is None else len(errors), errors=errors)


def _conjugate_gradients(
    gram: Callable[[Array], Array], scales: Array, budget: int, job: tuple[Array, float]
) -> tuple[Array | None, Array]:
    """Solve with a Gram matrix, scaled on both sides, for a right side and its allowed residual.

    It also returns each step's length and fall in the squared residual. There is no solution if the
    iteration would not finish within the budget.
    """
    r, target = job[0] * scales, job[1] ** 2
    x, p, steps = np.zeros(len(r)), r.copy(), list[tuple[float, float]]()
    first = least = size = blas.ddot(r, r)
    while size > target:
        if (done := len(steps)) >= min(_FIRST_FORECAST, budget):
            needed = done * math.log(target / first) / math.log(min(least / first, 0.99))
            if done >= budget or (4 * done >= budget and needed > 2 * budget):
                break
        q = gram(p * scales) * scales
        if not (curvature := blas.ddot(p, q)) > EPS * blas.ddot(p, p):
            break
        length = size / curvature
        x, r = blas.daxpy(p, x, a=length), blas.daxpy(q, r, a=-length)
        fall = blas.ddot(r, r) / size
        p, size = blas.daxpy(r, blas.dscal(fall, p)), size * fall
        least = min(least, size)
        steps.append((length, fall))
    return x * scales if size <= target else None, np.reshape(steps, (-1, 2))


class _Stalled(Exception):
    """Conjugate gradients would not finish within their budget."""


def _by_conjugate_gradients(problem: Posed, budget: int, rng: np.random.Generator) -> Outcome:
    """One more right-hand side is random, and shows the rank.

    It can be solved for only if the nonzero columns are independent. Its iteration also finds their
    extreme singular values.
    """
    from .._linalg.sparse_products import SHARED_NONZEROS, column_squares, sparse_gram_operator

    tall, A, counts = problem.tall, problem.tall.A, list[int]()
    sums = column_squares(A)
    filled = sums > 0 if sums.all() else column_maxima(A, tall.name) > 0  # squares can underflow
    sums[~filled] = sums.max()
    if not (SAFE_SQUARES[0] < sums.min() and sums.max() < SAFE_SQUARES[1]):
        return Outcome("cg")
    lengths = np.sqrt(sums)
    run = partial(_conjugate_gradients, sparse_gram_operator(A), filled / lengths, budget)

    def solve(G: Array, allowed: Array) -> tuple[Array, Array]:
        jobs = list(zip(G.T, allowed, strict=True))
        side_by_side = A.nnz > _THREADED_NONZEROS and (A.nnz < SHARED_NONZEROS or len(jobs) > 2)
        runs = parallel_map(run, jobs) if side_by_side else list(map(run, jobs))
        if len(solved := [x for x, _ in runs if x is not None]) < len(runs):
            raise _Stalled
        counts.append(max(len(steps) for _, steps in runs))
        return np.column_stack(solved), runs[0][1]

    G = np.column_stack([rng.standard_normal(len(lengths)) * lengths, _normal_right_side(problem)])
    allowed = np.append(_PROBE_RESIDUAL, EPS * _norms(G[:, 1:] / lengths[:, None]))
    try:
        start, steps = solve(G, allowed)
        length, fall = steps.T
        diagonal = 1 / length + np.append(0, (fall / length)[:-1])
        ritz = scipy.linalg.eigvalsh_tridiagonal(diagonal, (np.sqrt(fall) / length)[:-1])
        if not ritz[-1] <= min(_MOST_CG_CONDITION, 0.5 / tall.beyond_centring) ** 2 * ritz[0]:
            raise _Stalled
        extremes = ritz[-1] ** 0.5, ritz[0] ** 0.5
        if _needs_grading(
            found := Rank(tall, int(filled.sum()), lengths, extremes[1] / extremes[0])
        ):
            raise _Stalled
        X, errors = _refined(problem, start[:, 1:], lambda *job: solve(*job)[0], lengths, extremes)
    except _Stalled:
        return Outcome("cg", iterations=sum(counts))
    return Outcome("cg", X, found, iterations=sum(counts), errors=errors)


# A sketch as the preconditioner


def _by_sketch(problem: Posed, options: Options) -> Outcome:
    """A sketch that loses rank or converges slowly is drawn again at twice the size."""
    (m, n), wide, rng = problem.tall.A.shape, problem.tall.is_transposed, as_generator(options.rng)
    rows = options.sketch_rows or max(int(np.clip(m / n / 8, 4, 20) * n), 100)
    check_dense_size(rows, n)
    A, scale = in_memory(A[:] if isinstance(A := problem.tall.A, Adjusted) else A)
    tall, B = replace(problem.tall, A=A), np.ascontiguousarray(problem.B)
    matrices, outcome = [A, np.zeros((m, 1)) if wide else B], Outcome(options.method, scale=scale)
    decided: Factorization | None = None
    for attempt in range(_MOST_SKETCHES):
        check_dense_size(size := rows << attempt, n)
        outcome = outcome._replace(sketches=attempt + 1)
        if options.method == "blendenpik":
            SA, SB = blendenpik_sketch(matrices, size, options.sampler, rng)
        else:  # four nonzeros a column are enough for a large sketch
            SA, SB = sparse_sign_sketch(matrices, size, rng, 8 if attempt or size < 4000 else 4)
        if len(SA) < n:
            continue
        R, projected = np.hsplit(Product(SA).triangle(SB), [n])
        svd = ScaledSVD.of(R)
        found = from_sketch(tall, svd)
        if found is not None:
            W = found.preconditioner()
        else:  # only A itself can show the rank
            found = decided = decided or from_triangle(tall, Product(A).triangle()).decided()
            if found.is_balanced or found.rank < n:
                spent: Any = {"iterations": outcome.iterations, "sketches": outcome.sketches}
                return _solved(problem, found, scale)._replace(**spent)
            if svd.count(tall.tolerance) < n:
                continue
            W = svd.V / svd.sigma / svd.lengths[:, None]
        if _needs_grading(found):
            return outcome._replace(X=None)
        start = W @ multiply(svd.U.T, projected)[: found.rank]
        P = Preconditioner(W, svd.sigma[: found.rank], svd.lengths, start)
        X, converged, steps, errors = (
            solve_wide(A.T, B, P, options.budget) if wide else refine(A, B, P, options.budget)
        )
        steps += outcome.iterations
        outcome = Outcome(options.method, X, found, scale, converged, steps, attempt + 1, errors)
        if converged:
            break
    return outcome


# Householder QR


def _solved(problem: Posed, found: Factorization, scale: float = 1.0) -> Outcome:
    return Outcome("lapack", found.solve(problem.B), found, scale * found.unit)


def _by_householder(problem: Posed) -> Outcome:
    """Q is applied to B on the way. Where the rank is not clearly full, its rule takes over."""
    tall, B = problem.tall, problem.B
    (m, n), reflectors = tall.A.shape, None
    if scipy.sparse.issparse(tall.A):
        check_dense_size(m, n)
    if not tall.is_transposed:
        R, projected = np.hsplit(Product(tall.A).triangle(B), [n])
    elif is_stored(tall.A) and m * n > HELD_ENTRIES:
        R = Product(tall.A).triangle()
    else:
        R = np.triu((reflectors := householder(dense(tall.A[:])))[0][:n])
    found = from_triangle(tall, R).decided()
    is_plain = found.rank == n and found.unit == 1 and not found.is_balanced
    if not is_plain or _needs_grading(found) or (tall.is_transposed and reflectors is None):
        return _solved(problem, found)
    if reflectors is None:
        return Outcome("lapack", lapack.dtrtrs(R, projected)[0], found)
    padded = np.zeros((m, B.shape[1]), order="F")
    padded[:n] = lapack.dtrtrs(R, B, trans=1)[0]
    return Outcome("lapack", lapack.dgemqrt(*reflectors, padded, overwrite_c=True)[0], found)
