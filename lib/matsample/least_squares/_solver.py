"""``lstsq``: check the arguments, take the routes in turn, and report what was found."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np  # noqa: F401  (for the examples)

from .._lib.checks import Array, MatrixLike, Seed, as_choice, as_count, as_real, as_seed
from .._lib.warning import warn
from .._linalg.factor import factor
from ..row_sampling import SAMPLERS
from ._posed import Posed, pose
from ._routes import Options, Outcome, outcomes

#: Below this inverse condition number, round-off in the null space can be 1e-8 of the solution.
_WEAK_RIDGE = 1e-4
#: With more columns, a second factorization would cost too much.
_MOST_REDUCED_COLUMNS = 5000


class ConvergenceWarning(RuntimeWarning):
    """An iteration stopped before it reached its accuracy."""


@dataclass(frozen=True, eq=False)
class LeastSquaresResult:
    """A least-squares solution, and how it was reached.

    Attributes
    ----------
    x : (n,) or (n, k) ndarray
    converged : bool
        Whether the estimated backward error reached round-off for every right-hand side.
    iterations : int
        Steps of LSQR or conjugate gradients, and corrections of a Cholesky solution.
    rank : int
        The numerical rank of A, with its weights and its ridge.
    method : str
        One of ``"cholesky"``, ``"cg"``, ``"sparse-sign"``, ``"blendenpik"`` and ``"lapack"``.
    sketches : int
        The number of sketches drawn.
    backward_errors : tuple of float
        The estimated backward error along the last refinement. Empty for LAPACK.
    """

    x: Array
    converged: bool
    iterations: int
    rank: int
    method: str
    sketches: int
    backward_errors: tuple[float, ...]


def _with_reduced_rank(problem: Posed, last: Outcome, rng: Seed) -> Array | None:
    """The solution for a small ridge on dependent columns; None for any other problem.

    That solution has no part in the null space, but the stacked matrix leaves one there, of the
    size of round-off over the ridge. So the matrix is first reduced to its rank.
    """
    if problem.adjusted is None or not (root := problem.adjusted.ridge):
        return None
    found, n = last.rank, problem.tall.A.shape[1]
    assert found is not None
    ridge_is_least = found.least * found.lengths.min() * last.scale <= 2 * root
    is_weak = found.doubt or (ridge_is_least and found.least < _WEAK_RIDGE)
    if not is_weak or n > _MOST_REDUCED_COLUMNS:
        return None
    without_ridge = replace(problem.tall, A=replace(problem.adjusted, ridge=0).operand())
    bare = factor(without_ridge, normwise=True).decided().graded
    if bare.doubt or bare.rank in (0, n):
        return None
    Q, Z, wide = bare.Q, bare.row_space.Q, problem.tall.is_transposed
    B = Z.T @ problem.B if wide else Q.transpose_times(problem.B[n:])
    Y = solve(pose(bare.square * bare.unit, B, None, root**2), Options(rng=rng)).x
    return problem.solution(Q.times(Y).toarray() if wide else Z @ Y, 1)


def solve(problem: Posed, options: Options) -> LeastSquaresResult:
    iterations = sketches = 0
    for last in outcomes(problem, options):
        iterations, sketches = iterations + last.iterations, sketches + last.sketches
        if last.X is not None:
            break
    assert last.X is not None and last.rank is not None
    rank = last.rank.rank
    if (x := _with_reduced_rank(problem, last, options.rng)) is not None:
        return LeastSquaresResult(x, True, iterations, rank, "lapack", sketches, ())
    last.rank.warn()
    if not last.converged:
        warn(
            f"lstsq did not converge in {iterations} iterations with {sketches} sketches (backward "
            f"error {min(last.errors):.1e}): raise max_iterations, or use method='lapack'",
            ConvergenceWarning,
        )
    x = problem.solution(last.X, last.scale)
    how = last.converged, iterations, rank, last.method, sketches, tuple(last.errors)
    return LeastSquaresResult(x, *how)


def lstsq(
    A: MatrixLike,
    b: Any,
    *,
    weights: Any = None,
    ridge: float = 0.0,
    method: str = "auto",
    sampler: str = "with-replacement",
    sketch_rows: int | None = None,
    max_iterations: int = 200,
    rcond: float | None = None,
    rng: Seed = None,
) -> LeastSquaresResult:
    """The x of least norm that minimises ``|A @ x - b|``, by a backward-stable method.

    As with Householder QR, x solves a problem within round-off of the given one. Its own error then
    follows the condition number, and has measured up to 10 times that of QR's solution.

    The default tries the quickest method that can reach that accuracy and show A's rank:

    - the normal equations with refinement, up to a condition number of 2e6 at unit columns. They
      are solved by Cholesky, or for a sparse matrix by conjugate gradients while those are cheaper;
    - a random sketch as the preconditioner of LSQR, for a tall matrix with hundreds of columns and
      few right-hand sides. One that loses rank or converges slowly is drawn again at twice the
      size, up to three in all. If none converges, a :class:`ConvergenceWarning` is raised;
    - Householder QR. It also serves where rows are a million times heavier than others, up to
      2**26 entries.

    Parameters
    ----------
    A : (m, n) matrix
        A memory-mapped or Dask array is read in a few passes, unless `method` asks for a sketch.
    b : (m,) or (m, k) array
        If both are pandas objects, rows are paired by label. `x` follows the order of A's columns.
    weights : (m,) array, optional
        Each squared residual is multiplied by its weight, which may be zero.
    ridge : float
        Add this times the squared norm of x to the sum, as scikit-learn's ``alpha`` does.
    method : {"auto", "sparse-sign", "blendenpik", "lapack"}
        The others ask for a sketch of that kind, or for Householder QR.
    sampler : str
        How Blendenpik samples its mixed rows; see :func:`~matsample.row_sampling.sample_rows`.
    sketch_rows : int, optional
        Rows of the first sketch: by default between 4 and 20 times ``min(m, n)``.
    max_iterations : int
        Steps allowed to LSQR for each sketch, and to conjugate gradients.
    rcond : float, optional
        The tolerance of :func:`~matsample.spectrum.numerical_rank`, whose warnings apply.
    rng : seed or Generator, optional

    Notes
    -----
    Unlike the paper's outline of Blendenpik, the preconditioner comes from the SVD of the
    triangular factor, which gives the same condition number and also reveals the rank.

    Examples
    --------
    >>> A = np.random.default_rng(0).normal(size=(2000, 3))
    >>> result = lstsq(A, A @ [1, 2, 3], method="sparse-sign", rng=1)
    >>> result.x.round(10), result.converged
    (array([1., 2., 3.]), True)
    >>> lstsq([[1], [1]], [0, 4], weights=[1, 3]).x, lstsq([[1], [1]], [0, 4], ridge=2).x
    (array([3.]), array([1.]))
    """
    as_choice(method, "method", ["auto", "sparse-sign", "blendenpik", "lapack"])
    as_choice(sampler, "sampler", SAMPLERS)
    budget, rng = as_count(max_iterations, "max_iterations"), as_seed(rng)
    problem = pose(A, b, weights, as_real(ridge, "ridge", 0, ends="[)"), rcond)
    if sketch_rows is not None:
        sketch_rows = as_count(sketch_rows, "sketch_rows", problem.tall.A.shape[1])
    return solve(problem, Options(method, sampler, sketch_rows, budget, rng))
