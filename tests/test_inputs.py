"""Each kind of input, across the whole interface."""

import dataclasses

import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import matsample as ms
from matsample import gram, least_squares, leverage, low_rank, row_sampling, sampling, subspaces

A = np.random.default_rng(0).integers(1, 120, (40, 4)).astype(float)


#: Functions of a matrix whose results do not change with its scale.
SCALE_FREE = {
    "stable_rank": ms.stable_rank,
    "numerical_rank": ms.numerical_rank,
    "leverage_scores": ms.leverage_scores,
    "rank-k scores": lambda M: ms.leverage_scores(M, rank=1),
    "coherence": ms.coherence,
    "ridge": lambda M: leverage.ridge_leverage_scores(M, 0),
    "sketched": lambda M: leverage.sketched_leverage_scores(M, sketch_rows=20, rng=0),
    "factorization": leverage.factorization_scores,
    "reference": leverage.reference_scores,
    "row_scaling_bound": lambda M: leverage.row_scaling_bound(M, 1e-6),
    "norm_probabilities": sampling.norm_probabilities,
    "leverage probabilities": lambda M: gram.column_probabilities(M, "leverage"),
    "optimality_factor": lambda M: gram.optimality_factor(M, "uniform"),
    "gram_errors": lambda M: gram.gram_errors(M, [3], 2, rng=0),
    "estimate_gram_error": lambda M: gram.estimate_gram_error(M, [0, 1, 2, 1], rng=0),
    "optimal_weight_matrix": lambda M: gram.optimal_weight_matrix(M, [0, 1]),
    "exact_weights": lambda M: gram.exact_weights(M, [0, 1, 2, 3]),
    "earlier bounds": lambda M: [b.samples for b in gram.earlier_frobenius_bounds(M, 0.1)],
    "condition numbers": lambda M: row_sampling.sampled_condition_numbers(M, [20], 2, rng=0),
    "subspace_probabilities": lambda M: low_rank.subspace_probabilities(M, 2),
    "row_probabilities": lambda M: low_rank.row_probabilities(M, [0, 1]),
    "cx": lambda M: ms.cx(M, 2, 2, method="pivoted", rng=0).X,
    "cur": lambda M: ms.cur(M, 2, 3, 9, rng=0).row_indices,
    "analyze": lambda M: ms.analyze(M).top_scores,
}
FUNCTIONS = SCALE_FREE | {
    "approximate_gram": lambda M: ms.approximate_gram(M, 3, rng=0).matrix,
    "gram_to_tolerance": lambda M: ms.gram_to_tolerance(M, 0.5, rng=0).matrix,
    "lstsq": lambda M: ms.lstsq(M, np.arange(40), rng=0).x,
    "sketched lstsq": lambda M: ms.lstsq(M, np.arange(40), method="sparse-sign", rng=0).x,
    "mix_rows": lambda M: least_squares.mix_rows(M, rng=0),
    "scaled_norm_bound": lambda M: row_sampling.scaled_norm_bound(M, np.arange(40)),
    "approximate_product": lambda M: low_rank.approximate_product(M, np.eye(4), 3, rng=0),
    "active_subspace": lambda M: ms.active_subspace(M).eigenvalues,
    "bootstrap": lambda M: subspaces.bootstrap_subspace(M, resamples=5, rng=0).eigenvalues,
}


def read_only(M):
    M = M.copy()
    M.flags.writeable = False
    return M


