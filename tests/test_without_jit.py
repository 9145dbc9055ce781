"""With NUMBA_DISABLE_JIT=1, as debuggers and coverage tools set it, the kernels run as Python."""

import os
import pickle
import subprocess
import sys

from matsample import diffusion

SCRIPT = """
import pickle, sys
import numpy as np, scipy.sparse
from numpy.testing import assert_allclose
import matsample as ms
from matsample import diffusion

rng, mesh = np.random.default_rng(0), diffusion.square_mesh(5, 14)
fields, step = rng.normal(size=(2, 9, mesh.nvertices))
batched, plain = diffusion.BatchedSolver(mesh), diffusion.ReferenceSolver(mesh)
assert_allclose(batched.value(fields), plain.value(fields), rtol=1e-10)
slopes = (plain.value(fields + 1e-5 * step) - plain.value(fields - 1e-5 * step)) / 2e-5
assert_allclose((batched.gradient(fields) * step).sum(axis=1), slopes, atol=1e-8)

fast, points, values, gradients = pickle.load(sys.stdin.buffer)
assert_allclose(fast.value(points), values, rtol=1e-3)
assert_allclose(fast.gradient(points), gradients, rtol=1e-2)

X = rng.random((5, 3))
for f, level in [(lambda X: X.prod(axis=1), 3), (lambda X: abs(X[:, 0] - 3 / 512), 9)]:
    points = X if level == 3 else X[:, :1] / 64
    grid = ms.fit_sparse_grid(f, [[0, 1]] * points.shape[1], level=level)
    assert_allclose(grid(points), f(points))

A, b = rng.normal(size=(401, 4)), rng.normal(size=401)
assert_allclose(ms.lstsq(A, b, method="sparse-sign", rng=0).x, np.linalg.lstsq(A, b)[0])

A, b = scipy.sparse.random_array((900, 300), density=0.01, rng=0).tolil(), rng.normal(size=900)
A[:, 0] = 1 + A[:, 1].toarray() / 9
A[:, 2] = 1
U = np.linalg.svd(dense := A.toarray(), full_matrices=False)[0]
assert_allclose(A @ ms.lstsq(A, b).x, dense @ np.linalg.lstsq(dense, b)[0], atol=1e-9)
assert_allclose(ms.leverage_scores(A, rank=1), U[:, 0] ** 2)
"""


def test_every_kernel_gives_the_right_answer(rng):
    mesh, points = diffusion.thesis_mesh(), rng.normal(size=(100, 2))
    model = diffusion.DiffusionModel(diffusion.BatchedSolver(mesh), [mesh.p.T])
    fast, few = model.reduced(points, rng=0), points[:9]
    assert all(fast.sizes)
    given = pickle.dumps([fast, few, model.value(few), model.gradient(few)])
    command, environment = [sys.executable, "-W", "error::RuntimeWarning"], dict(os.environ)
    environment["NUMBA_DISABLE_JIT"] = "1"
    run = subprocess.run(
        [*command, "-c", SCRIPT], env=environment, input=given, capture_output=True
    )
    assert run.returncode == 0, run.stderr.decode()
