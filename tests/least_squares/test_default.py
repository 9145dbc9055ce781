"""The default method: each path against QR or the pseudoinverse, and weights and ridge."""

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import matsample as ms
from matsample import least_squares as ls


def by_qr(A, b):
    Q, R = np.linalg.qr(A)
    return scipy.linalg.solve_triangular(R, Q.T @ b)


def scattered(m, n, density, rng):
    return scipy.sparse.random_array(
        (m, n), density=density, format="csr", rng=rng, data_sampler=rng.standard_normal
    )


def close(x, expected, tolerance=1e-10):
    assert_allclose(x, expected, rtol=0, atol=tolerance * np.abs(expected).max())


@pytest.mark.parametrize("residual", [0, 1e-10, 1e-3, 1])
@pytest.mark.parametrize(
    ("condition", "method"),
    [(1, "cholesky"), (1e3, "cholesky"), (1e6, "cholesky"), (1e8, "lapack"), (1e12, "lapack")],
)
def test_backward_error_is_within_ten_times_householders(condition, method, residual, rng):
    problem = ls.random_problem(4000, 40, condition, residual, rng=rng)
    A, b = problem.A, problem.b
    result = ms.lstsq(A, b)
    assert (result.method, result.rank, result.converged) == (method, 40, True)
    assert ls.backward_error(A, b, result.x) <= 10 * ls.backward_error(A, b, by_qr(A, b))


@pytest.mark.parametrize("condition", [1e2, 1e6])
@pytest.mark.parametrize("direction", [0, -1])
def test_a_solution_along_one_singular_vector_keeps_its_digits(condition, direction, rng):
    A = ls.random_problem(4000, 40, condition, 0, rng=rng).A
    x = np.linalg.svd(A, full_matrices=False)[2][direction]
    assert np.linalg.norm(ms.lstsq(A, A @ x).x - x) < 1e-15 * condition


@pytest.mark.parametrize("condition", [1e2, 1e6])
def test_a_wide_system_is_met_to_round_off(condition, rng):
    A = ls.random_problem(4000, 40, condition, 0, rng=rng).A.T
    B = np.column_stack([rng.normal(size=40), A @ rng.normal(size=4000)])
    result = ms.lstsq(A, B)
    assert result.method == "cholesky"
    misses = np.linalg.norm(A @ result.x - B, axis=0) / np.linalg.norm(result.x, axis=0)
    assert misses.max() < 1e-15
    close(result.x, scipy.linalg.lstsq(A, B)[0], 1e-14 * condition)