KINDS = {
    "uint8": lambda M: M.astype(np.uint8),
    "float32": lambda M: M.astype(np.float32),
    "list": np.ndarray.tolist,
    "read-only": read_only,
    "Fortran": np.asfortranarray,
    "strided": lambda M: np.repeat(M, 2, axis=1)[:, ::2],
    "DataFrame": pd.DataFrame,
    "sparse array": lambda M: scipy.sparse.coo_array(M.astype(np.uint8)),
    "sparse matrix": scipy.sparse.csc_matrix,
}
BAD = {
    "NaN": np.where(np.eye(40, 4), np.nan, A),
    "infinity": np.where(np.eye(40, 4), np.inf, A),
    "sparse NaN": scipy.sparse.csr_array(np.where(np.eye(40, 4), np.nan, A)),
    "complex": A + 1j,
    "empty": A[:0],
    "vector": A[0],
    "text": A.astype(str),
    "ragged": [[1, 2], [3]],
    "masked": np.ma.masked_greater(A, 100),
    "masked Dask": dask.array.ma.masked_greater(dask.array.from_array(A, (25, 4)), 100),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_kind_of_array_gives_the_float64_result_and_is_unchanged(name):
    expected = FUNCTIONS[name](A)
    for kind, convert in KINDS.items():
        given = convert(A.copy())
        assert_allclose(FUNCTIONS[name](given), expected, rtol=1e-9, atol=1e-10, err_msg=kind)
        assert_array_equal(given.toarray() if scipy.sparse.issparse(given) else given, A)


@pytest.mark.parametrize("name", SCALE_FREE)
@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_extreme_scales_change_nothing(name, scale):
    assert_allclose(SCALE_FREE[name](A * scale), SCALE_FREE[name](A), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_results_that_carry_the_scale(scale):
    assert_allclose(ms.lstsq(A * scale, A[:, 0]).x * scale, [1, 0, 0, 0], atol=1e-12)
    with pytest.warns(RuntimeWarning, match="range of float64"):
        estimate = ms.approximate_gram(A * scale, 5, rng=0)
    assert_allclose(estimate.weights, ms.approximate_gram(A, 5, rng=0).weights)
    with pytest.warns(RuntimeWarning, match="range of float64"):
        assert_allclose(ms.active_subspace(A * scale).basis, ms.active_subspace(A).basis)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_bad_arrays_are_refused_by_name(name):
    for bad in BAD.values():
        with pytest.raises((ValueError, TypeError), match=r"^(A|Z|data|gradients) "):
            FUNCTIONS[name](bad)


def test_a_dask_mask_is_refused_wherever_it_hides_an_entry():
    hidden = np.ma.masked_greater(A, 100)
    undeclared = dask.array.from_delayed(dask.delayed(hidden), A.shape, float)
    with pytest.raises(ValueError, match="A has masked entries"):
        ms.leverage_scores(dask.array.concatenate([dask.array.from_array(A), undeclared]))
    with pytest.raises(ValueError, match="b has masked entries"):
        ms.lstsq(A, dask.array.from_array(hidden, asarray=False)[:, 0])
    harmless = dask.array.ma.masked_greater(dask.array.from_array(A, (25, 4)), 1000)
    assert_allclose(ms.leverage_scores(harmless), ms.leverage_scores(A))


class Unread:
    """Only a shape, so that any pass or copy fails with another error."""

    def __init__(self, *shape):
        self.shape = shape

    def __array__(self, *_, **__):
        raise AssertionError("the entries were read")


@pytest.mark.parametrize(
    "call",
    [
        ms.numerical_rank,
        ms.leverage_scores,
        ms.analyze,
        lambda M: ms.analyze(M, standardize=True, response=1),
        lambda M: leverage.ridge_leverage_scores(M, 1),
        leverage.sketched_leverage_scores,
        lambda M: gram.exact_weights(M, [0]),
        lambda M: gram.earlier_frobenius_bounds(M, 0.1),
        lambda M: row_sampling.sampled_condition_numbers(M, [5], 1),
        lambda M: row_sampling.scaled_norm_bound(M, [1]),
        lambda M: ms.cx(M, 2, 2, svd="exact"),
        lambda M: low_rank.subspace_probabilities(M, 2, svd="exact"),
    ],
)
def test_a_size_limit_is_checked_from_the_shape(call):
    with pytest.raises(ValueError, match=r"has shape \(90000, 30000\)"):
        call(Unread(90_000, 30_000))


def test_a_table_too_wide_to_standardize_is_refused_from_its_shape():
    with pytest.raises(ValueError, match="too wide"):
        ms.analyze(Unread(100, 3_000_000), standardize=True)


@pytest.mark.parametrize(
    "call",
    [
        leverage.factorization_scores,
        lambda M: leverage.row_scaling_bound(M, 1e-6),
        lambda M: row_sampling.sampled_condition_numbers(M, [20], 2),
        lambda M: row_sampling.scaled_norm_bound(M, np.ones(40)),
        leverage.reference_scores,
        lambda M: least_squares.blendenpik_preconditioner(M, 30, rng=0),
    ],
)
def test_a_need_for_full_rank_gives_the_rank_and_a_remedy(call):
    with pytest.raises(ValueError, match=r"(have|has|with) rank 4\b.*: \w+"):
        call(np.c_[A, 0 * A[:, 0], A[:, 1] + A[:, 2]])


def test_integers_do_not_overflow():
    row = np.array([[30, 12, 91]], np.uint8)
    assert_allclose(ms.approximate_gram(row, 1, rng=0).matrix, [[9325]])


@pytest.mark.parametrize(
    "M",
    [[[3.0, 4]], [[3.0], [4]], [[2.0]], np.ones((10, 2)), [[1, 0, 2], [0, 0, 0], [3, 0, 6.5]]],
    ids=["one row", "one column", "one entry", "ones", "zero row and column"],
)
def test_degenerate_shapes(M):
    M = np.array(M)
    rank, b = np.linalg.matrix_rank(M), np.arange(len(M)) + 1.0
    assert ms.numerical_rank(M) == ms.analyze(M).rank == rank
    assert_allclose(ms.leverage_scores(M), np.diag(M @ np.linalg.pinv(M)), atol=1e-14)
    assert_allclose(ms.approximate_gram(M, eps=0.1, rng=0).matrix, M @ M.T)
    assert_allclose(ms.active_subspace(M).eigenvalues.sum(), (M**2).sum() / len(M))
    for method in ("lapack", "sparse-sign", "blendenpik"):
        assert_allclose(ms.lstsq(M, b, method=method, rng=0).x, np.linalg.pinv(M) @ b, atol=1e-12)
    for method, count in [("pivoted", int(rank)), ("subspace", 30)]:
        result = ms.cur(M, 1, count, count, method=method, rng=0)
        assert_allclose(result.C @ result.U @ result.R, M, atol=1e-12)


def test_a_zero_matrix_has_ranks_and_scores_of_zero():
    Z = np.zeros((5, 2))
    assert ms.numerical_rank(Z) == ms.stable_rank(Z) == ms.coherence(Z) == 0
    assert not ms.lstsq(Z, np.ones(5)).x.any()


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: ms.approximate_gram(0 * A, 2), "A is zero"),
        (lambda: ms.cx(0 * A, 1, 2), "A is zero"),
        (lambda: ms.active_subspace(0 * A), "gradients"),
        (lambda: ms.analyze(0 * A), "data"),
        (lambda: ms.leverage_scores(A, rank=5), "rank"),
        (lambda: ms.leverage_scores(A, rank=1.5), "rank"),
        (lambda: ms.cx(A, 5, 2), "rank"),
        (lambda: ms.cx(A, 2, 5, method="pivoted"), "columns"),
        (lambda: ms.cur(A, 2, 2, 0), "rows"),
        (lambda: ms.cur(A, 2, 2, 2, method="best"), "method"),
        (lambda: ms.approximate_gram(A), "samples and eps"),
        (lambda: ms.approximate_gram(A, 2, eps=0.1), "samples and eps"),
        (lambda: ms.approximate_gram(A, True), "samples"),
        (lambda: ms.approximate_gram(A, eps=np.nan), "eps"),
        (lambda: ms.approximate_gram(A, 2, delta=1), "delta"),
        (lambda: ms.approximate_gram(A, 2, rng=-1), "rng"),
        (lambda: ms.approximate_gram(A, 2, probabilities=[0.3, 0.3, 0.3, 0.2]), "probabilities"),
        (lambda: ms.approximate_gram(A, 2, probabilities=[1.5, -0.5, 0, 0]), "probabilities"),
        (lambda: ms.approximate_gram(A, 2, probabilities=[0.5, 0.5]), "probabilities"),
        (lambda: ms.gram_to_tolerance(A, 0.1, delta=1e-6), "delta"),
        (lambda: ms.lstsq(A, np.ones(3)), "b must"),
        (lambda: ms.lstsq(A, np.full(40, np.nan)), "b contains"),
        (lambda: ms.orthonormal_with_leverage([0.5, 0.6]), "scores"),
        (lambda: ms.orthonormal_with_leverage([1.5, 0.5]), "scores"),
        (lambda: ms.active_subspace(A, dimension=5), "dimension"),
        (lambda: ms.fit_sparse_grid(np.sum, [[1, 0]]), "bounds"),
        (lambda: ms.fit_sparse_grid(3, [[0, 1]]), "f must"),
        (lambda: ms.fit_sparse_grid(np.sum, [[0, 1]] * 50, level=9), "max_points"),
        (lambda: ms.GaussianInputs([0, 0], [1, 0]), "std"),
        (lambda: ms.fit_response_surface(np.sum, [[0, 1]]), "inputs"),
        (lambda: ms.load_dataset("iris"), "name"),
        (lambda: row_sampling.sample_rows(5, 6, "bernoulli"), "samples"),
        (lambda: row_sampling.one_large_score(100, 5, 0.01), "coherence"),
    ],
)
def test_bad_calls_name_the_argument(call, named):
    with pytest.raises((ValueError, TypeError), match=named):
        call()


def test_probabilities_may_be_off_by_round_off_but_not_blind():
    p = np.float32([0.1, 0.2, 0.3, 0.4])
    assert np.isfinite(ms.approximate_gram(A, 2, probabilities=p, rng=0).error_bound)
    with pytest.warns(UserWarning, match="biased"):
        estimate = ms.approximate_gram(A, 2, probabilities=[0.5, 0.5, 0, 0], rng=0)
    assert estimate.error_bound == np.inf


def test_results_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        ms.lstsq(A, A[:, 0]).converged = False
