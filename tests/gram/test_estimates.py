import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import matsample as ms
from matsample import gram
from matsample.leverage import conditioned_matrix


@pytest.fixture
def A(rng):
    return rng.standard_t(4, (6, 5000)) / np.arange(1, 7)[:, None]


def error(estimate, A):
    exact = A @ A.T
    return np.linalg.norm(estimate.matrix - exact, 2) / np.linalg.norm(exact, 2)


@pytest.mark.parametrize("kind", ["optimal", "leverage", "uniform"])
def test_the_estimate_is_the_weighted_sum_of_algorithm_1(A, kind):
    scores = (np.linalg.svd(A, full_matrices=False)[2] ** 2).sum(axis=0)
    p = {"optimal": (A**2).sum(axis=0), "leverage": scores, "uniform": np.ones(5000)}[kind]
    p /= p.sum()
    estimate = ms.approximate_gram(A, 300, probabilities=kind, rng=1)
    terms = (np.outer(A[:, t], A[:, t]) / (300 * p[t]) for t in estimate.indices)
    assert_allclose(estimate.matrix, sum(terms))


def test_the_mean_squared_error_has_its_closed_form(A, rng):
    A = A[:, :200]
    exact = A @ A.T
    squares = [
        ((ms.approximate_gram(A, 10, rng=rng).matrix - exact) ** 2).sum() for _ in range(800)
    ]
    assert_allclose(np.mean(squares), ((A**2).sum() ** 2 - (exact**2).sum()) / 10, rtol=0.1)


def test_the_error_falls_with_the_root_of_the_count(A):
    counts = [10, 100, 1000]
    errors = gram.gram_errors(A, counts, 100, rng=0).mean(axis=1)
    assert np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.05)


@pytest.mark.parametrize("kind", ["optimal", "leverage", "uniform"])
def test_the_bound_fails_rarely(A, kind, rng, fails_at_most):
    runs = [ms.approximate_gram(A, 200, delta=0.2, probabilities=kind, rng=rng) for _ in range(100)]
    assert fails_at_most([error(run, A) > run.error_bound for run in runs], 0.2)


def test_a_tolerance_chooses_the_count_or_the_exact_product(A):
    estimate = ms.approximate_gram(A, eps=0.2, rng=0)
    counts = (gram.samples_for_gram_error(ms.stable_rank(A), 0.2, rank=r) for r in (6, None))
    assert len(estimate.indices) == min(counts)
    assert error(estimate, A) <= estimate.error_bound <= 0.2
    assert error(ms.approximate_gram(A, eps=0.01, rng=0), A) < 1e-14


def test_the_bound_of_a_large_matrix_is_rigorous_and_tight(rng):
    A = rng.normal(size=(500, 5000)) / np.arange(1, 501)[:, None]
    exact = gram.gram_error_bound(ms.stable_rank(A), 100)
    assert exact * (1 - 1e-12) <= ms.approximate_gram(A, 100, rng=0).error_bound <= 1.02 * exact


def test_only_the_printed_bound_fails_on_a_row_of_ones_and_zeros():
    """One uniform draw gives twice the truth or zero, so the relative error is 1 for certain."""
    assert gram.gram_error_bound(1, 1, 0.85, rank=1, beta=0.5) >= 1
    assert gram.gram_error_bound(1, 1, 0.85, rank=1, beta=0.5, as_printed=True) < 1


def test_counts_match_values_worked_by_hand():
    # (2 + 1/3) * 3 * ln(rho / 0.1) / (0.5 * 0.25), for rho = 5 and 12
    for as_printed, twice in [({}, 2), ({"as_printed": True}, 1)]:
        count = gram.samples_for_gram_error(3, 0.5, 0.1, rank=5, beta=0.5, **as_printed)
        assert count == math.ceil(56 * math.log(50 * twice))
        count = gram.samples_for_leverage_sampling(3, 0.5, 0.1, **as_printed)
        assert count == math.ceil(28 * math.log(30 * twice))
    assert gram.samples_for_gram_error(3, 0.5, 0.1, beta=0.5) == math.ceil(56 * math.log(120))
    assert gram.samples_for_smallest_singular_value(10, 0.5, 0.1) == 301  # 46.05 / 0.15343
    chernoff = gram.samples_for_condition_number(10, 0.5, 0.1, inequality="chernoff")
    assert chernoff == 490  # 52.98 / 0.10820
    assert gram.samples_for_condition_number(10, 0.5, 0.1) == 430  # 46.05 * (2 + 1/3) / 0.25


@pytest.mark.parametrize(
    ("eps", "delta", "best"), [(0.1, 0.01, "bernstein"), (0.9, 1e-20, "chernoff")]
)
def test_the_default_count_for_the_condition_number_is_the_smaller(eps, delta, best):
    counts = {
        kind: gram.samples_for_condition_number(100, eps, delta, inequality=kind)
        for kind in ("bernstein", "chernoff")
    }
    assert gram.samples_for_condition_number(100, eps, delta) == counts[best] < max(counts.values())


