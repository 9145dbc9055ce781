"""Every function that draws at random takes each of NumPy's kinds of seed."""

import inspect
import pickle

import numpy as np
import pytest

import matsample as ms
from matsample import (
    gram,
    least_squares,
    leverage,
    low_rank,
    row_sampling,
    sampling,
    subspaces,
    surrogates,
)

A = np.random.default_rng(0).random((40, 4))
FIRST_AXIS, PLANE = np.eye(4)[:, :1], subspaces.BoxInputs([(0, 1), (0, 1)])


def total(X):
    return X.sum(axis=1)


CALLS = {
    gram.approximate_gram: ((A, 3), {}),
    gram.estimate_gram_error: ((A, [0, 1, 2, 1]), {}),
    gram.gram_errors: ((A, [3], 2), {}),
    gram.gram_to_tolerance: ((A, 0.5), {}),
    leverage.conditioned_matrix: ((9, 3, 10), {}),
    leverage.graded_gaussian: ((), {}),
    leverage.graded_ill_conditioned: ((), {}),
    leverage.sketched_leverage_scores: ((A,), {"sketch_rows": 20}),
    least_squares.blendenpik_preconditioner: ((A, 30), {}),
    least_squares.lstsq: ((A, A[:, 0]), {"method": "sparse-sign"}),
    least_squares.mix_rows: ((A,), {}),
    least_squares.random_problem: ((9, 3, 10, 0.1), {}),
    low_rank.approximate_product: ((A, np.eye(4), 3), {}),
    low_rank.cur: ((A, 2, 3, 9), {}),
    low_rank.cx: ((A, 2, 3), {}),
    low_rank.subspace_probabilities: ((A, 2), {}),
    row_sampling.sample_rows: ((40, 5), {}),
    row_sampling.sampled_condition_numbers: ((A, [20], 2), {}),
    sampling.draw: (([0.5, 0.5], 9), {}),
    subspaces.bootstrap_subspace: ((A,), {"resamples": 5}),
    subspaces.conditional_means: ((total, FIRST_AXIS, [[0.0]]), {}),
    subspaces.fit_response_surface: ((total, PLANE), {"gradient": np.ones_like, "dimension": 1}),
    subspaces.points_off_subspace: ((FIRST_AXIS, [[0.0]]), {}),
    subspaces.sample_gradients: ((PLANE, 3), {"f": total}),
    surrogates.fit_surrogate: ((A[:20, :1], A[:20, 0]), {}),
    surrogates.space_filling_design: ((PLANE, 4), {}),
}


def test_every_public_function_with_a_seed_is_tried():
    modules = {inspect.getmodule(f).__package__ for f in CALLS}
    packages = [ms, sampling, *(getattr(ms, name.split(".")[1]) for name in modules if "." in name)]
    public = {getattr(package, name) for package in packages for name in package.__all__}
    functions = filter(inspect.isfunction, public)
    assert {f for f in functions if "rng" in inspect.signature(f).parameters} == set(CALLS)


@pytest.mark.parametrize("kind", [np.random.RandomState, np.random.SeedSequence])
@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_equal_seeds_give_equal_results(function, kind):
    arguments, options = CALLS[function]
    first, second = (function(*arguments, **options, rng=kind(1)) for _ in range(2))
    assert pickle.dumps(first) == pickle.dumps(second)
