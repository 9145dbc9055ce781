"""Threads, memory maps, Dask arrays, and a cluster that loses a worker."""

import os
import tracemalloc

import dask.array
import numpy as np
import pytest
import scipy.linalg
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import matsample as ms
from matsample.leverage import conditioned_matrix

#: Forks of one process spare the cluster's workers their imports.
QUICKEST_START = "spawn" if os.name == "nt" else "forkserver"


def results(A):
    estimate = ms.approximate_gram(A.T, 500, rng=0)
    adaptive = ms.gram_to_tolerance(A.T, 0.3, method="sample", rng=0)
    parts = ms.leverage_scores(A), estimate.matrix, estimate.indices, adaptive.matrix
    b = np.sin(np.arange(A.shape[0]))
    fits = ms.lstsq(A, b).x, ms.lstsq(A, b, weights=b**2, ridge=0.5).x
    return np.concatenate([np.ravel(part) for part in (*parts, *fits, estimate.error_bound)])


@pytest.fixture(scope="module")
def A():
    return conditioned_matrix(200_000, 12, 1e3, rng=0)


def test_threads_do_not_change_results(A):
    outcomes = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            fit = ms.lstsq(A, A[:, 0] ** 2, method="sparse-sign", rng=0).x
            outcomes.append(
                np.concatenate([results(A), fit, ms.cur(A, 3, 5, 9, rng=0).row_indices])
            )
    assert_allclose(*outcomes, rtol=1e-9)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_memory_map_is_never_loaded_whole(dtype, tmp_path, rng):
    A = rng.standard_normal((200_000, 60), dtype)
    np.save(tmp_path / "A.npy", A)
    mapped = np.load(tmp_path / "A.npy", mmap_mode="r")
    tracemalloc.start()
    found = results(mapped)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < A.size * 8 / 3
    assert_allclose(found, results(A.astype(float)), rtol=1e-9)


@pytest.mark.filterwarnings("ignore:the rank of A depends on its scaling")
def test_a_doubtful_rank_is_decided_in_bounded_memory(tmp_path, rng):
    A = rng.standard_normal((150_000, 20))
    A[:, 0] = A[:, 1]
    A[[7, 100_000]] *= 1e20
    np.save(tmp_path / "A.npy", A)
    with threadpool_limits(2):
        tracemalloc.start()
        scores = ms.leverage_scores(np.load(tmp_path / "A.npy", mmap_mode="r"))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < A.nbytes / 2
    assert_allclose([scores.sum(), scores[7], scores[100_000]], [19, 1, 1])


@pytest.mark.parametrize("chunks", [(30_000, 12), (70_000, 5), ((0, 3, 199_997), 12)])
def test_dask_arrays_give_the_same_results(A, chunks):
    assert_allclose(results(dask.array.from_array(A, chunks)), results(A), rtol=1e-8)


@pytest.fixture(scope="module")
def Q():
    """Orthonormal columns, by Cholesky QR of a matrix whose condition number is near one."""
    G = np.random.default_rng(1).normal(size=(600_000, 30))
    return G @ np.linalg.inv(scipy.linalg.cholesky(G.T @ G))


@pytest.fixture(scope="module", params=["plain", "ill-conditioned", "dependent"])
def mixed(request, Q, tmp_path_factory):
    """Those columns mixed, as a memory map; the mixture's pseudoinverse; its condition number."""
    condition = 1e8 if request.param == "ill-conditioned" else 10
    mix = conditioned_matrix(30, 30, condition, rng=0)
    mix[:, 0] = mix[:, int(request.param == "dependent")]
    np.save(path := tmp_path_factory.mktemp("mixed") / "A.npy", Q @ mix)
    return np.load(path, mmap_mode="r"), np.linalg.pinv(mix, 1e-12), condition


@pytest.mark.parametrize("wide", [False, True])
def test_stored_matrices_are_solved_as_those_in_memory(wide, mixed, Q, rng):
    A, inverse, condition = mixed
    A = A.T if wide else A
    b = rng.normal(size=len(A))
    expected = Q @ (inverse.T @ b) if wide else inverse @ (Q.T @ b)
    for stored in A, dask.array.from_array(np.asarray(A), 50_000, name=False):
        tracemalloc.start()
        found = ms.lstsq(stored, b).x
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < A.nbytes / 2
        assert_allclose(found, expected, atol=1e-13 * condition * np.abs(expected).max())


@pytest.mark.parametrize("job", [ms.leverage_scores, lambda A: ms.lstsq(A, np.ones(len(A)))])
def test_a_dask_array_is_read_in_a_few_passes(A, job):
    reads = []
    lazy = dask.array.from_array(A, (50_000, 12)).map_blocks(
        lambda b: reads.append(b.size) or b, meta=A[:0]
    )
    job(lazy)
    assert sum(reads) <= 4 * A.size


@pytest.mark.filterwarnings("ignore:Sending large graph")
def test_a_cluster_survives_a_killed_worker(A, tmp_path):
    def fatal_once(name, function):
        def run(X):
            if len(X) > 1:
                try:
                    (tmp_path / name).touch(exist_ok=False)
                    os._exit(1)
                except FileExistsError:
                    pass
            return function(X)

        return run

    def f(X):
        return np.sin(X).sum(axis=1)

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": QUICKEST_START}),
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        lazy = dask.array.from_array(A, (25_000, 12)).map_blocks(
            fatal_once("a", np.copy), meta=A[:0]
        )
        found = results(lazy)
        grid = ms.fit_sparse_grid(
            fatal_once("f", f), [[0, 1]] * 3, level=3, batch_size=8, executor=client.get_executor()
        )
    assert (tmp_path / "a").exists() and (tmp_path / "f").exists()
    assert_allclose(found, results(A), rtol=1e-8)
    assert_array_equal(grid.values, f(grid.points))
