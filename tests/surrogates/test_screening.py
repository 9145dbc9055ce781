"""A table of runs is checked against what is assumed of it."""

import numpy as np
import pytest
import scipy.stats
from sklearn.linear_model import RidgeCV

import matsample as ms
from matsample.surrogates import _screening

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def smooth(X):
    return 3 + np.sin(3 * X[:, 0]) + 2 * X[:, 1] ** 2 + X[:, 0] * X[:, 2]


def notes(X, y, **options):
    return " ".join(ms.fit_surrogate(X, y, rng=0, **options).notes)


@pytest.mark.parametrize(("n", "m"), [(15, 2), (50, 8), (200, 3)])
def test_false_alarms_are_no_commoner_than_stated(n, m, rng):
    box, alarms, trials = ms.BoxInputs([[0, 1]] * m), np.zeros(4), 300
    for X in rng.random((trials, n, m)):
        alarms += [
            _screening.correlated(X).size > 0,
            _screening.unlike(X, box).size > 0,
            _screening.where_runs_fail(X, rng.random(n) < 0.2).size > 0,
            _screening.failure_code(np.round(100 * rng.exponential(size=n))) is not None,
        ]
    assert alarms.max() <= scipy.stats.binom.isf(1e-4, trials, _screening.FALSE_ALARMS)


def test_repeated_runs_are_no_evidence_against_the_distribution(rng):
    X = np.repeat(rng.random((12, 3)), 10, axis=0)
    found = notes(X, X[:, 0] + 0.01 * rng.normal(size=120))
    assert "uniform" not in found and "correlated" not in found


def test_a_clean_table_has_no_note(rng):
    X = rng.random((60, 4))
    assert not notes(X, smooth(X))


@pytest.mark.parametrize(("n", "shift"), [(25, -3), (60, 2), (800, 5)])
def test_a_wild_run_is_named_at_any_number_of_runs(n, shift, rng):
    X = rng.random((n, 3))
    y = smooth(X) + shift * (np.arange(n) == 7)
    assert "run(s) 7, numbered from 0, disagree" in notes(X, y)


@pytest.mark.parametrize("code", [-1, 0, 9999])
def test_a_failure_code_is_named_with_its_rows(code, rng):
    y = 500 + 30 * rng.normal(size=40)
    y[[3, 11]] = code
    assert f"3, 11, numbered from 0, have the output {code}," in notes(rng.random((40, 1)), y)


def test_a_region_of_failures_is_named_and_scattered_ones_are_not(rng):
    X = rng.random((60, 3))
    assert "failed in one region of 1." in notes(X, np.where(X[:, 1] > 0.75, np.nan, X[:, 0]))
    assert "region" not in notes(X, np.where(np.arange(60) % 4, X[:, 0], np.nan))


def test_runs_unlike_their_distribution(rng):
    X = rng.random((60, 3))
    assert "the runs of 2 are far from uniform" in notes(X ** [1, 1, 4], X[:, 0])
    assert "0, 2 are correlated" in notes(X @ [[1, 0, -1], [0, 1, 0], [0, 0, 1]], X[:, 0])
    X[[5, 9], 1] = 1.2
    found = notes(X, X[:, 0], inputs=ms.BoxInputs([[0, 1]] * 3))
    assert "5, 9, numbered from 0, lie outside the distribution of 1;" in found


def test_a_fit_to_logarithms_says_that_it_hides_failures():
    def margin(X):
        return np.minimum(3 - np.abs(X @ [0.7, 0.7]), 4.2 - np.abs(X @ [1, -1]))

    X = ms.surrogates.space_filling_design(inputs := [scipy.stats.norm()] * 2, 40, rng=0)
    s = ms.fit_surrogate(X, margin(X), inputs=inputs, rng=0)
    assert margin(X).min() > 0 and s.exceedance(0)[1] < 0.999
    assert "cannot change sign" in " ".join(s.notes) or "output" not in s.form
    assert "sign" not in notes(X, np.exp(X @ [1, 0.5]), inputs=inputs)


def test_a_count_of_the_runs_is_named(rng):
    X = np.column_stack([rng.random(30), 100 + rng.permutation(30)])
    assert "input(s) 1 look like a count" in notes(X, X[:, 0])


def test_noisy_data_are_fitted_as_well_as_by_ridge_regression(rng):
    ratios = []
    for _ in range(3):
        X, slopes = rng.normal(size=(1060, 20)), rng.normal(size=20)
        y = X[:60] @ slopes + 4 * rng.normal(size=60)
        ours = ms.fit_surrogate(X[:60], y, rng=0)(X[60:], outside="extrapolate")
        theirs = RidgeCV(np.logspace(-3, 3, 25)).fit(X[:60], y).predict(X[60:])
        ratios.append(np.divide(*np.linalg.norm([ours, theirs] - X[60:] @ slopes, axis=1)))
    assert np.mean(ratios) < 1.1


def test_progress_is_shown_on_request(rng, capsys):
    X = rng.random((12, 1))
    s = ms.fit_surrogate(X, X[:, 0], progress=True, rng=0)
    assert "100%" in capsys.readouterr().err and s.error < 1e-6
