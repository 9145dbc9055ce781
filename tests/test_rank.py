"""One rank for the whole interface: against mpmath, and under changes that must not matter."""

import json
import warnings
from contextlib import contextmanager
from dataclasses import dataclass

import dask.array
import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import matsample as ms
from matsample import gram, least_squares, leverage, spectrum
from matsample.cli import main

METHODS = ["auto", "lapack", "sparse-sign", "blendenpik"]
mp = mpmath.mp.clone()
mp.dps = 300


def ranks(A, **options):
    """The rank that each function takes."""
    return {
        ms.numerical_rank(A, **options),
        len(spectrum.singular_values(A, **options)),
        ms.analyze(A, **options).rank,
        round(ms.leverage_scores(A, **options).sum(), 8),
        round(leverage.ridge_leverage_scores(A, 0, **options).sum(), 8),
        *(ms.lstsq(A, np.ones(A.shape[0]), method=m, rng=0, **options).rank for m in METHODS),
    }


@contextmanager
def scaling_may_matter():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the rank of .* depends on its scaling")
        yield


def floats(M):
    return np.array(M.tolist(), float)


@dataclass
class Graded:
    """``L @ R`` in high precision, with the weights of its rows and the units of its columns."""

    L: mpmath.matrix
    R: mpmath.matrix
    weights: np.ndarray
    units: np.ndarray
    rng: np.random.Generator

    def __post_init__(self):
        self.exact, self.rank = self.L * self.R, self.L.cols
        self.A = floats(self.exact)
        self.left_inverse = mp.inverse(self.L.T * self.L) * self.L.T
        self.scores = np.diag(floats(self.L * self.left_inverse))


