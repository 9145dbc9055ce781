"""The exact product, and how many samples cost as much."""

from typing import Any

import numpy as np
import scipy.sparse

from .._linalg.blocks import SAFE_SQUARES, transposed
from .._linalg.products import Product, is_contiguous
from ._estimator import GramEstimate

#: Costs in multiply-adds of a dense product: of each entry, and of each column and each entry of
#: the result, before the first verdict; of the error estimates; of gathering an entry; and of one
#: multiply-add of a sparse product.
_ENTRY, _COLUMN, _JUDGING, _GATHERED, _SCATTERED = 20, 1500, 3e9, 250, 200
#: What is spent before it is known that sampling will do must stay below this share.
_RISK = 0.35


def affordable_samples(A: Any) -> float:
    """The draws that take as long as the exact product; zero if the first would waste too much."""
    m, n = A.shape
    if scipy.sparse.issparse(A):
        each, gathered = (
            _SCATTERED * (A.nnz / n) ** 2 + _SCATTERED * A.nnz / n,
            _GATHERED * A.nnz / n,
        )
        first = 2 * _SCATTERED * A.nnz
    else:
        each, gathered, first = m * m / 2, _GATHERED * m, _ENTRY * m * n
    first += _COLUMN * (n + m * m) + _JUDGING
    return 0 if first > _RISK * each * n else (each * n - first) / (each + gathered)


def plain_product(A: Any) -> GramEstimate | None:
    """``A @ A.T`` for an operand. None unless it is nonzero, finite and well within range."""
    if is_contiguous(A):
        with np.errstate(over="ignore", invalid="ignore"):
            gram = A @ A.T
    elif scipy.sparse.issparse(A) and A.nnz < 1e5:
        gram = (A @ A.T).toarray()
    else:
        gram = np.triu(Product(transposed(A)).gram())
        gram += np.triu(gram, 1).T
    if not SAFE_SQUARES[0] < gram.diagonal().max() < SAFE_SQUARES[1]:
        return None
    return GramEstimate(gram, np.arange(A.shape[1]), np.ones(A.shape[1]), 0.0)
