"""Intervals and probabilities, by how often they hold the truth."""

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import matsample as ms
from matsample.surrogates._uncertainty import Uncertainty

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SQUARE = ms.BoxInputs([[0, 1]] * 2)


def kinked(X):
    return np.abs(X[:, 0] - 0.4) + np.sin(5 * X[:, 1])


@pytest.fixture(scope="module")
def noisy():
    """A plane with noise whose deviation grows tenfold along the first input."""
    rng = np.random.default_rng(0)
    X = rng.random((5300, 2))
    y = X @ [1, 2] + (0.02 + 0.2 * X[:, 0] ** 2) * rng.normal(size=len(X))
    return ms.fit_surrogate(X[:300], y[:300], inputs=SQUARE, rng=0), X[300:], y[300:]


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.99])
def test_new_noisy_runs_fall_inside_at_the_stated_rate(noisy, confidence):
    s, X, y = noisy
    low, high = s.interval(X, confidence, outside="extrapolate")
    deviation = (confidence * (1 - confidence) / 300) ** 0.5
    assert abs(np.mean((low <= y) & (y <= high)) - confidence) < 3.5 * deviation


def test_intervals_are_wider_where_the_misses_are_large(noisy):
    s, X, _ = noisy
    widths = np.diff(s.interval(X, outside="extrapolate"), axis=0)[0]
    assert widths[X[:, 0] > 0.8].mean() > 2 * widths[X[:, 0] < 0.2].mean()


def test_intervals_are_wider_where_the_runs_are_few(rng):
    X = rng.random((200, 2))
    X = X[np.linalg.norm(X - 0.5, axis=1) > 0.3]
    s = ms.fit_surrogate(X, X @ [1, 2] + 0.1 * rng.normal(size=len(X)), rng=0)
    widths = np.diff(s.interval(np.vstack([[0.5, 0.5], X])), axis=0)[0]
    assert widths[0] > 2 * np.median(widths[1:])


def test_more_confidence_than_the_runs_can_show_still_widens(rng):
    X = rng.random((20, 2))
    s = ms.fit_surrogate(X, kinked(X), rng=0)
    widths = [np.ptp(s.interval(X[:1], c)) for c in (0.5, 0.9, 0.99, 0.9999)]
    assert np.all(np.diff(widths) > 0) and np.isfinite(widths).all()
    with pytest.raises(ValueError, match="confidence"):
        s.interval(X, 90)


def test_one_miss_among_exact_fits_does_not_make_an_interval_absurd(rng):
    X = rng.random((30, 2))
    s = ms.fit_surrogate(X, y := X[:, 0] ** 2, rng=0)
    held_out = y + 0.01 * (np.arange(30) == 3)
    found = Uncertainty.of(X, y, held_out, s.gradient(X))
    assert 0.01 < found.factor(0.96) * found.scale(X).max() < 1


def test_exceedance_of_an_exact_fit_is_the_closed_form(rng):
    inputs = [scipy.stats.norm(1, 2), scipy.stats.norm(0, 1)]
    X = ms.surrogates.space_filling_design(inputs, 20, rng=rng)
    s = ms.fit_surrogate(X, X @ [2, 3], inputs=inputs, rng=0)
    for true in (0.5, 0.02, 0.001):
        p, least, most = s.exceedance(scipy.stats.norm(2, 5).isf(true))
        assert least < true < most < 1.4 * true and p == pytest.approx(true, rel=0.1)
    assert s.exceedance(1e300)[:2] == (0, 0) and s.exceedance(1e300)[2] > 0


def test_exceedance_counts_the_noise_and_brackets_the_truth(noisy):
    s, X, y = noisy
    p, least, most = s.exceedance(3)
    assert least < np.mean(y > 3) < most and p > 0.002 > np.mean(s(X, outside="extrapolate") > 3)


def test_several_outputs_in_any_units_and_after_saving(rng, tmp_path):
    X = rng.random((30, 2))
    Y = np.column_stack([kinked(X), 1e-150 * kinked(X[:, ::-1])])
    s = ms.fit_surrogate(X * [1e9, 1e-9], Y, rng=0)
    s.save(tmp_path / "s.npz")
    loaded, points = ms.Surrogate.load(tmp_path / "s.npz"), X[:5] * [1e9, 1e-9]
    low, high = loaded.interval(points)
    assert_array_equal((low, high), s.interval(points))
    assert_array_equal(low[:, 1], s[1].interval(points)[0])
    assert_allclose((low + high) / 2, s(points))
    assert (low < high).all() and (high - low < Y.std(axis=0) * 3).all()
    both = loaded.exceedance([0.5, 0.5e-150])
    assert_array_equal(np.transpose(both)[1], s[1].exceedance(0.5e-150))
    with pytest.raises(ValueError, match="one number for each output"):
        s.exceedance([1, 2, 3])