@st.composite
def graded(draw):
    """Tall or wide, of any rank, with a few heavy lines or sizes spread over up to 40 digits."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = draw(st.permutations([draw(st.integers(1, 14)), draw(st.integers(1, 5))]))
    rank = draw(st.integers(1, min(shape)))
    scales = []
    for length in shape:
        digits = draw(st.sampled_from([0, 8, 13, 16, 40]))
        exponents = rng.random(length) if draw(st.booleans()) else rng.permutation(length) < 2
        scales.append(10.0 ** (digits * exponents))
    L, R = (
        mp.diag(scale.tolist()) * mp.matrix(rng.normal(size=(len(scale), rank)).tolist())
        for scale in scales
    )
    return Graded(L, R.T, *scales, rng)


@given(graded())
def test_ranks_and_scores_of_graded_matrices(case):
    with scaling_may_matter():
        assert ranks(case.A) == {case.rank}
        assert_allclose(ms.leverage_scores(case.A), case.scores, atol=1e-8)


@given(graded(), st.integers(-10, 30))
def test_ridge_scores_of_graded_matrices(case, exponent):
    A, ridge = case.exact, 10.0**exponent
    hat = A * mp.inverse(A.T * A + ridge * mp.eye(A.cols)) * A.T
    with scaling_may_matter():
        found = leverage.ridge_leverage_scores(case.A, ridge)
    assert_allclose(found, np.diag(floats(hat)), atol=1e-8)


@given(graded())
def test_singular_values_and_rank_k_scores_of_graded_matrices(case):
    U, sigma, _ = map(floats, mp.svd_r(case.exact))
    k = (case.rank + 1) // 2
    with scaling_may_matter():
        assert_allclose(spectrum.singular_values(case.A), sigma[: case.rank, 0], rtol=1e-7)
        assert_allclose(ms.leverage_scores(case.A, rank=k), (U[:, :k] ** 2).sum(axis=1), atol=1e-8)


@given(graded())
def test_minimum_norm_solutions_of_graded_problems(case):
    b = case.weights * case.rng.normal(size=len(case.A))
    exact = case.R.T * mp.inverse(case.R * case.R.T) * case.left_inverse * mp.matrix(b.tolist())
    expected = floats(exact)[:, 0] * case.units
    for method in METHODS:
        with scaling_may_matter():
            x = ms.lstsq(case.A, b, method=method, rng=0).x
        assert_allclose(x * case.units, expected, atol=1e-7 * np.abs(expected).max())


@given(graded())
def test_scores_under_permutation_units_repeated_rows_and_zero_columns(case):
    A, (m, n), rng = case.A, case.A.shape, case.rng
    rows = rng.permutation(m)
    changes = [
        (A[rows][:, rng.permutation(n)], case.scores[rows]),
        (A * 10.0 ** rng.uniform(-30, 30, n), case.scores),
        (np.c_[np.zeros((m, 3)), A], case.scores),
        (np.tile(A, (3, 1)), np.tile(case.scores / 3, 3)),
    ]
    for changed, expected in changes:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            scores = ms.leverage_scores(changed)
        if round(scores.sum()) == case.rank:
            assert_allclose(scores, expected, atol=1e-8)
        else:  # repeated heavy rows can make a few light ones look like round-off
            assert f"taken as {round(scores.sum())}: it is {case.rank}" in str(caught[0].message)


@pytest.mark.parametrize("kind", ["dependent", "heavy", "centred"])
def test_dense_sparse_mapped_and_dask_input_agree(kind, tmp_path, rng):
    X = rng.normal(100 * (kind == "centred"), 1, (30_000, 4))
    X[9000:19_000] *= kind == "centred"  # whole blocks of zeros
    X[[5, 29_000]] *= 1e20 if kind == "heavy" else 1
    A = np.c_[X, X[:, 0] + X[:, 1]]
    A -= A.mean(axis=0) * (kind == "centred")
    np.save(tmp_path / "A.npy", A)
    order = np.argsort(-np.abs(A).max(axis=1))
    Q = scipy.linalg.qr(A[order, :4], mode="economic", pivoting=True)[0][np.argsort(order)]
    mapped, lazy = np.load(tmp_path / "A.npy", mmap_mode="r"), dask.array.from_array(A, (4500, 3))
    for M in (A, scipy.sparse.csr_array(A), mapped, lazy):
        with scaling_may_matter():
            assert ms.numerical_rank(M.T) == 4
            assert_allclose(ms.leverage_scores(M), (Q**2).sum(axis=1), rtol=1e-8, atol=1e-20)
            fit = ms.lstsq(M, A @ [1, 2, 3, 4, 3], method="sparse-sign", rng=0)
        assert_allclose(fit.x, [1, 2, 3, 4, 3], rtol=1e-9)


@pytest.mark.parametrize("weight", [1e16, 1e30, 1e200])
def test_heavy_rows_hide_no_direction(weight, rng):
    A = rng.normal(size=(40, 4))
    rest = A[2:] @ scipy.linalg.null_space(A[:2])
    A[:2] *= weight
    with pytest.warns(RuntimeWarning, match="depends on its scaling, and was taken as 4"):
        assert ranks(A) == {4}
        assert_allclose(ms.leverage_scores(A), [1, 1, *np.diag(rest @ np.linalg.pinv(rest))])
        assert leverage.sketched_leverage_scores(A, sketch_rows=20, rng=0).sum() == pytest.approx(4)
        assert "taken as 4" in ms.analyze(A).notices[0]


@pytest.mark.parametrize("weight", [1e10, 1e25])
@pytest.mark.parametrize("constraint", [[1, 1, 0, 0], [0, 0, 1, 0]])
def test_heavy_rows_act_as_constraints(weight, constraint, rng):
    A, b, c = rng.normal(size=(50, 4)), rng.normal(size=50), np.array([constraint], float)
    expected = np.linalg.solve(np.block([[A.T @ A, c.T], [c, 0]]), np.r_[A.T @ b, 2])[:4]
    A, b = np.r_[A, weight * c, weight * c], [*b, weight, 3 * weight]  # twice, and in conflict
    for method in METHODS:
        with scaling_may_matter():
            fit = ms.lstsq(A, b, method=method, rng=0)
        assert_allclose(fit.x, expected, rtol=1e-10)


def test_independent_rows_of_any_size_have_scores_of_one():
    assert_allclose(ms.leverage_scores([[2, 1, 5], [1e-17, 7e-17, 3e-17]]), 1)


def test_ridge_scores_are_relatively_accurate_in_any_column_order(rng):
    A = rng.normal(size=(15, 3)) * [1e20, 1, 1e-2]
    expected = leverage.reference_scores(np.r_[A, 0.5 * np.eye(3)])[:15]
    for order in ([0, 1, 2], [2, 1, 0], [1, 0, 2]):
        assert_allclose(leverage.ridge_leverage_scores(A[:, order], 0.25), expected, rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_zero_and_dependent_columns_beside_graded_ones(method, rng):
    A = rng.normal(size=(300, 3)) * [1e12, 1, 1e-12]
    b = A @ [5e-12, 1, 1e12]
    fit = ms.lstsq(np.c_[A, np.zeros(300), 2 * A[:, 0]], b, method=method, rng=rng)
    assert_allclose(fit.x, [1e-12, 1, 1e12, 0, 2e-12], rtol=1e-10)
    assert (fit.rank, fit.method) == (3, method.replace("auto", "lapack"))


@pytest.mark.parametrize("method", ["lapack", "sparse-sign"])
def test_the_round_off_of_many_rows_is_no_direction(method, rng):
    z = rng.normal(size=1_500_000)
    A = np.c_[np.full_like(z, 0.3), np.full_like(z, 0.1), z]
    assert_allclose(ms.lstsq(A, 1 + 2 * z, method=method, rng=rng).x, [3, 1, 2], rtol=1e-9)
    assert ms.numerical_rank(A, rcond=2e-15) == 2


@pytest.mark.parametrize("copies", [1, 1000])
def test_repeating_the_rows_does_not_move_the_tolerance(copies):
    assert ranks(np.tile(leverage.conditioned_matrix(20, 3, 3e11, rng=0), (copies, 1))) == {3}


@pytest.mark.parametrize(("m", "mean"), [(8, 20), (30, 20), (30, 500), (20_000, 500)])
def test_centring_adds_no_direction(m, mean, rng):
    for _ in range(1 + 300 // m):
        X = rng.normal(mean, 1, (m, 2))
        for table, rank in [(np.c_[X, X.sum(axis=1)], 2), (X[:, :1] * [1, 1.8], 1)]:
            centred = table - table.mean(axis=0)
            assert ms.numerical_rank(centred) == rank
            assert ms.numerical_rank(centred / centred.std(axis=0)) == rank
        assert ms.numerical_rank(X.T - X.T.mean(axis=0)) == 1


def test_centring_that_cost_many_digits_is_reported(rng):
    X = rng.normal(1e5, 1, (50, 1)) * [1, 1.8]
    with pytest.warns(RuntimeWarning, match="close decision, and was taken as 2"):
        assert ranks(X - X.mean(axis=0)) == {2}
    assert ranks(X - X.mean(axis=0), rcond=1e-8) == {1}


def test_a_row_of_round_off_is_reported_and_not_counted():
    A = np.outer(np.arange(-4, 5), [1.0, 3])
    A[4] = [2e-16, -4e-16]
    with pytest.warns(RuntimeWarning, match="taken as 1: it is 2 if"):
        assert ranks(A) == {1}


def test_a_column_of_round_off_is_reported(rng):
    A = np.c_[rng.normal(size=(30, 2)), np.full(30, 0.1 + 0.2 - 0.3)]
    for call in (ms.numerical_rank, lambda A: ms.lstsq(A, A[:, 0])):
        with pytest.warns(RuntimeWarning, match="taken as 3: .* looks like round-off"):
            call(A)


@pytest.mark.parametrize(("condition", "rank"), [(5e12, 3), (5e13, 2)])
def test_a_close_decision_is_reported_until_rcond_makes_it(condition, rank):
    Q = scipy.linalg.hadamard(8) / 8**0.5
    turn = scipy.linalg.null_space(np.ones((1, 3)))
    A = (Q[:, :3] * [1, 1, 1 / condition]) @ np.c_[turn, np.full(3, 3**-0.5)].T * [1, 2, -3]
    with pytest.warns(RuntimeWarning, match=f"close decision, and was taken as {rank}"):
        assert ranks(A) == {rank}
    assert ranks(A, rcond=2e-15) == {3}
    assert ranks(A, rcond=1e-11) == {2}


@pytest.mark.parametrize("shape", [(200, 4), (4, 200)])
@pytest.mark.parametrize(("rcond", "rank"), [(3e-2, 1), (3e-5, 2), (3e-8, 3), (0, 4)])
def test_rcond_sets_the_rank_everywhere(shape, rcond, rank, rng):
    left = leverage.conditioned_matrix(200, 4, 1, rng=rng)
    A = (left * [1, 1e-3, 1e-6, 1e-9]) @ scipy.linalg.hadamard(4)
    A, b = A if shape == A.shape else A.T, rng.normal(size=shape[0])
    assert ranks(A, rcond=rcond) == {rank}
    assert_allclose(ms.lstsq(A, b, rcond=rcond).x, np.linalg.pinv(A, rcond) @ b, rtol=1e-4)


@pytest.mark.parametrize("kind", [np.asarray, np.transpose, scipy.sparse.csr_array])
@pytest.mark.parametrize("rows", [30, 9000])
def test_float32_input_is_judged_at_its_own_precision(kind, rows, rng):
    X = rng.normal(size=(rows, 11)).astype(np.float32)
    A = np.c_[X, X[:, 0] / 3 + X[:, 1]]
    assert ranks(kind(A)) == {11} and ranks(kind(A), rcond=1e-12) == {12}
    with pytest.warns(RuntimeWarning, match="single precision") as said:
        assert ranks(kind(A.astype(float))) == {12}
    assert len(said) == 5 + len(METHODS) and {warning.filename for warning in said} == {__file__}


def test_float32_data_that_lost_digits_to_centring_get_a_warning(rng):
    X = rng.normal(300, 1, (50, 1)).astype(np.float32) * np.float32([1, 1.8])
    with pytest.warns(RuntimeWarning, match="single precision"):
        ms.numerical_rank(X - X.mean(axis=0))


def test_whole_numbers_are_not_taken_for_single_precision():
    assert ranks(np.vander(np.arange(2000.0, 2021), 3)) == {3}


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-11])
def test_nearly_equal_columns_cost_the_large_singular_values_no_digits(kind, gap, rng):
    """The inverse of a Cholesky factor is good enough for scores, but would lose them here."""
    A = rng.normal(size=(6000, 40)) * (rng.random((6000, 40)) < 0.1)
    A[:, 0] = A[:, 1] + gap * A[:, 0]
    sigma = scipy.linalg.svdvals(A)
    assert_allclose(spectrum.singular_values(kind(A)), sigma, rtol=0, atol=1e-14 * sigma[0])


def test_the_command_takes_rcond(tmp_path, capsys, rng):
    np.save(path := tmp_path / "A.npy", (rng.normal(size=(20, 1)) * [1, np.pi]).round(6))
    for flags, rank in [([], 2), (["--rcond", "1e-5"], 1)]:
        assert main(["analyze", str(path), "--json", *flags]) == 0
        assert json.loads(capsys.readouterr().out)["rank"] == rank


@pytest.mark.parametrize("rcond", [-1, 1, np.nan, "small"])
def test_a_bad_rcond_is_refused(rcond):
    with pytest.raises((ValueError, TypeError), match="rcond"):
        ms.numerical_rank(np.eye(2), rcond=rcond)


def test_a_kernel_matrix_needs_no_rank_for_ridge_or_leading_scores(rng):
    t = rng.normal(size=60)
    K = np.exp(-(np.subtract.outer(t, t) ** 2))
    values, U = np.linalg.eigh(K)
    assert_allclose(leverage.ridge_leverage_scores(K, 0.1), U**2 @ (values**2 / (values**2 + 0.1)))
    assert_allclose(ms.leverage_scores(K, rank=3), (U[:, -3:] ** 2).sum(axis=1), atol=1e-13)


@pytest.mark.parametrize("condition", [1, 1e5, 1e10])
@pytest.mark.parametrize("method", METHODS)
def test_rank_deficient_solutions_are_backward_stable(condition, method, rng):
    problem = least_squares.random_problem(500, 10, condition, 1e-3, rng=rng)
    A = np.c_[problem.A, problem.A[:, :2]]
    x = ms.lstsq(A, problem.b, method=method, rng=rng).x
    x[:2] += x[10:]
    assert least_squares.backward_error(problem.A, problem.b, x[:10]) < 2e-15


def test_a_wide_sketched_solution_in_large_units(rng):
    A, b = rng.normal(size=(4, 300)), rng.normal(size=4)
    fit = ms.lstsq(1e30 * A, b, method="sparse-sign", rng=rng)
    assert_allclose(1e30 * fit.x, np.linalg.pinv(A) @ b, atol=1e-14)


def test_exact_gram_weights_and_the_preconditioner_ignore_units(rng):
    A = np.array([[1, 0, 1, 1], [0, 1, 1, -1]]) * [[1], [1e-20]]
    assert_allclose(gram.exact_weights(A, [0, 1]), [3, 3])
    assert gram.exact_weights(A, [0]) is None
    assert_allclose(gram.optimal_weight_matrix(A, [0, 1]), 3 * np.eye(2), atol=1e-14)
    B = rng.normal(size=(300, 2)) * [1, 1e-20]
    R = least_squares.blendenpik_preconditioner(B, 100, rng=rng)
    assert np.linalg.cond(B @ np.linalg.inv(R)) < 2


def test_rcond_hides_no_error_from_the_analysis(rng):
    A = rng.normal(20, 5, (200, 4))
    analysis = ms.analyze(A, rcond=0.5)
    C = A[:, analysis.column_indices]
    assert analysis.rank == 1
    assert_allclose(analysis.stable_rank, (np.linalg.norm(A) / np.linalg.norm(A, 2)) ** 2)
    assert_allclose(
        analysis.column_error, np.linalg.norm(A - C @ np.linalg.pinv(C) @ A) / np.linalg.norm(A)
    )


@pytest.mark.parametrize(("count", "period"), [(120, 12), (1000, 4), (5000, 24)])
def test_a_harmonic_that_is_only_round_off_gets_a_warning(count, period):
    angles = np.outer(np.arange(count), 2 * np.pi * np.arange(1, period // 2 + 1) / period)
    A = np.c_[np.ones(count), np.sin(angles), np.cos(angles)]
    for function in (ms.numerical_rank, ms.leverage_scores, lambda A: ms.lstsq(A, A[:, 0], rng=0)):
        with pytest.warns(RuntimeWarning, match="looks like round-off"):
            function(A)
