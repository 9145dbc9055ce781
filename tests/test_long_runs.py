"""Executors, checkpoints and bad models."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import matsample as ms
from matsample import subspaces

BOX = [[0, 1]] * 3
model = partial(np.linalg.norm, axis=1)
RUNS = {
    "grid": lambda f, **how: ms.fit_sparse_grid(f, BOX, level=4, **how).values,
    "adaptive": lambda f, **how: ms.fit_adaptive_grid(f, BOX, max_points=150, **how).values,
    "gradients": lambda f, **how: subspaces.sample_gradients(
        ms.BoxInputs(BOX), 40, f=f, rng=0, **how
    ),
    "surface": lambda f, **how: ms.fit_response_surface(
        f, ms.GaussianInputs([5, 5, 5]), samples=10, max_points=60, validation=20, rng=0, **how
    )([[5, 4, 6]]),
}


class Counted:
    def __init__(self, limit=np.inf):
        self.points, self.limit = 0, limit

    def __call__(self, X):
        if self.points + len(X) > self.limit:
            raise KeyboardInterrupt
        self.points += len(X)
        return model(X)


@pytest.mark.parametrize(
    "pool",
    [
        ThreadPoolExecutor,
        partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn")),
    ],
)
def test_executors_give_the_serial_answer(pool):
    with pool(2) as executor:
        for run in RUNS.values():
            assert_array_equal(run(model, executor=executor), run(model))


@pytest.mark.parametrize("fault", [RuntimeError, KeyboardInterrupt, ValueError])
def test_batches_that_finish_after_a_failure_are_kept(fault, tmp_path):
    """A ValueError stands for a batch that returns NaN, which is refused after it has finished."""
    started, failed, how = threading.Barrier(6), threading.Event(), {"batch_size": 1, "level": 1}

    def failing(X):
        if (X == 0.5).all():
            return model(X)
        if started.wait(20):  # six batches are running, and all but one wait for the failure
            failed.wait(20)
            return model(X)
        if fault is ValueError:
            return np.full(1, np.nan)
        raise fault

    with ThreadPoolExecutor(6) as pool:
        with pytest.raises(fault):
            ms.fit_sparse_grid(failing, BOX, executor=pool, checkpoint=tmp_path, **how)
        failed.set()
    assert len(list(tmp_path.glob("f-*.npz"))) == 6
    resumed = ms.fit_sparse_grid(model, BOX, checkpoint=tmp_path, **how)
    assert_array_equal(resumed.values, model(resumed.points))


@pytest.mark.parametrize("name", RUNS)
def test_an_interrupted_run_resumes_without_repeating_batches(name, tmp_path):
    whole, first, second = Counted(), Counted(limit=42), Counted()
    expected = RUNS[name](whole)
    with pytest.raises(KeyboardInterrupt):
        RUNS[name](first, checkpoint=tmp_path)
    assert_array_equal(RUNS[name](second, checkpoint=tmp_path), expected)
    assert 0 <= first.points + second.points - whole.points <= 3  # the probes of the model


def test_a_process_killed_while_writing_resumes(tmp_path):
    script = f"""
import os, numpy as np, matsample as ms
writes, sync, f = [], os.fsync, lambda X: np.linalg.norm(X, axis=1)
os.fsync = lambda file: os._exit(9) if len(writes) == 20 else writes.append(sync(file))
ms.fit_sparse_grid(f, {BOX}, level=4, checkpoint={str(tmp_path)!r})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert len(list(tmp_path.glob("f-*.npz"))) == 20
    assert_array_equal(RUNS["grid"](resumed := Counted(), checkpoint=tmp_path), RUNS["grid"](model))
    assert resumed.points <= 177 - 20 + 3


def test_a_checkpoint_refuses_another_model_and_needs_a_seed(tmp_path):
    RUNS["grid"](model, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="different f"):
        RUNS["grid"](lambda X: model(X) + 1, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="seed"):
        subspaces.sample_gradients(ms.BoxInputs(BOX), 5, f=model, checkpoint=tmp_path)


def ridges(X):
    return np.exp(X @ np.cos(np.arange(36).reshape(12, 3) ** 2) / 6).sum(axis=1)


def surface_of(f, **options):
    options = {"samples": 15, "max_points": 250, "validation": 20, "batch_size": 20} | options
    options = {"rng": 0, "reach": np.inf} | options
    return ms.fit_response_surface(f, ms.GaussianInputs(np.zeros(12)), **options)


@pytest.mark.parametrize(
    "options", [{}, {"dimension": 4}, {"gradient": "local-linear", "dimension": 2}]
)
def test_a_surface_resumes_where_round_off_differs(options, tmp_path, monkeypatch, rng):
    first = surface_of(ridges, checkpoint=tmp_path, **options)

    def nudged(array):
        return array * (1 + 1e-15 * rng.normal(size=array.shape))

    for name in ("svd", "lstsq"):
        exact = getattr(np.linalg, name)
        monkeypatch.setattr(np.linalg, name, lambda A, *a, f=exact, **k: f(nudged(A), *a, **k))
    surpluses = ms.SparseGrid.surpluses.func
    monkeypatch.setattr(ms.SparseGrid, "surpluses", property(lambda grid: nudged(surpluses(grid))))
    calls = []
    again = surface_of(
        lambda X: calls.append(len(X)) or nudged(ridges(X)), checkpoint=tmp_path, **options
    )
    assert sum(calls) == 3 and again.evaluations == first.evaluations
    assert_allclose(again.validation_error, first.validation_error)