@pytest.mark.parametrize("kind", [np.asarray, np.asfortranarray, scipy.sparse.csr_array])
@pytest.mark.parametrize(
    ("rows", "degree", "sides"), [(20_000, 7, 1), (150_000, 7, 1), (30_000, 5, 3)]
)
def test_forward_error_of_noisy_fits_is_within_ten_times_householders(
    kind, rows, degree, sides, rng
):
    """Each row stands twice, with opposite noise, so the exact solution is zero."""
    errors = []
    for _ in range(5):
        A = np.vander(rng.random(rows // 2), degree + 1)
        noise, order = rng.normal(size=(rows // 2, sides)), rng.permutation(rows)
        A, B = np.r_[A, A][order], np.r_[noise, -noise][order]
        result = ms.lstsq(kind(A), B)
        assert result.method == "cholesky"
        errors.append([np.linalg.norm(x) for x in (result.x, by_qr(A, B))])
    ours, theirs = np.median(errors, axis=0)
    assert ours <= 10 * theirs


def test_an_ill_conditioned_matrix_of_many_columns_is_sketched(rng):
    A = rng.normal(size=(7300, 300)) @ ms.leverage.conditioned_matrix(300, 300, 1e9, rng=rng)
    b = rng.normal(size=7300)
    result = ms.lstsq(A, b, rng=rng)
    assert result.method == "sparse-sign"
    assert ls.backward_error(A, b, result.x) <= 10 * ls.backward_error(A, b, by_qr(A, b))


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
def test_dummies_beside_an_intercept_get_the_least_norm(kind, wide, rng):
    dummies = [np.eye(k)[rng.integers(k, size=9000)] for k in (25, 7, 2)]
    A = np.column_stack([np.ones(9000), *dummies, np.zeros(9000), 50 * rng.normal(size=9000)])
    A = A.T if wide else A
    B = rng.normal(size=(len(A), 3))
    result = ms.lstsq(kind(A), B)
    assert (result.method, result.rank) == ("cholesky", 33)
    close(result.x, np.linalg.pinv(A, 1e-10) @ B)


@pytest.fixture(scope="module")
def sound_matrix():
    """A matrix with few nonzeros, and the QR factors of all its columns but the first."""
    rng = np.random.default_rng(0)
    A = scattered(6000, 900, 0.01, rng).toarray() * rng.uniform(0.1, 10, 900)
    return A, *scipy.linalg.qr(A[:, 1:], mode="economic")


def faulty_matrix(fault, A, Q, R):
    """It with another first column, and the pseudoinverse, from the independent columns' QR."""
    first = {None: A[:, 0], "empty": 0 * A[:, 0], "twin": A[:, 1]}
    A = np.c_[first.get(fault, A[:, 1] + 1e-5 * A[:, 0]), A[:, 1:]]
    place = np.eye(900, 899, -1)
    if fault == "twin":
        place[:2, 0] = 0.5
    elif fault != "empty":
        Q, R = scipy.linalg.qr_insert(Q, R, A[:, 0], 899, which="col")
        place = np.roll(np.eye(900), 1, axis=0)
    inverse = map(aslinearoperator, (place @ scipy.linalg.lapack.dtrtri(R)[0], Q.T))
    return scipy.sparse.csr_array(A), next(inverse) @ next(inverse)


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize(
    ("fault", "rank", "iterates"),
    [(None, 900, True), ("empty", 899, True), ("twin", 899, False), ("near twin", 900, False)],
)
def test_conjugate_gradients_serve_only_where_the_rank_is_plain(
    fault, rank, iterates, wide, sound_matrix, rng
):
    A, inverse = faulty_matrix(fault, *sound_matrix)
    A, inverse = (A.T, inverse.T) if wide else (A, inverse)
    b = rng.normal(size=A.shape[0])
    result = ms.lstsq(A, b, rng=rng)
    assert (result.method == "cg", result.rank, result.converged) == (iterates, rank, True)
    close(result.x, inverse @ b, 1e-8 if fault == "near twin" else 1e-12)


@given(
    st.integers(0, 10**6),
    st.sampled_from([(1, 1), (7, 3), (3, 7), (5, 5), (3000, 30), (30, 3000), (9000, 130)]),
    st.sampled_from([np.asarray, np.asfortranarray, scipy.sparse.csc_array]),
    st.sampled_from([0, 1e-3, 50]),
    st.sampled_from(["auto", "auto", "lapack", "sparse-sign", "blendenpik"]),
    st.booleans(),
)
def test_weights_and_ridge_match_the_filtered_svd(seed, shape, kind, ridge, method, weighted):
    rng = np.random.default_rng(seed)
    A, B = rng.normal(size=shape) * (rng.random(shape) < 0.7), rng.normal(size=(shape[0], 2))
    weights = rng.integers(0, 4, shape[0]) + np.eye(shape[0], 1)[:, 0] if weighted else None
    roots = np.sqrt(weights)[:, None] if weighted else 1
    U, sigma, Vt = np.linalg.svd(roots * A, full_matrices=False)
    gains = np.divide(sigma, sigma**2 + ridge, out=0 * sigma, where=sigma > 1e-10)
    found = ms.lstsq(kind(A), B, weights=weights, ridge=ridge, method=method, rng=rng)
    assert_allclose(found.x, Vt.T * gains @ U.T @ (roots * B), rtol=1e-8, atol=1e-11)


def test_a_weight_counts_as_repeats_of_its_row(rng):
    A, b, counts = rng.normal(size=(40, 4)), rng.normal(size=40), rng.integers(0, 5, 40)
    repeated = ms.lstsq(A.repeat(counts, axis=0), b.repeat(counts), ridge=2).x
    assert_allclose(ms.lstsq(A, b, weights=counts, ridge=2).x, repeated)


@pytest.mark.parametrize("rows", [30, 60_000])
def test_huge_weights_act_as_constraints(rows, rng):
    A, b, weights = rng.normal(size=(rows, 20)), rng.normal(size=rows), np.ones(rows)
    weights[[11, 17]] = 1e18
    C, rest = A[[11, 17]], weights == 1
    system = np.block([[A[rest].T @ A[rest], C.T], [C, np.zeros((2, 2))]])
    expected = np.linalg.solve(system, np.append(A[rest].T @ b[rest], b[[11, 17]]))[:20]
    close(ms.lstsq(A, b, weights=weights).x, expected)


@pytest.mark.parametrize("shape", [(12, 8), (8, 12)])
def test_a_small_ridge_is_not_lost_to_squaring(shape, rng):
    A = ls.random_problem(12, 8, 1e12, 0, rng=rng).A
    A, b = A if shape == A.shape else A.T, rng.normal(size=shape[0])
    with mpmath.workdps(60):
        M = mpmath.matrix(A)
        exact = mpmath.lu_solve(M.T * M + 1e-18 * mpmath.eye(shape[1]), M.T * mpmath.matrix(b))
    close(ms.lstsq(A, b, ridge=1e-18).x, np.array(exact, float).ravel(), 1e-5)


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("shape", [(200, 3), (60_000, 20), (4, 200), (20, 60_000)])
@pytest.mark.parametrize(("unit", "ridge"), [(1, 1e-6), (1, 1e-12), (1, 1e-22), (1e9, 1)])
def test_twins_share_equally_under_any_ridge(kind, shape, unit, ridge, rng):
    """Twin columns act as one of their joint length, and twin rows as one of twice the weight."""
    A, b = rng.normal(size=shape), rng.normal(size=shape[0])
    A[:, 0] *= unit
    if shape[0] > shape[1]:
        found = ms.lstsq(kind(np.c_[A[:, 0], A]), b, ridge=ridge).x
        x = ms.lstsq(np.c_[2**0.5 * A[:, 0], A[:, 1:]], b, ridge=ridge).x
        expected = np.r_[x[0] / 2**0.5, x[0] / 2**0.5, x[1:]]
    else:
        found = ms.lstsq(kind(np.r_[A[:1], A]), np.r_[b[0] - 1, b[0] + 1, b[1:]], ridge=ridge).x
        expected = ms.lstsq(A, b, weights=1 + np.eye(len(b))[0], ridge=ridge).x
    close(found, expected, 1e-8)
    assert_allclose(found[:2], expected[:2], rtol=1e-6)


@pytest.mark.parametrize("method", ["auto", "lapack"])
@pytest.mark.parametrize("shape", [(8, 3), (3, 8), (4000, 10), (110_000, 10), (10, 40_000)])
@pytest.mark.parametrize("ridge", [1e20, 1e40, 1e200])
def test_a_huge_ridge_leaves_the_first_term_of_its_series(method, shape, ridge, rng):
    A, b = rng.normal(size=shape), rng.normal(size=shape[0])
    close(ms.lstsq(A, b, ridge=ridge, method=method).x * ridge, A.T @ b)


def test_a_column_far_below_the_ridge_keeps_its_digits(rng):
    A, b = rng.normal(size=(200, 2)) * [1e-18, 1], rng.normal(size=200)
    assert_allclose(ms.lstsq(A, b, ridge=1).x, np.linalg.solve(A.T @ A + np.eye(2), A.T @ b))


@pytest.mark.parametrize("scale", [1e-150, 1e-70, 1e70, 1e150])
@pytest.mark.parametrize("shape", [(9, 3), (5000, 30), (30, 5000)])
def test_the_scale_of_the_matrix_does_not_matter(scale, shape, rng):
    A, b = rng.normal(size=shape), rng.normal(size=shape[0])
    close(ms.lstsq(scale * A, b).x * scale, ms.lstsq(A, b).x)
    close(ms.lstsq(scale * A, b, ridge=3 * scale**2).x * scale, ms.lstsq(A, b, ridge=3).x)


def test_weights_are_paired_by_label(rng):
    A = pd.DataFrame(rng.normal(size=(9, 2)))
    b, weights = pd.Series(rng.normal(size=9)), pd.Series(rng.random(9))
    assert_allclose(ms.lstsq(A, b, weights=weights[::-1]).x, ms.lstsq(A, b, weights=weights).x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, -2, 1]}, "weights must not be negative, but entry 1"),
        ({"weights": [0, 0, 0]}, "weights must not be all zero"),
        ({"weights": [1, 1]}, "weights must have one entry for each of 3 rows"),
        ({"weights": [1, np.nan, 1]}, "weights"),
        ({"ridge": -1}, "ridge"),
        ({"ridge": np.inf}, "ridge"),
    ],
)
def test_bad_weights_and_ridges_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ms.lstsq(np.eye(3, 2), [1, 2, 3], **options)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("shape", [(9, 3), (40_000, 30), (30, 40_000)])
@pytest.mark.parametrize("options", [{}, {"ridge": 1}])
def test_an_entry_that_is_not_finite_is_refused_on_every_path(bad, shape, options, rng):
    A, b = rng.normal(size=shape), rng.normal(size=shape[0])
    with pytest.raises(ValueError, match=r"^b "):
        ms.lstsq(A, np.append(b[1:], bad), **options)
    A[-1, -1] = bad
    with pytest.raises(ValueError, match=r"^A "):
        ms.lstsq(A, b, **options)
