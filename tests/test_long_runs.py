"""Executors, checkpoints and bad models."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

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
