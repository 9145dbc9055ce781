import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from matsample import leverage
from matsample.accuracy import relative_errors

BOUNDS = [leverage.normwise_bound, leverage.rowwise_bound, leverage.projected_bound]


@given(st.integers(0, 10**6), st.integers(1, 4), st.floats(1, 100))
def test_no_bound_is_exceeded(seed, n, condition):
    rng = np.random.default_rng(seed)
    A = leverage.graded_ill_conditioned(24, n, condition, rng=rng)
    scores = leverage.leverage_scores(A)
    # Three of the bounds are of first order, so every row's own change must be small.
    E = 1e-6 * rng.normal(size=A.shape) * np.abs(A) * rng.choice([0, 1, 1], (24, 1))
    for bound in BOUNDS:
        assert (relative_errors(leverage.leverage_scores(A + E), scores) <= bound(A, E)).all()
    eta = 1e-6 * rng.random(24)
    scaled = leverage.leverage_scores(A * (1 + eta * rng.choice([-1, 1], 24))[:, None])
    assert (relative_errors(scaled, scores) <= leverage.row_scaling_bound(A, eta)).all()


def test_values_worked_by_hand():
    # kappa = sr = 1, the scores are 9/25 and 16/25, and E has the part (0.16, -0.12) e outside A.
    A, e = np.array([[3.0], [4]]), 1e-3
    E, t, root = np.array([[e / 4], [0]]), e / 20, 2**0.5
    normwise = 12 * t * (np.array([4 / 3, 3 / 4]) + 3 * t / np.array([0.36, 0.64]))
    assert_allclose(leverage.normwise_bound(A, E), normwise)
    assert_allclose(leverage.rowwise_bound(A, E), 2 * (np.array([e / 12, 0]) + root * t))
    projected = 4 * e * (np.array([0.16 / 3, 0.03]) + root * 0.04)
    assert_allclose(leverage.projected_bound(A, E), projected)
    assert_allclose(
        leverage.row_scaling_bound(np.eye(2), [0, e]), [4 * root * e, (2 + 4 * root) * e]
    )


@pytest.mark.parametrize("bound", BOUNDS)
def test_hypotheses_are_checked(bound):
    with pytest.raises(ValueError, match="too large"):
        bound(np.eye(3, 2), np.eye(3, 2))
    with pytest.raises(ValueError, match="full column rank"):
        bound(np.ones((3, 2)), np.zeros((3, 2)))
    assert bound(np.eye(3, 2), np.full((3, 2), 1e-3))[2] == np.inf