@pytest.mark.parametrize("count", [7, 3000])
def test_repeated_runs_have_the_closed_form_mean_square(count, rng):
    row = rng.uniform(1, 3, (1, 2500))
    errors = gram.gram_errors(row, [count], 2000, probabilities="uniform", rng=rng)
    assert_allclose((errors**2).mean(), (row**2).var() / (row**2).mean() ** 2 / count, rtol=0.15)


@given(st.floats(1, 50), st.floats(0.01, 1), st.floats(1e-6, 0.9), st.floats(0.05, 1))
def test_the_count_is_the_least_that_meets_the_error(sr, eps, delta, beta):
    count = gram.samples_for_gram_error(sr, eps, delta, beta=beta)
    before, at = (gram.gram_error_bound(sr, c, delta, beta=beta) for c in (count - 1, count))
    assert at <= eps * (1 + 1e-12) < before * (1 + 2e-12)


@pytest.mark.parametrize("inequality", ["chernoff", "bernstein"])
def test_singular_value_counts_fail_rarely(inequality, rng, fails_at_most):
    Q = np.eye(6)  # the hardest case: each draw sees one direction

    def extremes(count):
        runs = [np.diag(ms.approximate_gram(Q, count, rng=rng).matrix) for _ in range(200)]
        return np.min(runs, axis=1), np.max(runs, axis=1)

    least, _ = extremes(
        gram.samples_for_smallest_singular_value(6, 0.5, 0.2, inequality=inequality)
    )
    assert fails_at_most(least < 0.5, 0.2)
    least, largest = extremes(gram.samples_for_condition_number(6, 0.5, 0.2, inequality=inequality))
    assert fails_at_most(largest > 3 * least, 0.2)


def test_earlier_bounds_on_the_identity():
    # With m = n = sr = 4, mu = 1, eps = 1/2 and delta = 1/e, each formula can be done by hand.
    log, e, arguments = math.log, math.e, (np.eye(4), 0.5, 1 / math.e)
    expected = {
        gram.earlier_frobenius_bounds: [16 * (1 + 8**0.5) ** 2, 16 * e, 64 * e / 3, 576],
        gram.earlier_two_norm_bounds: [
            *(64 * log(8 * e), 1536 * log(1536 * e**0.5), 320 * log(64 * e)),
            *(105 * log(16 * e), 128 * log(4 * e)),
        ],
        gram.earlier_singular_value_bounds: [
            *(96 * log(4 * e), 64 * log(8 * e), 48 * log(4 * e)),
            *(128 / 3 * log(4 * e), 32 * log(4 * e)),
        ],
    }
    for table, values in expected.items():
        assert_allclose([b.samples for b in table(*arguments) if b.samples is not None], values)
    assert gram.earlier_two_norm_bounds(*arguments)[0].samples is None


@pytest.mark.parametrize("rows", [6, 150])
def test_the_error_estimate_covers_without_being_loose(rows, rng, fails_at_most):
    A = (
        conditioned_matrix(rows, 3000, 10.0 ** (rows / 6), rng=rng)
        if rows > 6
        else rng.normal(size=(6, 3000))
    )
    ratios = []
    for _ in range(40):
        run = ms.approximate_gram(A, 400, rng=rng)
        ratios.append(error(run, A) / gram.estimate_gram_error(A, run.indices, delta=0.1, rng=rng))
    assert fails_at_most(np.array(ratios) > 1, 0.1)
    assert np.median(ratios) > 0.4


def test_the_error_estimate_allows_for_rare_columns(rng, fails_at_most):
    A = np.zeros((2, 20_000))
    A[0], A[1, 0] = 1, 10  # one column in 200 draws has a direction of its own
    runs = [ms.gram_to_tolerance(A, 0.1, delta=0.1, method="sample", rng=rng) for _ in range(60)]
    assert fails_at_most([error(run, A) > run.error_bound for run in runs], 0.1)


def test_sampling_to_a_tolerance_needs_fewer_than_the_theorem(A, rng, fails_at_most):
    runs = [ms.gram_to_tolerance(A, 0.1, delta=0.1, method="sample", rng=rng) for _ in range(40)]
    assert fails_at_most([error(run, A) > 0.1 for run in runs], 0.1)
    asked = gram.samples_for_gram_error(ms.stable_rank(A), 0.1, 0.1)
    assert np.median([len(run.indices) for run in runs]) < asked / 1.5
    assert error(ms.gram_to_tolerance(A, 1e-4, method="sample", rng=0), A) < 1e-14


@pytest.mark.parametrize(("m", "filled"), [(3, 1), (40, 0.1), (40, 1)])
def test_repeated_runs_are_the_plain_sums_whichever_way_they_are_formed(m, filled, rng):
    A, counts = rng.normal(size=(m, 1500)) * (rng.random((m, 1500)) < filled), [7, 900, 5000]
    p, exact = (A**2).sum(axis=0) / (A**2).sum(), A @ A.T
    found, generators = gram.gram_errors(A, counts, 3, rng=1), np.random.default_rng(1).spawn(3)
    for errors, count, generator in zip(found, counts, generators, strict=True):
        draws = generator.choice(1500, (3, count), p=p)
        plain = [np.linalg.norm(A[:, j] / (count * p[j]) @ A[:, j].T - exact, 2) for j in draws]
        assert errors == pytest.approx(plain / np.linalg.norm(exact, 2), rel=1e-9)
