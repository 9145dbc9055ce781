import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import matsample as ms
from matsample.estimators import ColumnSelector, SketchedRegression


def assert_same(model, reference, tolerance=1e-9):
    for name in ("coef_", "intercept_"):
        expected = getattr(reference, name)
        assert_allclose(getattr(model, name), expected, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize(
    "estimator",
    [
        SketchedRegression(),
        SketchedRegression(0.5),
        SketchedRegression(0, False),
        ColumnSelector(2),
    ],
    ids=repr,
)
def test_the_checks_of_scikit_learn_pass(estimator):
    outcomes = check_estimator(estimator, on_skip=None)
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 40


@given(
    st.integers(0, 10**6),
    st.sampled_from([(2, 1), (30, 4), (6, 6), (7, 6), (5, 20), (6000, 60), (60, 6000)]),
    st.sampled_from([np.asarray, scipy.sparse.csc_matrix]),
    st.sampled_from([0, 1e-4, 30]),
    st.booleans(),
    st.booleans(),
)
def test_it_agrees_with_linear_regression_and_ridge(seed, shape, kind, alpha, intercept, weighted):
    rng = np.random.default_rng(seed)
    X, Y = rng.normal(1, size=shape), rng.normal(5, size=(shape[0], 2))
    weights = rng.uniform(0.1, 3, shape[0]) if weighted else None
    reference = Ridge(alpha, solver="svd") if alpha else LinearRegression()
    reference.set_params(fit_intercept=intercept).fit(X, Y, weights)
    model = SketchedRegression(alpha, intercept).fit(kind(X), Y, weights)
    assert_same(model, reference)
    assert_allclose(model.predict(kind(X)), reference.predict(X), atol=1e-8)


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("rows", [60, 30_000])
@pytest.mark.parametrize("alpha", [0, 1e-3])
def test_columns_that_span_the_constant_get_the_shortest_slopes(kind, rows, alpha, rng):
    X = np.c_[np.eye(9)[np.arange(rows) % 9], np.full(rows, 0.1), rng.normal(size=(rows, 2))]
    y = rng.normal(7, size=rows)
    U, sigma, Vt = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    slopes = Vt.T * (sigma > 1e-6) * sigma / (sigma**2 + alpha + 1e-99) @ U.T @ (y - y.mean())
    model = SketchedRegression(alpha).fit(kind(X), y)
    assert_allclose(model.coef_, slopes, atol=1e-8)
    assert_allclose(model.predict(X).mean(), y.mean())


@pytest.mark.parametrize("shape", [(50, 3), (60_000, 20), (8, 30)])
def test_columns_far_from_zero_keep_their_digits(shape, rng):
    X, y = rng.integers(0, 100, shape).astype(float), rng.normal(size=shape[0])
    expected = LinearRegression().fit(X, y).coef_
    assert_allclose(SketchedRegression().fit(X + 2.0**45, y).coef_, expected, atol=1e-13)


def least_norm_slopes(X, y, weights, alpha, intercept, units):
    """By the SVD, with each column in the given `units`. Dependent columns must share theirs."""
    Z, roots = X / units, np.sqrt(weights)
    if intercept:
        Z = (X - X[weights.argmax()]) / units
        Z, y = Z - np.average(Z, 0, weights), y - np.average(y, 0, weights)
    _, sigma, Vt = np.linalg.svd(Z * roots[:, None], full_matrices=False)
    V = Vt[sigma > 1e-11 * sigma[0]].T
    stacked = np.vstack([Z * roots[:, None] @ V, alpha**0.5 * V / units[:, None]])
    return V @ np.linalg.lstsq(stacked, np.append(y * roots, 0 * units))[0] / units


@given(
    st.integers(0, 10**6),
    st.sampled_from([(60, 5), (300, 100), (9000, 30)]),
    st.sampled_from([(1.7e9, 3e6), (1.7e12, 1e10), (2020, 5), (-4e4, 300)]),
    st.sampled_from([0, 0, 1e-12, 1e-6, 1]),
    st.booleans(),
    st.sampled_from(["equal", "bootstrap", "one group gone"]),
)
def test_one_hot_columns_beside_dates_give_one_answer_in_every_container(
    tmp_path_factory, seed, size, dates, alpha, intercept, weighting
):
    rng, (m, groups), (start, span) = np.random.default_rng(seed), size, dates
    t, group, age = start + span * rng.random(m), rng.integers(groups, size=m), rng.normal(50, 9, m)
    y = 2 * age + 3 * (t - start) / span + group % 3 + rng.normal(size=m)
    weights = {"bootstrap": rng.integers(4, size=m), "one group gone": 1.0 * (group > 0)}
    weights = weights.get(weighting)
    t[weights == 0 if seed % 2 and weights is not None else []] = 0  # a date that was not known
    X = np.c_[age, t, np.eye(groups)[group], np.eye(4)[rng.integers(4, size=m)]]
    units = np.r_[10, span, np.ones(groups + 4)]
    every = np.ones(m) if weights is None else weights
    expected = least_norm_slopes(X, y, every, alpha, intercept, units) * units
    np.save(path := tmp_path_factory.mktemp("mapped") / "X.npy", X)
    mapped, lazy = np.load(path, mmap_mode="r"), dask.array.from_array(X, (m // 2, -1))
    for M in (X, scipy.sparse.csr_array(X), mapped, lazy):
        if intercept:
            slopes = SketchedRegression(alpha).fit(M, y, weights).coef_
        else:
            slopes = ms.lstsq(M, y, weights=weights, ridge=alpha).x
        assert_allclose(slopes * units, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("features", [1, 3])
@pytest.mark.parametrize("weighted", [False, True])
def test_float32_splines_are_judged_at_their_own_precision(sparse, features, weighted, rng):
    x = rng.uniform(0, 10, (400, features)).astype(np.float32)
    y, weights = np.sin(x[:, 0]) + rng.normal(size=400), rng.random(400) if weighted else None
    single, double = (
        SplineTransformer(sparse_output=sparse).fit_transform(x.astype(kind))
        for kind in (np.float32, float)
    )
    expected = SketchedRegression().fit(double, y, weights)
    assert_same(SketchedRegression().fit(single.astype(np.float32), y, weights), expected, 1e-4)


def test_float32_columns_in_a_float64_matrix_get_a_warning_that_rcond_settles(rng):
    table = pd.DataFrame({"x": rng.random(300, np.float32), "kind": rng.integers(3, size=300)})
    columns = make_column_transformer((SplineTransformer(), ["x"]), (OneHotEncoder(), ["kind"]))
    X, y = columns.fit_transform(table), rng.normal(size=300)
    assert X.dtype == float
    with pytest.warns(RuntimeWarning, match="single precision.*Set rcond"):
        SketchedRegression().fit(X, y)
    exact = SketchedRegression().fit(columns.fit_transform(table.astype(float)), y)
    assert_same(SketchedRegression(rcond=1e-6).fit(X, y), exact, 1e-4)


def test_an_estimator_that_was_pickled_without_rcond_still_fits():
    state = SketchedRegression(0.5).__getstate__()
    (old := object.__new__(SketchedRegression)).__setstate__(
        {name: value for name, value in state.items() if name != "rcond"}
    )
    assert old.fit([[0], [1]], [0, 2]).coef_ == pytest.approx([1])


def test_a_pipeline_keeps_the_names_and_can_be_searched(rng):
    Z = rng.normal(size=(200, 3))
    X = pd.DataFrame(Z.repeat(2, axis=1), columns=["a", "a2", "b", "b2", "c", "c2"])
    pipeline = make_pipeline(StandardScaler(), ColumnSelector(1), SketchedRegression())
    grid = {"columnselector__n_columns": [1, 2, 3], "sketchedregression__alpha": [0, 100]}
    search = GridSearchCV(pipeline.set_output(transform="pandas"), grid).fit(X, Z @ [1, 2, 3] + 4)
    best = search.best_estimator_
    assert [name[0] for name in best[-1].feature_names_in_] == ["a", "b", "c"]
    assert_allclose(best.predict(X), Z @ [1, 2, 3] + 4)
    with pytest.raises(ValueError, match="feature names"):
        SketchedRegression().fit(X, Z).predict(X[X.columns[::-1]])


def test_more_columns_than_rows_can_be_kept(rng):
    assert ColumnSelector(7).fit_transform(rng.normal(size=(3, 9))).shape == (3, 7)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (SketchedRegression(-1), "alpha"),
        (SketchedRegression(0, "no"), "fit_intercept"),
        (SketchedRegression(rcond=2), "rcond"),
        (ColumnSelector(0), "n_columns"),
        (ColumnSelector(4), "n_columns is 4"),
    ],
)
def test_bad_parameters_are_named(estimator, message):
    with pytest.raises((TypeError, ValueError), match=message):
        estimator.fit(np.eye(3), [1, 2, 3])