def test_a_surface_through_random_points_resumes(tmp_path):
    options = {"reach": None, "max_points": 60, "dimension": 3, "checkpoint": tmp_path}
    first, calls = surface_of(ridges, **options), []
    again = surface_of(lambda X: calls.append(len(X)) or ridges(X), **options)
    assert not isinstance(first._fit, ms.SparseGrid)
    assert sum(calls) == 3 and again.validation_error == first.validation_error


def test_a_far_grid_that_the_first_release_began_goes_on(tmp_path):
    first, calls = surface_of(ridges, checkpoint=tmp_path, dimension=3), []
    for file in tmp_path.iterdir():
        if not file.name.startswith("f-"):
            file.unlink()
    for _ in range(2):
        with pytest.warns(UserWarning, match="earlier release began"):
            again = surface_of(
                lambda X: calls.append(len(X)) or ridges(X),
                checkpoint=tmp_path,
                dimension=3,
                reach=None,
            )
    assert sum(calls) == 2 * 3 and again.validation_error == first.validation_error


def test_round_off_does_not_reorder_a_symmetric_grid(tmp_path, monkeypatch, rng):
    first, surpluses = RUNS["adaptive"](model, checkpoint=tmp_path), ms.SparseGrid.surpluses.func
    nudged = property(
        lambda grid: surpluses(grid) * (1 + 1e-15 * rng.normal(size=len(grid.values)))
    )
    monkeypatch.setattr(ms.SparseGrid, "surpluses", nudged)
    assert_array_equal(RUNS["adaptive"](resumed := Counted(), checkpoint=tmp_path), first)
    assert resumed.points == 3


def test_a_surface_resumes_on_another_blas_kernel(tmp_path):
    script = f"""
import numpy as np, matsample as ms
W, calls = np.random.default_rng(0).normal(size=(30, 3)) / 10, []
f = lambda X: calls.append(len(X)) or np.exp(X @ W).sum(axis=1)
inputs = ms.GaussianInputs(np.zeros(30))
ms.fit_response_surface(f, inputs, samples=9, max_points=200, checkpoint={str(tmp_path)!r}, rng=0)
print(sum(calls))
"""
    command = [sys.executable, "-W", "error::UserWarning", "-c", script]
    exec(script, here := {})
    there = subprocess.check_output(command, env=os.environ | {"OPENBLAS_CORETYPE": "Nehalem"})
    assert sum(here["calls"]) > 400 and int(there) == 3


@pytest.mark.parametrize(
    "change", [{"rng": 1}, {"step": 1e-5}, {"dimension": 2}, {"batch_size": 7}]
)
def test_other_points_get_their_own_values_and_a_warning(change, tmp_path):
    surface_of(ridges, checkpoint=tmp_path)
    with pytest.warns(UserWarning, match="went unused"):
        again = surface_of(ridges, checkpoint=tmp_path, **change)
    assert_allclose(again.validation_error, surface_of(ridges, **change).validation_error, 1e-5)


def test_a_box_that_differs_slightly_is_another_box(tmp_path):
    ms.fit_sparse_grid(model, BOX, level=2, checkpoint=tmp_path)
    with pytest.warns(UserWarning, match="25 of the 25 batches"):
        grid = ms.fit_sparse_grid(model, np.add(BOX, 1e-12), level=2, checkpoint=tmp_path)
    assert_array_equal(grid.values, model(grid.points))


def test_a_noisy_model_resumes_but_a_changed_one_does_not(tmp_path, rng):
    def noisy(X):
        return model(X) + 1e-4 * rng.normal(size=len(X))

    first = RUNS["grid"](noisy, checkpoint=tmp_path)
    assert_array_equal(RUNS["grid"](noisy, checkpoint=tmp_path), first)
    with pytest.raises(ValueError, match="different f"):
        RUNS["grid"](lambda X: noisy(X) + 0.01, checkpoint=tmp_path)


def test_a_value_that_is_all_round_off_may_change(tmp_path):
    first = RUNS["grid"](lambda X: X.sum(axis=1) - 1.5 + 1e-16, checkpoint=tmp_path)
    assert_array_equal(RUNS["grid"](lambda X: X.sum(axis=1) - 1.5, checkpoint=tmp_path), first)


def test_a_refused_model_leaves_no_values_behind(tmp_path):
    RUNS["gradients"](model, step=1e-6, checkpoint=tmp_path)
    before = set(tmp_path.iterdir())
    with pytest.raises(ValueError, match="different f"):
        RUNS["gradients"](lambda X: model(X) + 1, checkpoint=tmp_path)
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize(
    "bad", [lambda X: model(X) * np.nan, lambda X: X, lambda X: None, lambda X: 1j * model(X)]
)
def test_a_bad_model_is_named_with_its_point(name, bad):
    with pytest.raises((ValueError, TypeError), match=r"^f .* \[\s*-?\d"):
        RUNS[name](bad)


def test_the_point_named_is_the_bad_one():
    with pytest.raises(ValueError, match=r"\[0.25, 0.5 , 0.5 \]"):
        RUNS["grid"](lambda X: np.where(X[:, 0] == 0.25, np.inf, 1), batch_size=100)


def test_progress_is_shown_on_request(capsys):
    RUNS["grid"](model)
    assert not capsys.readouterr().err
    RUNS["grid"](model, progress=True)
    assert "100%" in capsys.readouterr().err
