import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

from matsample import accuracy, sampling, spectrum


def test_draws_follow_the_probabilities(rng):
    p = np.array([0.5, 0.3, 0.15, 0.05])
    counts = np.bincount(sampling.draw(p, 20_000, rng=rng).indices)
    assert scipy.stats.chisquare(counts, 20_000 * p).pvalue > 1e-3


@pytest.mark.parametrize("samples", [1, 7])
def test_weights_sum_exactly_when_probabilities_match_the_terms(samples, rng):
    x = rng.exponential(size=30)
    sample = sampling.draw(x / x.sum(), samples, rng=rng)
    for form in (sample, sample.merged()):
        assert_allclose(form.weights @ x[form.indices], x.sum())


@pytest.mark.parametrize(("failures", "runs"), [(0, 30), (3, 50), (20, 20)])
def test_clopper_pearson_matches_scipy(failures, runs):
    expected = scipy.stats.binomtest(failures, runs).proportion_ci(0.9)
    assert_allclose(sampling.clopper_pearson(failures, runs, 0.9), expected, atol=1e-9)


@pytest.mark.parametrize("shape", [(40, 7), (7, 40), (1600, 1550)])
def test_stable_rank_matches_lapack(shape, rng):
    A = rng.normal(size=shape) + 0.2
    assert_allclose(spectrum.stable_rank(A), (A**2).sum() / np.linalg.eigvalsh(A.T @ A)[-1])


def test_singular_values_match_the_svd(rng):
    A = rng.normal(size=(50, 3)) @ rng.normal(size=(3, 9))
    assert_allclose(spectrum.singular_values(A), np.linalg.svdvals(A)[:3])


def test_relative_errors_at_zero():
    assert accuracy.relative_errors([0, 1, 3], [0, 0, 2]).tolist() == [0, np.inf, 0.5]


@pytest.mark.parametrize("length", [1, 2, 64, 1000])
def test_many_draws_are_those_of_numpys_choice(length, rng):
    odd = rng.random(length) ** 20 * (rng.random(length) < 0.7) + (np.arange(length) == length // 2)
    for p in (odd / odd.sum(), np.full(length, 1 / length)):
        expected = np.random.default_rng(1).choice(length, 30_000, p=p)
        assert np.array_equal(sampling.draw(p, 30_000, rng=1).indices, expected)
