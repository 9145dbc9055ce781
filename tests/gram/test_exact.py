import numpy as np
from numpy.testing import assert_allclose

from matsample import gram


def test_the_weight_matrix_is_the_least_norm_minimiser(rng):
    A, columns = rng.normal(size=(4, 9)), [0, 2, 2]
    C = A[:, columns]
    expected = np.linalg.lstsq(np.kron(C, C), (A @ A.T).ravel())[0].reshape(3, 3)
    assert_allclose(gram.optimal_weight_matrix(A, columns), expected)


def test_found_weights_rebuild_the_gram_matrix(rng):
    A = rng.normal(size=(3, 60))
    weights = gram.exact_weights(A, np.arange(40))
    assert_allclose((A[:, :40] * weights) @ A[:, :40].T, A @ A.T, atol=1e-9)
    assert gram.weights_are_exact(A, np.arange(40), weights)
    assert not gram.weights_are_exact(A, np.arange(40), 1.001 * weights)


def test_too_few_generic_columns_have_no_weights(rng):
    assert gram.exact_weights(rng.normal(size=(3, 60)), [0, 1, 2]) is None


def test_as_many_columns_as_the_rank_get_inverse_scores(rng):
    A = rng.normal(size=(5, 2)) @ [[1, 0, 2, 0], [0, 1, 0, 3]]
    assert_allclose(gram.exact_weights(A, [0, 1]), [5, 10])
