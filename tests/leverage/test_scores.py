from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose

import matsample as ms
from matsample import leverage
from matsample.accuracy import relative_errors

small_integers = arrays(
    np.int8, array_shapes(min_dims=2, max_dims=2, max_side=7), elements=st.integers(-3, 3)
)


@given(small_integers)
def test_scores_are_the_diagonal_of_the_hat_matrix(A):
    hat = A @ np.linalg.pinv(A.astype(float), 1e-10)
    assert_allclose(ms.leverage_scores(A), np.diag(hat), atol=1e-11)


def test_reference_scores_match_exact_fractions(rng):
    A = rng.normal(size=(6, 2)) * np.logspace(0, 10, 6)[:, None]
    F = np.vectorize(Fraction)(A)
    (a, b), (_, d) = F.T @ F
    exact = [float((d * x * x - 2 * b * x * y + a * y * y) / (a * d - b * b)) for x, y in F]
    assert leverage.reference_scores(A).tolist() == exact


@pytest.mark.parametrize("condition", [1, 5, 1e2, 1e5, 1e8, 1e12])
@pytest.mark.parametrize("graded", [False, True])
def test_as_accurate_as_householder_with_sorted_rows(condition, graded, rng):
    build = leverage.graded_ill_conditioned if graded else leverage.conditioned_matrix
    A = build(200, 6, condition, rng=rng)
    exact = leverage.reference_scores(A)
    householder = relative_errors(leverage.factorization_scores(A, sort_rows=True), exact).max()
    assert relative_errors(ms.leverage_scores(A), exact).max() < 5 * householder + 2e-14


def test_the_units_of_the_columns_do_not_matter(rng):
    A = rng.normal(size=(30, 3))
    assert_allclose(ms.leverage_scores(A * [1e150, 1, 1e-150]), ms.leverage_scores(A))


def test_many_blocks_of_a_rank_deficient_matrix(rng):
    Q = np.linalg.qr(rng.normal(size=(150_000, 5)))[0]
    assert_allclose(ms.leverage_scores(Q @ rng.normal(size=(5, 9))), (Q**2).sum(axis=1), rtol=1e-10)


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
def test_rank_k_and_ridge_scores_match_their_definitions(shape, rng):
    A = rng.normal(size=shape)
    U = np.linalg.svd(A)[0]
    assert_allclose(ms.leverage_scores(A, rank=3), (U[:, :3] ** 2).sum(axis=1))
    ridge = np.diag(A @ np.linalg.solve(A.T @ A + 2 * np.eye(shape[1]), A.T))
    assert_allclose(leverage.ridge_leverage_scores(A, 2), ridge)


def test_rank_k_scores_of_a_large_sparse_matrix():
    A = scipy.sparse.diags_array(1 / np.arange(1, 30_001))
    assert_allclose(ms.leverage_scores(A, rank=2), np.arange(30_000) < 2, atol=1e-12)


def test_rank_k_scores_warn_when_they_are_ill_defined():
    with pytest.warns(UserWarning, match="not unique"):
        ms.leverage_scores(np.eye(3), rank=1)
    with pytest.warns(UserWarning, match="sum to 1"):
        assert_allclose(ms.leverage_scores(np.ones((4, 3)), rank=2), 0.25)


@pytest.mark.parametrize(("probes", "spread"), [(None, (2 / 370) ** 0.5), (10, (2 / 10) ** 0.5)])
@pytest.mark.parametrize("condition", [1e2, 1e6, 1e10])
def test_sketched_scores_have_about_the_stated_error(probes, spread, condition, rng):
    A = rng.standard_t(3, (5000, 1)) * leverage.conditioned_matrix(5000, 30, condition, rng=rng)
    sketched = leverage.sketched_leverage_scores(A, sketch_rows=400, probes=probes, rng=rng)
    assert (sketched / ms.leverage_scores(A)).std() == pytest.approx(spread, rel=0.3)


@given(small_integers.filter(np.any))
def test_any_valid_scores_can_be_prescribed(A):
    scores = ms.leverage_scores(A)  # in any order, with zeros, ones and round-off
    Q = ms.orthonormal_with_leverage(scores)
    assert_allclose(Q.T @ Q, np.eye(Q.shape[1]), atol=1e-12)
    assert_allclose((Q**2).sum(axis=1), scores, atol=1e-12)


def test_prescribing_a_hundred_thousand_scores(rng):
    scores = rng.exponential(size=100_000) * (rng.random(100_000) > 0.1)
    scores[:3], scores[3:] = 1, 17 * scores[3:] / scores[3:].sum()
    scores = rng.permutation(scores)
    Q = ms.orthonormal_with_leverage(scores)
    assert_allclose(Q.T @ Q, np.eye(20), atol=1e-10)
    assert_allclose((Q**2).sum(axis=1), scores, atol=1e-10, rtol=0)


def test_ties_leave_no_tiny_entries():
    Q = ms.orthonormal_with_leverage(ms.row_sampling.many_zero_scores(10_000, 5, 0.075))
    assert np.abs(Q[Q != 0]).min() > 1e-4
