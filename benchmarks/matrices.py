"""Jobs for leverage scores, Gram matrices and columns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.linalg.interpolative
import scipy.sparse
import scipy.sparse.linalg

import matsample as ms
from matsample.accuracy import relative_errors
from matsample.leverage import conditioned_matrix, sketched_leverage_scores

from .measure import Side, Sides, best_times, largest_error


def scores(size: float, condition: float, products: float) -> Sides:
    rng, m = np.random.default_rng(0), int(1e6 * size)
    Q = np.linalg.qr(rng.standard_normal((m, 50)))[0]
    A, error = (
        Q @ conditioned_matrix(50, 50, condition, rng=rng),
        largest_error((Q * Q).sum(axis=1)),
    )

    def householder() -> Any:
        Q = scipy.linalg.qr(A, mode="economic")[0]
        return np.einsum("ij,ij->i", Q, Q)

    def statsmodels() -> Any:
        from statsmodels.regression.linear_model import OLS

        return OLS(A[:, 0], A).fit().get_influence().hat_matrix_diag

    work = {"flops": products * m * 50**2, "traffic": 2 * A.nbytes}
    ours = Side("`leverage_scores`", lambda: ms.leverage_scores(A), error, **work)
    peers = [Side("SciPy QR", householder, error), Side("statsmodels", statsmodels, error)]
    return [ours], peers if condition < 10 else peers[:1]


def _gram_error(A: Any) -> Callable[[Any], float]:
    exact = A @ A.T
    return lambda X: np.linalg.norm(X - exact, 2) / np.linalg.norm(exact, 2)


def gram(size: float) -> Sides:
    A = (
        np.random.default_rng(0).standard_normal((1000, int(1e5 * size)))
        / np.arange(1, 1001)[:, None]
    )
    error = _gram_error(A)

    def side(name: str, estimate: Callable[[], Any]) -> Side:
        flops = len(np.unique(estimate().indices)) * 1000**2
        return Side(name, lambda: estimate().matrix, error, flops=flops, traffic=A.nbytes)

    return [
        side("2,500 samples", lambda: ms.approximate_gram(A, 2500, rng=0)),
        side("`gram_to_tolerance`", lambda: ms.gram_to_tolerance(A, 0.02, rng=0)),
        side("`eps=0.02`, proved", lambda: ms.approximate_gram(A, eps=0.02, rng=0)),
    ], [Side("`A @ A.T`", lambda: A @ A.T, error)]


def narrow_gram(size: float) -> Sides:
    A = np.random.default_rng(0).standard_normal((10, int(1e6 * size))) / np.arange(1, 11)[:, None]

    def sampled() -> Any:
        return ms.approximate_gram(A, 2500, rng=0).matrix

    error = _gram_error(A)
    return [Side("2,500 samples", sampled, error, traffic=A.nbytes)], [
        Side("`A @ A.T`", lambda: A @ A.T, error)
    ]


def sketched_scores(size: float, n: int) -> Sides:
    A = np.random.default_rng(0).standard_normal((int(5e7 * size / n), n))
    exact = ms.leverage_scores(A)

    def error(scores: Any) -> float:
        return np.median(relative_errors(scores, exact))

    def sketched() -> Any:
        return sketched_leverage_scores(A, sketch_rows=4 * n, probes=20, rng=0)

    return [Side("sketched, 20 probes", sketched, error, traffic=3 * A.nbytes)], [
        Side("`leverage_scores`", lambda: ms.leverage_scores(A), error)
    ]


def columns(size: float) -> Sides:
    rng, m, sigma = np.random.default_rng(0), int(10_000 * size), 1 / np.arange(1, 1001)
    U, V = (conditioned_matrix(side, 1000, 1, rng=rng) for side in (m, 2000))
    A = (U * sigma) @ V.T

    def error(indices: Any) -> float:
        Q = np.linalg.qr(A[:, indices])[0]
        return np.linalg.norm(A - Q @ (Q.T @ A)) / np.linalg.norm(sigma[20:])

    def skmatter() -> Any:
        from skmatter.feature_selection import CUR

        return CUR(n_to_select=40).fit(A).selected_idx_

    def ours() -> Any:
        return ms.cx(A, 20, 40, method="pivoted", rng=0).column_indices

    def interpolative() -> Any:
        return scipy.linalg.interpolative.interp_decomp(A, 40, rng=0)[0][:40]

    return [Side("`cx`, pivoted", ours, error, flops=2 * A.size * (4 * 50 + 40))], [
        Side("SciPy ID", interpolative, error),
        Side("skmatter", skmatter, error),
    ]


def leading_scores(size: float) -> Sides:
    rng, m = np.random.default_rng(0), int(3000 * size)
    U, V = (conditioned_matrix(side, m // 2, 1, rng=rng) for side in (m, 1500))
    A, error = U / np.arange(1, m // 2 + 1) @ V.T, largest_error((U[:, :10] ** 2).sum(axis=1))
    ours = Side(
        "`leverage_scores`", lambda: ms.leverage_scores(A, rank=10), error, traffic=A.nbytes
    )
    return [ours], [Side("`svds`", lambda: scores_by_svds(A), error)]


def scores_by_svds(A: Any) -> Any:
    return (scipy.sparse.linalg.svds(A, 10, rng=0)[0] ** 2).sum(axis=1)


def sparse_scores(size: float) -> Sides:
    """The peer is Cholesky QR with SciPy's sparse products, in blocks of rows."""
    A = scipy.sparse.random_array((int(1e6 * size), 500), density=0.01, format="csr", rng=0)
    R = scipy.linalg.cholesky((A.T @ A).toarray())
    truth = (scipy.linalg.solve_triangular(R, A[:1000].toarray().T, trans="T") ** 2).sum(axis=0)
    error = largest_error(truth)
    ours = Side("`leverage_scores`", lambda: ms.leverage_scores(A), error, traffic=24 * A.nnz)

    def by_scipy() -> Any:
        W = scipy.linalg.inv(scipy.linalg.cholesky((A.T @ A).toarray()))
        blocks = (A[start : start + 4096] @ W for start in range(0, A.shape[0], 4096))
        return np.concatenate([np.einsum("ij,ij->i", Q, Q) for Q in blocks])

    return [ours], [Side("SciPy's sparse products", by_scipy, error)]


def ranks() -> str:
    """What else stands on the factorization, in units of the scores' time."""
    rng = np.random.default_rng(0)
    sparse = partial(scipy.sparse.random_array, format="csr", rng=rng)
    matrices = {
        "sparse 100,000 x 400, 1% filled": sparse((100_000, 400), density=0.01),
        "sparse 1,000,000 x 50, 5% filled": sparse((1_000_000, 50), density=0.05),
        "200,000 x 50": rng.standard_normal((200_000, 50)),
        "20,000 x 200, condition 1e10": conditioned_matrix(20_000, 200, 1e10, rng=rng),
        "400 x 20,000": rng.standard_normal((400, 20_000)),
    }
    lines = ["| matrix | scores, seconds | `numerical_rank` | `stable_rank` | `analyze` |"]
    lines.append("| --- " * 5 + "|")
    for name, A in matrices.items():
        calls = ms.leverage_scores, ms.numerical_rank, ms.stable_rank, ms.analyze
        first, *others = best_times([partial(call, A) for call in calls])
        lines.append(f"| {name} | {first:.2g} |" + "".join(f" {t / first:.2g}x |" for t in others))
    return "\n".join(lines)
