"""The batched solver beside careful peers on several meshes, and the reduced model beside it."""

import importlib.util
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import skfem
from scipy.sparse.csgraph import reverse_cuthill_mckee
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

import matsample as ms
from matsample import diffusion
from matsample.accuracy import relative_errors
from matsample.diffusion._problem import as_problem, stiffness

from .measure import best_times, timed


def _uneven(kind: Any, side: int, dimension: int) -> Any:
    """A regular mesh with its inner nodes moved a little, so that no entries vanish by symmetry."""
    mesh = kind.init_tensor(*[np.linspace(0, 1, side)] * dimension)
    points, inner = mesh.p.copy(), mesh.interior_nodes()
    points[:, inner] += (
        np.random.default_rng(0).uniform(-0.15, 0.15, (dimension, len(inner))) / side
    )
    return kind(points, mesh.t)


def _problem(mesh: Any) -> diffusion.EllipticProblem:
    """The thesis's problem, or in a cube the mean of a solution that vanishes on the boundary."""
    if isinstance(mesh, skfem.MeshTri):
        return as_problem(mesh)
    basis = skfem.Basis(mesh, skfem.ElementTetP1())
    load = skfem.LinearForm(lambda v, _: v).assemble(basis)
    return diffusion.EllipticProblem(basis, stiffness, load, load, fixed=basis.get_dofs())


def careful_peers(problem: diffusion.EllipticProblem) -> dict[str, Callable[[Any], float]]:
    """Solvers that assemble by one sparse product, and reuse their ordering and analysis."""
    system = problem._system
    K, load = system.assemble(np.ones(len(system.vertices) + 1))
    n, inner, output = len(load), system.row < len(load), system.outputs.toarray()[0]
    row, column, weights = system.row[inner], system.column[inner], system.weights[inner][:, :-1]

    order = reverse_cuthill_mckee(K.tocsr(), symmetric_mode=True)
    i, j = np.argsort(order)[row], np.argsort(order)[column]
    band = np.zeros((np.abs(i - j).max() + 1, n), order="F")
    places, sides = np.minimum(i, j) * len(band) + np.abs(i - j), (load[order], output[order])

    def banded(field: Any) -> float:
        band[:] = 0
        band.T.ravel()[places] = weights @ np.exp(field)
        return sides[1] @ scipy.linalg.lapack.dpbsv(band, sides[0], lower=1, overwrite_ab=1)[1]

    peers = {"banded LAPACK": banded}
    if importlib.util.find_spec("sksparse"):
        from sksparse.cholmod import analyze  # the interface of scikit-sparse 0.4

        by_column = np.lexsort((row, column))
        lower = scipy.sparse.csc_matrix((np.ones(len(row)), (row, column)), shape=(n, n))
        sorted_weights = weights[by_column]

        def cholmod(factor: Any, field: Any) -> float:
            lower.data[:] = sorted_weights @ np.exp(field)
            factor.cholesky_inplace(lower)
            return output @ factor(load)

        for mode in ["supernodal", "simplicial"][: 1 + (K.nnz < 100_000)]:
            factor = analyze(lower, mode=mode, ordering_method="best")
            peers[f"{mode} CHOLMOD"] = partial(cholmod, factor)
    return peers


@contextmanager
def _one_thread() -> Iterator[None]:
    """Hold every library loaded so far to one thread, even one that asks OpenMP for more.

    CHOLMOD asks for four whatever the limit, which on two cores only slows it down.
    """
    pools = ThreadpoolController().select(user_api="openmp").lib_controllers
    levels = [pool.dynlib.omp_get_max_active_levels() for pool in pools]
    try:
        for pool in pools:
            pool.dynlib.omp_set_max_active_levels(0)
        with threadpool_limits(1):
            yield
    finally:
        for pool, level in zip(pools, levels, strict=True):
            pool.dynlib.omp_set_max_active_levels(level)


