"""Tables as they come: labels, units, failures and bad arguments."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import matsample as ms
from matsample._lib.parameters import derivative_order
from matsample.surrogates import _sensitivity, space_filling_design

X, NEW = np.split(np.random.default_rng(0).uniform(-1, 1, (40, 3)), [30])
NEW, NAMES = NEW / 2, ["a", "b", "c"]


def f(X):
    return X[:, 0] * X[:, 1] + 2 * X[:, 2]


def gradient(X):
    return np.column_stack([X[:, 1], X[:, 0], np.full(len(X), 2)])


@pytest.fixture(scope="module")
def s():
    return ms.fit_surrogate(pd.DataFrame(X, columns=NAMES), pd.Series(f(X), name="y"), rng=0)


@settings(max_examples=6, phases=[Phase.generate])  # shrinking would take minutes
@given(st.lists(st.integers(-100, 100), min_size=4, max_size=4), st.sampled_from([0, 1e3]))
def test_units_change_nothing(powers, shift):
    units, unit = 10.0 ** np.array(powers[:3]), 10.0 ** powers[3]
    G = gradient(X) * unit / units
    s = ms.fit_surrogate((X + shift) * units, f(X) * unit, gradients=G, rng=0)
    assert_allclose(s((NEW + shift) * units) / unit, f(NEW), atol=1e-7)
    assert_allclose(s.gradient((NEW + shift) * units) * units / unit, gradient(NEW), atol=1e-6)
    expected = ms.active_subspace(gradient(X) * np.ptp(X, axis=0) / 2).eigenvalues
    assert_allclose(s.eigenvalues / unit**2, expected, rtol=1e-6)


def test_labels_pair_rows_columns_and_distributions():
    table = pd.DataFrame(X, index=np.arange(30) * 7, columns=NAMES)
    y = pd.Series(f(X), table.index).iloc[::-1]
    G = pd.DataFrame(gradient(X), table.index, NAMES).iloc[::-1, ::-1]
    inputs = {
        name: scipy.stats.uniform(-w, 2 * w) for name, w in zip("cba", [0.9, 1, 1], strict=True)
    }
    with pytest.warns(UserWarning, match="lie outside the distribution of 'c'"):
        s = ms.fit_surrogate(table, y, gradients=G, inputs=inputs, rng=0)
    assert s.names == ("a", "b", "c") and len(s.notes) == 1
    assert_allclose(s(pd.DataFrame(NEW, columns=NAMES)[["c", "a", "b"]]), f(NEW), atol=1e-8)
    assert s.sobol_total["c"] == pytest.approx(1.08 / (1.08 + 1 / 9), abs=0.005)
    assert_allclose(s.held_out, f(X), atol=1e-8)


def test_failed_runs_are_counted_for_each_output():
    Y = pd.DataFrame({"lift": f(X), "drag": X[:, 0] ** 2}, dtype="Float64")
    points, G = X.copy(), gradient(X)
    Y.loc[[1, 2], "lift"], points[5, 0], G[7] = pd.NA, np.inf, np.nan
    with pytest.warns(UserWarning, match="failed run|no gradient"):
        s = ms.fit_surrogate(points, Y, gradients={"lift": G}, rng=0)
    assert s.failed.tolist() == [3, 1] and "'lift': 3 failed run(s) of 30" in s.notes[0]
    assert np.flatnonzero(np.isnan(s["lift"].held_out)).tolist() == [1, 2, 5]
    assert_allclose(s(NEW), np.column_stack([f(NEW), NEW[:, 0] ** 2]), atol=1e-8)
    assert_allclose(s.gradient(NEW)[:, 0], gradient(NEW), atol=1e-8)
    assert_allclose(s.sobol_total[1], [1, 0, 0], atol=0.005)
    assert s["drag"].dimension == s[1].dimension == s.basis[1].shape[1] == 1


@pytest.mark.parametrize("share", [(1, 0), (0.5, 0.5), (1, 1)])
def test_constant_and_repeated_columns(share):
    def widened(X):
        return np.column_stack([np.full(len(X), 0.1), X, 32 - 2 * X[:, 2]])

    G = np.column_stack([np.ones(30), gradient(X) * [1, 1, share[0]], np.full(30, -share[1])])
    with pytest.warns(UserWarning, match="0 never vary|4 repeat 3"):
        s = ms.fit_surrogate(widened(X), f(X), gradients=G, rng=0)
    assert_allclose(s(widened(NEW)), f(NEW), atol=1e-8)
    assert not s.sobol_total[[0, 4]].any() and not s.basis[[0, 4]].any()
    for column in (0, 4):
        with pytest.warns(UserWarning, match=f"outside the data, in {column}"):
            s(widened(NEW) + 0.1 * np.eye(5)[column])


def test_outside_the_data(s):
    assert np.isfinite(s([[1, -1, 1]], outside="raise")).all()
    with pytest.warns(UserWarning, match="1 of the points lie outside the data, in 'b'"):
        s.gradient([[0, 3, 0], [0, 0, 0]])
    with pytest.raises(ValueError, match="outside"):
        s([[0, 3, 0]], outside="raise")
    assert_allclose(s([[1, 3, 0]], outside="extrapolate"), 3)


def test_gaussian_points_are_not_outside_gaussian_runs(rng):
    inputs = ms.GaussianInputs([5, 0], [2, 1])
    points = inputs.sample(40, rng=rng)
    s = ms.fit_surrogate(points, points @ [1, 2], inputs=inputs, rng=0)
    assert s(inputs.sample(5000, rng=rng), outside="raise").std() == pytest.approx(8**0.5, rel=0.05)
    with pytest.raises(ValueError, match="outside"):
        s([[5, 9]], outside="raise")


GRID = np.stack(np.meshgrid(*[[-1.0, 0, 1]] * 3), axis=-1).reshape(-1, 3)
TIED = X @ [[1, 1, 0], [0, 0.1, 0], [0, 0, 1]]


@pytest.mark.parametrize(
    ("points", "y", "options", "note"),
    [
        (X[:8], f(X[:8]), {}, "too few"),
        (X, np.full(30, 0.3), {}, "never varies"),
        (X, f(X), {"gradients": 57.3 * gradient(X)}, "gradients disagree"),
        (X, f(X), {"inputs": ms.BoxInputs([[-1, 1], [-1, 1], [-1, 9]])}, "only part of .* 2"),
        (X, f(X), {"inputs": ms.BoxInputs([[-1, 1], [-0.2, 0.2], [-1, 1]])}, "outside .* of 1"),
        (GRID, f(GRID), {}, "only 3 or so values"),
        (TIED, f(TIED), {}, "0, 1 are correlated"),
    ],
)
def test_doubts_are_spoken(points, y, options, note):
    with pytest.warns(UserWarning) as caught:
        s = ms.fit_surrogate(points, y, **options, rng=0)
    assert tuple(str(warning.message) for warning in caught) == s.notes
    assert pd.Series(s.notes).str.contains(note).any()


def test_one_input():
    s = ms.fit_surrogate(X[:, 0], np.sin(3 * X[:, 0]), gradients=3 * np.cos(3 * X[:, 0]), rng=0)
    assert_allclose(s(NEW[:, 0]), np.sin(3 * NEW[:, 0]), atol=1e-5)
    assert (s.dimension, *s.sobol_first) == (1, 1)


def test_a_seed_fixes_the_result_on_any_threads():
    fits = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            fits.append(ms.fit_surrogate(X, np.tanh(f(X)), rng=1))
    assert fits[0].form == fits[1].form
    assert_allclose(fits[0](NEW), fits[1](NEW), rtol=1e-9)


@pytest.mark.parametrize("inputs", [None, ms.GaussianInputs(np.zeros(3), 0.6)])
def test_sensitivities_do_not_depend_on_when_they_are_read(inputs, monkeypatch):
    def fit():
        generator, Y = np.random.default_rng(1), np.column_stack([f(X), X[:, 0]])
        s = ms.fit_surrogate(X[:20], Y[:20], inputs=inputs, rng=generator)
        return s, generator.random(), generator.spawn(1)[0].random()

    late, *draws = fit()
    monkeypatch.setattr(
        "matsample.surrogates._output.DeferredSensitivity", _sensitivity.sensitivity
    )
    early, *same_draws = fit()
    assert draws == same_draws
    for output in (1, 0):
        assert (late[output].mean, late[output].variance) == (
            early[output].mean,
            early[output].variance,
        )
        for name, ends in early[output].intervals.items():
            assert_array_equal(late[output].intervals[name], ends)
    assert_array_equal(late.sobol_total, early.sobol_total)


def test_sensitivities_are_computed_once_and_only_if_needed(monkeypatch):
    calls, compute = [], _sensitivity.sensitivity
    monkeypatch.setattr(_sensitivity, "sensitivity", lambda *a: calls.append(1) or compute(*a))
    inputs = ms.BoxInputs([[-1, 1]] * 3)
    s = ms.fit_surrogate(X, f(X), inputs=inputs, rng=0)
    assert repr(s) and not s.notes and np.isfinite(s(NEW)).all()
    inputs.bounds += 5
    moments = s.mean, s.variance
    assert not calls
    again = pickle.loads(pickle.dumps(s))
    assert again.mean == s.mean == s[0].mean == pytest.approx(0, abs=1e-3) and len(calls) == 1
    assert (again.mean, again.variance) == moments


def test_saving_loses_nothing(s, tmp_path):
    s.save(path := tmp_path / "s.bin")
    again = ms.Surrogate.load(path)
    assert repr(again) == repr(s) and (again.names, again.outputs) == (s.names, ("y",))
    for name in ("basis", "eigenvalues", "mean", "variance", "sobol_first", "held_out"):
        assert_array_equal(getattr(again, name), getattr(s, name))
    assert_array_equal(again(NEW), s(NEW))
    with np.load(path) as archive:
        np.savez(tmp_path / "bad.npz", **dict(archive) | {"units": np.ones((2, 2))})
    with pytest.raises(ValueError, match="not a readable matsample surrogate"):
        ms.Surrogate.load(tmp_path / "bad.npz")
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        s.save(path)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"X": X[:3], "y": f(X[:3])}, "too few runs"),
        ({"X": np.tile(X[:2], (15, 1))}, "distinct points"),
        ({"X": np.ones((30, 3))}, "no column of X varies"),
        ({"X": pd.DataFrame({"a": X[:, 0], "b": "text"})}, "'b' has type"),
        ({"X": pd.DataFrame(X, columns=list("aab"))}, "two columns named 'a'"),
        ({"y": f(X)[1:]}, "y must have 30 rows"),
        ({"y": f(X) * 1j}, "y must be real"),
        ({"y": np.full(30, np.nan)}, "has 0 of 30"),
        ({"gradients": X.T}, "gradients must have the shape"),
        ({"y": X[:, :2], "gradients": X}, r"\(30, 2, 3\)"),
        ({"inputs": ms.BoxInputs([[0, 1]])}, "inputs describes 1"),
        ({"inputs": [[0, 1]] * 3}, r"inputs\[0\] must be a SciPy"),
        ({"inputs": [scipy.stats.norm(0, -1)] * 3}, "invalid parameters"),
        ({"rng": -1}, "rng"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        ms.fit_surrogate(**{"X": X, "y": f(X)} | arguments)


def test_a_design_is_a_latin_hypercube_of_low_discrepancy(rng):
    U = scipy.stats.norm.cdf(space_filling_design(ms.GaussianInputs(np.zeros(4)), 30, rng=rng))
    assert_array_equal(np.sort((30 * U).astype(int), axis=0).T, [np.arange(30)] * 4)
    plain = [scipy.stats.qmc.LatinHypercube(4, rng=rng).random(30) for _ in range(20)]
    assert scipy.stats.qmc.discrepancy(U) < min(map(scipy.stats.qmc.discrepancy, plain))


@pytest.mark.parametrize(
    ("names", "derivatives", "order"),
    [
        (["chord [m]", "span (m)"], ["dy_span", "dy_chord"], [1, 0]),
        (["x", "max x", "y"], ["dL/dy", "dL/dmax_x", "dL/dx"], [2, 1, 0]),
        (["x10", "x2", "x1"], ["g01", "g10", "g02"], [1, 2, 0]),
        (["a", "b"], ["g1", "g2"], [0, 1]),
    ],
)
def test_derivatives_pair_with_inputs(names, derivatives, order):
    assert derivative_order(names, derivatives) == order


def test_derivatives_out_of_order_need_every_name():
    G = pd.DataFrame(gradient(X), columns=["dy_b", "dy_a", "dy_thick"])
    with pytest.raises(ValueError, match="none is named after the input 'c'"):
        ms.fit_surrogate(pd.DataFrame(X, columns=NAMES), f(X), gradients=G)


def test_zeros_from_a_failed_adjoint_are_no_gradient():
    with pytest.warns(UserWarning, match="6 run.* no gradient"):
        s = ms.fit_surrogate(X, f(X), gradients=gradient(X) * (np.arange(30) > 5)[:, None], rng=0)
    expected = ms.active_subspace(gradient(X)[6:] * np.ptp(X, axis=0) / 2)
    assert_allclose(s.eigenvalues, expected.eigenvalues)


def test_a_table_with_further_columns_is_predicted(s):
    assert_array_equal(s(pd.DataFrame(NEW, columns=NAMES).assign(y="text")), s(NEW))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("G", [None, 0 * X[:11], np.ones((11, 3)), np.eye(11, 3)])
def test_a_fold_in_which_nothing_varies(G):
    s = ms.fit_surrogate(np.sign(X[:11]), 1 + np.eye(11)[0], gradients=G, rng=0)
    assert s.error > 0.5 and np.isfinite(s.gradient(NEW)).all()
