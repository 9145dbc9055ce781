import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import matsample as ms
from matsample import least_squares as ls
from matsample.least_squares import _routes
from matsample.row_sampling import SAMPLERS

SKETCHES = ["sparse-sign", "blendenpik"]


@pytest.mark.parametrize("condition", [1, 1e4, 1e8, 1e12])
@pytest.mark.parametrize("residual", [0, 1e-10, 1e-3, 1])
def test_backward_error_is_within_ten_times_householders(condition, residual, rng):
    problem = ls.random_problem(3000, 40, condition, residual, rng=rng)
    Q, R = np.linalg.qr(problem.A)
    limit = 10 * ls.backward_error(
        problem.A, problem.b, scipy.linalg.solve_triangular(R, Q.T @ problem.b)
    )
    for method in SKETCHES:
        result = ms.lstsq(problem.A, problem.b, method=method, rng=rng)
        assert result.converged and result.method == method and result.rank == 40
        assert ls.backward_error(problem.A, problem.b, result.x) <= limit


def test_the_backward_error_estimate_matches_the_exact_formula(rng):
    A, b = rng.normal(size=(12, 3)), rng.normal(size=12)
    x = np.linalg.lstsq(A, b)[0] + 1e-4 * rng.normal(size=3)
    r, norm = b - A @ x, np.linalg.norm(A)
    phi = np.linalg.norm(r) / np.hypot(np.linalg.norm(x), np.linalg.norm(b) / norm)
    projector = np.eye(12) - np.outer(r, r) / (r @ r)
    exact = min(phi, np.linalg.svdvals(np.hstack([A, phi * projector]))[-1]) / norm
    assert_allclose(ls.backward_error(A, b, x), exact, rtol=1e-3)


@given(
    st.integers(0, 10**6),
    st.integers(1, 150),
    st.integers(1, 12),
    st.integers(1, 12),
    st.booleans(),
)
def test_any_shape_and_rank_gets_the_minimum_norm_solution(seed, m, n, rank, wide):
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (m, rank)) @ rng.integers(-3, 4, (rank, n))
    A = A.T if wide else A
    B = rng.normal(size=(len(A), 2))
    expected = np.linalg.pinv(A, 1e-10) @ B
    for method in [*SKETCHES, "auto"]:
        result = ms.lstsq(A, B, method=method, rng=rng)
        assert result.converged and result.rank == np.linalg.matrix_rank(A)
        assert_allclose(result.x, expected, atol=1e-9 * max(1, np.abs(expected).max()))


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_mixing_handles_a_coherent_matrix(sampler, rng):
    A, b = np.eye(3000, 20), rng.normal(size=3000)
    result = ms.lstsq(A, b, method="blendenpik", sampler=sampler, rng=rng)
    assert_allclose(result.x, b[:20])
    assert (result.method, result.sketches) == ("blendenpik", 1)


@pytest.mark.parametrize("wide", [False, True])
def test_sparse_problems_can_be_sketched(wide, rng):
    A = scipy.sparse.random_array((30_000, 60), density=0.02, rng=rng)
    A = A.T if wide else A
    b = rng.normal(size=A.shape[0])
    result = ms.lstsq(A, b, method="sparse-sign", rng=rng)
    assert result.method == "sparse-sign" and result.converged
    assert_allclose(result.x, scipy.linalg.lstsq(A.toarray(), b)[0], atol=1e-12)


@pytest.mark.parametrize("method", ["auto", "sparse-sign", "lapack"])
@pytest.mark.parametrize("order", "CF")
def test_right_hand_sides_of_any_size_are_each_accurate(order, method, rng):
    A, X = (
        np.asarray(rng.normal(size=(42_001, 50)), order=order),
        rng.normal(size=(50, 3)) * [1e100, 0, 1e-100],
    )
    result = ms.lstsq(A, A @ X, method=method, rng=rng)
    assert result.method == method.replace("auto", "cholesky")
    assert_allclose(result.x, X, rtol=1e-10)


def test_small_problems_go_to_lapack(rng):
    result = ms.lstsq(rng.normal(size=(50, 3)), rng.normal(size=50))
    assert (result.method, result.iterations, result.converged) == ("lapack", 0, True)


@pytest.mark.parametrize("damage", [0, 1e-9])
def test_a_bad_sketch_is_drawn_again(damage, rng, monkeypatch):
    real, calls = _routes.sparse_sign_sketch, []

    def spoiled_once(*arguments):
        SA, SB = real(*arguments)
        calls.append(len(SA))
        SA[:, 0] = SA[:, 0] if len(calls) > 1 else SA[:, 1] + damage * SA[:, 0]
        return SA, SB

    monkeypatch.setattr(_routes, "sparse_sign_sketch", spoiled_once)
    A, b = rng.normal(size=(2000, 10)), rng.normal(size=2000)
    result = ms.lstsq(A, b, method="sparse-sign", rng=rng)
    assert result.converged and result.sketches == 2 and calls[1] == 2 * calls[0]
    assert_allclose(result.x, np.linalg.lstsq(A, b)[0])


def test_failure_to_converge_is_reported(rng):
    with pytest.warns(ls.ConvergenceWarning, match="max_iterations"):
        result = ms.lstsq(
            rng.normal(size=(2000, 30)),
            rng.normal(size=2000),
            method="sparse-sign",
            max_iterations=2,
            rng=rng,
        )
    assert not result.converged


def test_the_preconditioner_and_the_mixing(rng):
    A = ls.random_problem(2000, 10, 1e8, 0, rng=rng).A
    assert np.linalg.cond(A @ np.linalg.inv(ls.blendenpik_preconditioner(A, 200, rng=rng))) < 2
    mixed = ls.mix_rows(np.eye(2000, 10), rng=rng)
    assert_allclose(mixed.T @ mixed, np.eye(10), atol=1e-14)
    assert ms.coherence(mixed) < 3 * 10 / 2000
