"""When a few weighted columns give the Gram matrix exactly (Holodnak, §2.2)."""

from typing import Any

import numpy as np
import scipy.optimize

from .._lib.checks import Array, MatrixLike, as_array, as_indices
from .._lib.labels import aligned, along_rows, labels_of
from .._linalg.blocks import dense, in_memory
from .._linalg.factor import check_columns, factor
from ..least_squares import lstsq

_TOLERANCE = 1e-9


def _selected_right_vectors(A: MatrixLike, columns: Any) -> Array:
    """The thesis's V^T S: k x c."""
    check_columns(A)
    A = dense(in_memory(A)[0])
    columns = as_indices(columns, "columns", A.shape[1])
    return factor(A.T).basis()[columns].T * A[:, columns].any(axis=0)


def _gives_identity(V: Array, weights: Array) -> bool:
    return bool(np.abs((V * weights) @ V.T - np.eye(len(V))).max(initial=0) <= _TOLERANCE)


def optimal_weight_matrix(A: MatrixLike, columns: Any) -> Array:
    """The W of least norm that brings ``C @ W @ C.T`` closest to ``A @ A.T`` (Theorem 2.1).

    C is ``A[:, columns]``, and columns may repeat. The match is exact when C has A's rank.

    >>> optimal_weight_matrix([[1, 2, 2]], [0])
    array([[9.]])
    """
    A = dense(in_memory(A)[0])
    C = A[:, as_indices(columns, "columns", A.shape[1])]
    coefficients = lstsq(C, A, method="lapack").x
    return coefficients @ coefficients.T


def weights_are_exact(A: MatrixLike, columns: Any, weights: Any) -> bool:
    """Whether the weighted outer products of these columns sum to ``A @ A.T`` (Theorem 2.2).

    The test is that the weighted columns of ``V.T`` have orthonormal rows, to 1e-9.
    """
    V = _selected_right_vectors(A, columns)
    if (names := labels_of(A, 1)) is not None:
        weights = aligned(weights, "weights", names[np.asarray(columns)], "the chosen columns")
    else:
        weights = along_rows(weights, "weights", columns, "columns")
    weights = as_array(weights, "weights", 1)
    if len(weights) != V.shape[1] or weights.min() < 0:
        raise ValueError(f"weights must be {V.shape[1]} non-negative numbers, one a column")
    return _gives_identity(V, weights)


def exact_weights(A: MatrixLike, columns: Any) -> Array | None:
    """Non-negative weights that make these columns exact, or None if there are none.

    Theorem 2.2's condition is linear in the weights, so non-negative least squares decides it.
    Rank one gets the weights of Corollary 2.1, and as many columns as the rank those of
    Theorem 2.3: the inverse leverage scores.

    >>> exact_weights([[1, 2, 2]], [0, 1]).round(6)
    array([4.5  , 1.125])
    """
    V = _selected_right_vectors(A, columns)
    scores = (V**2).sum(axis=0)
    weights = np.divide(1, scores, out=np.zeros_like(scores), where=scores > 0)
    if len(V) > 1:
        i, j = np.triu_indices(len(V))
        weights *= scipy.optimize.nnls(V[i] * V[j] * weights, (i == j).astype(float))[0]
    elif scores.any():
        weights /= np.count_nonzero(scores)
    return weights if _gives_identity(V, weights) else None