def _row(name: str, mesh: Any) -> str:
    setup = min(timed(lambda: _problem(mesh)) for _ in range(3 if mesh.nvertices < 5000 else 1))
    problem = _problem(mesh)
    solver, plain = diffusion.BatchedSolver(problem), diffusion.ReferenceSolver(problem)
    count = 32 * max(50_000 // mesh.nvertices, 1)
    fields = np.random.default_rng(0).standard_normal((count, mesh.nvertices))
    peers, few = careful_peers(problem), fields[: count // 8]
    for peer in peers.values():
        np.testing.assert_allclose(peer(fields[0]), solver.value(fields[:1])[0], rtol=1e-9)
    runs = [partial(solver.value, fields), partial(solver.gradient, fields)]
    runs += [partial(plain.value, few[:1]), *(lambda f=f: [*map(f, few)] for f in peers.values())]
    with _one_thread():  # CHOLMOD's own libraries have loaded only now
        value, gradient, one, *others = best_times(runs)
    best, value, gradient = min(others) / len(few), value / count, gradient / count
    cells = [f"{name}, {mesh.nvertices:,}", f"{value * 1e3:.3g}", f"{gradient / value:.1f}x"]
    cells += [f"{one / value:.0f}x", f"{best / value:.1f}x", list(peers)[np.argmin(others)]]
    return f"| {' | '.join(cells)} | {setup / one:.1f} |"


def meshes() -> str:
    cases = [("triangles", diffusion.thesis_mesh())]
    cases += [("triangles", _uneven(skfem.MeshTri, side, 2)) for side in (65, 257)]
    cases += [("tetrahedra", _uneven(skfem.MeshTet, side, 3)) for side in (11, 17, 21, 25)]
    lines = [
        "| mesh and nodes | ms a value | gradient | over plain scikit-fem | over the best peer "
        "| which is | set-up, in plain solves |",
        "| --- | ---: | ---: | ---: | ---: | --- | ---: |",
    ]
    with threadpool_limits(1):
        lines += [_row(name, mesh) for name, mesh in cases]
    kinds = {(b["version"], b["architecture"]) for b in threadpool_info() if "architecture" in b}
    return "\n".join([*lines, "", f"One thread. OpenBLAS versions and kernels: {sorted(kinds)}"])


def modes() -> str:
    """A hundred Karhunen-Loève modes of 20,000 nodes."""
    nodes = np.random.default_rng(0).random((20_000, 2))
    covariance = diffusion.exponential_covariance(nodes, 1)
    seconds = timed(lambda: diffusion.karhunen_loeve(covariance, 100))
    return f"100 modes of 20,000 nodes take {seconds:.0f} s."


def reduced() -> str:
    """The thesis's model over 14 directions, at points of the book's grid."""
    rng, model = np.random.default_rng(0), diffusion.thesis_model()
    gradients = model.gradient(rng.standard_normal((1000, model.dimension)))
    model = model.restrict(ms.active_subspace(gradients).eigenvectors[:, :14])
    grid = ms.fit_sparse_grid(lambda Y: Y[:, 0], [[-3, 3]] * 14, level=6)
    points = rng.permutation(grid.points)
    training, tests = points[:2500], points[2500:52_500]
    exact = model.value(tests)
    lines = [
        "| `rtol` | basis vectors | nodes | `.error` | median error | largest error | speed-up "
        "| of the gradient | building, in evaluations |",
        "| ---: | ---: | ---: | ---: | ---: | ---: | ---: | ---: | ---: |",
    ]
    with threadpool_limits(1):
        for rtol in (1e-3, 1e-4, 1e-5, 1e-6):
            fast = model.reduced(training, rtol=rtol, rng=0)
            building = timed(lambda rtol=rtol: model.reduced(training, rtol=rtol, rng=0))
            few, errors = tests[: len(tests) // 10], relative_errors(fast.value(tests), exact)
            runs = [partial(f, few) for f in (model.value, model.gradient)]
            runs += [partial(f, tests) for f in (fast.value, fast.gradient)]
            full, full_slope, quick, quick_slope = best_times(runs)
            sizes = zip(*filter(None, fast.sizes), strict=True)
            cells = [f"{rtol:.0e}", *(f"{min(column)} to {max(column)}" for column in sizes)]
            cells += [f"{error:.1e}" for error in (fast.error, np.median(errors), errors.max())]
            cells += [f"{10 * full / quick:.0f}x", f"{10 * full_slope / quick_slope:.0f}x"]
            lines.append(f"| {' | '.join(cells)} | {building / full * len(few):,.0f} |")
    return "\n".join(lines)
