"""Scores at sizes that take the Cholesky, sparse and Lanczos paths, against QR and the SVD."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import matsample as ms
from matsample.leverage import conditioned_matrix


def row_squares(Q):
    return (Q**2).sum(axis=1)


def with_spectrum(m, sigma, rng):
    U, V = (np.linalg.qr(rng.normal(size=(k, len(sigma))))[0] for k in (m, len(sigma)))
    return U * sigma @ V.T, U


@given(
    st.integers(0, 10**6),
    st.sampled_from([(60, 8), (110, 100), (3000, 25), (1500, 170), (40_000, 30)]),
    st.floats(0, 12),
    st.sampled_from("CF"),
)
def test_scores_are_as_accurate_as_householders(seed, shape, digits, order):
    rng = np.random.default_rng(seed)
    A, U = with_spectrum(shape[0], np.logspace(0, -digits, shape[1]), rng)
    errors = [
        np.abs(scores - row_squares(U)).max()
        for scores in (
            ms.leverage_scores(np.asarray(A, order=order)),
            row_squares(np.linalg.qr(A)[0]),
        )
    ]
    assert errors[0] < 10 * errors[1] + 1e-14


@pytest.mark.parametrize("gap", [1, 1e-2, 1e-5, 1e-8, 1e-11, 0])
def test_sparse_scores_survive_nearly_equal_columns(gap, rng):
    A = scipy.sparse.random_array((20_000, 60), density=0.03, rng=rng).toarray()
    A[:, 1] = np.round(A[:, 1] * 4)
    A[:, 0] = A[:, 1] + gap * A[:, 0]
    basis = np.column_stack([A[:, 1:], A[:, 0] - A[:, 1]][: 2 if gap else 1])  # without rounding
    expected = row_squares(np.linalg.qr(basis)[0])
    found = ms.leverage_scores(scipy.sparse.csr_array(A))
    assert_allclose(found, expected, atol=1e-15 / (gap or 1))


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
def test_a_group_of_a_one_way_layout_shares_one_unit_of_leverage(kind, rng):
    groups = rng.integers(40, size=9000)
    A = kind(np.column_stack([np.ones(9000), np.eye(40)[groups]]))
    assert_allclose(ms.leverage_scores(A), 1 / np.bincount(groups)[groups], rtol=1e-12)


SPECTRA = {
    "slow": lambda n: 1 / np.sqrt(np.arange(1, n + 1)),
    "flat": lambda n: np.linspace(1, 0.5, n),
    "repeated": lambda n: np.r_[3, 2, 2, 2, 2, np.linspace(1, 0.1, n - 5)],
    "one dominant": lambda n: np.r_[1e5, np.geomspace(1, 1e-3, n - 1)],
    "steep": lambda n: 10.0 ** -np.arange(n).clip(0, 12),
    "exact": lambda n: np.r_[5, 4, 3, 2, 1, np.zeros(n - 5)],
}


@pytest.fixture(scope="module", params=[(400, 30), (500, 260), (1300, 1250)], ids=str)
def bases(request):
    rng, n = np.random.default_rng(0), request.param[1]
    return [np.linalg.qr(rng.normal(size=(side, n)))[0] for side in request.param]


@pytest.mark.parametrize("spectrum", SPECTRA)
def test_scores_of_a_given_rank_match_the_singular_vectors(spectrum, bases):
    U, V = bases
    A = U * (sigma := SPECTRA[spectrum](len(V))) @ V.T
    tolerance = 1e-13 * sigma[0] / (sigma[4] - sigma[5])
    assert_allclose(ms.leverage_scores(A, rank=5), row_squares(U[:, :5]), atol=tolerance)
    assert_allclose(ms.leverage_scores(A.T, rank=5), row_squares(V[:, :5]), atol=tolerance)


def test_a_tie_at_the_given_rank_is_reported(bases):
    U, V = bases
    A = U * SPECTRA["repeated"](len(V)) @ V.T
    with pytest.warns(UserWarning, match="4 and 5 of A tie"):
        ms.leverage_scores(A, rank=4)


@pytest.mark.parametrize("n", [100, 900])
def test_equal_sparse_blocks_all_get_their_share(n, rng):
    block = scipy.sparse.random_array((2 * n, n), density=0.02, rng=rng)
    expected = (block @ np.linalg.eigh((block.T @ block).toarray())[1][:, -1]) ** 2
    expected /= expected.sum()
    found = ms.leverage_scores(scipy.sparse.block_diag([block] * 3), rank=3)
    assert_allclose(found, np.tile(expected, 3), atol=1e-12)


def test_small_rows_keep_their_digits_in_a_large_matrix(rng):
    A = conditioned_matrix(20_000, 30, 1e8, rng=rng)
    scores = ms.leverage_scores(np.vstack([A, 2.0**-100 * A[:9]]))
    assert_allclose(scores[-9:], 4.0**-100 * scores[:9], rtol=1e-6)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_the_stable_rank_of_a_clustered_spectrum_needs_restarts(scale):
    n = 1600
    A = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    largest = 2 + 2 * np.cos(np.pi / (n + 1))
    assert ms.stable_rank(scale * A) == pytest.approx((6 * n - 2) / largest**2, rel=1e-12)


@pytest.mark.parametrize("rank", [0, 2])
def test_a_matrix_too_large_to_factor_may_have_less_than_the_given_rank(rank, rng):
    L, R = (scipy.sparse.random_array((25_000, 2), density=0.01, rng=rng) for _ in range(2))
    A = L @ scipy.sparse.diags_array([1, 1e-8]) @ R.T * bool(rank)
    with pytest.warns(UserWarning, match=f"sum to {rank}"):
        found = ms.leverage_scores(A, rank=4)
    assert_allclose(found, row_squares(np.linalg.qr(L.toarray())[0][:, :rank]), atol=1e-7)
