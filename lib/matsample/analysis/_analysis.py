"""The figures that describe a table."""

import warnings
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from .._lib.checks import Array, Indices, MatrixLike, as_count, as_fraction, as_operand, is_frame
from .._lib.tables import without_controls
from .._linalg.blocks import in_memory, squared_row_norms
from .._linalg.factor import Factorization, factor
from .._linalg.rank import as_tall
from ..gram import samples_for_gram_error
from ..io import Table
from ..low_rank import cx
from ._design import Design, check_size, design
from ._regression import Regression, regress


@dataclass(frozen=True, eq=False)
class Analysis:
    """A summary of a table, after any scaling, with any intercept, and without any response.

    Attributes
    ----------
    shape : (int, int)
    rank : int
    stable_rank : float
    condition_number : float or None
        The ratio of the extreme singular values; None if the table is rank-deficient.
    coherence : float
    top_rows : list
        The records of highest leverage, highest first, numbered from 0 as in the file.
    top_scores : list
    top_labels : list or None
    eps : float
    delta : float
    gram_samples : int
        Records, drawn by squared norm, that the theorems ask for a relative error `eps` in
        ``A.T @ A`` with probability ``1 - delta``. It can exceed the number of records.
    column_indices : list
    column_names : list
        The most representative of the table's own columns, by pivoted selection.
    column_error : float
        The share of the table's Frobenius norm that lies outside their span.
    notices : list of str
    scores : ndarray
        Every record's leverage score.
    relative_singular_values : ndarray
        The nonzero singular values over the largest.
    intercept : bool
    standardized : bool
    leverage_threshold : float
        Twice the mean score: 2p/n for rank p and n records.
    high_leverage_rows : list
        The records above it, highest first, numbered as `top_rows`.
    records : ndarray
        Every record's number.
    file_rows : ndarray
        Every record's row as an editor counts it, from 1.
    labels : tuple or None
        Every record's label.
    regression : Regression or None
    """

    shape: tuple[int, int]
    rank: int
    stable_rank: float
    condition_number: float | None
    coherence: float
    top_rows: list[int]
    top_scores: list[float]
    top_labels: list[str] | None
    eps: float
    delta: float
    gram_samples: int
    column_indices: list[int]
    column_names: list[str]
    column_error: float
    notices: list[str]
    scores: Array = field(repr=False)
    relative_singular_values: Array = field(repr=False)
    intercept: bool = False
    standardized: bool = False
    leverage_threshold: float = 1.0
    high_leverage_rows: list[int] = field(default_factory=list, repr=False)
    records: Indices = field(default_factory=partial(np.arange, 0), repr=False)
    file_rows: Indices = field(default_factory=partial(np.arange, 0), repr=False)
    labels: tuple[str, ...] | None = field(default=None, repr=False)
    regression: Regression | None = None

    def to_dict(self) -> dict[str, Any]:
        """All but the arrays and `labels`, ready for JSON. A regression adds its own keys."""
        plain = {name: v for name, v in vars(self).items() if not isinstance(v, np.ndarray)}
        del plain["labels"], plain["regression"]
        return plain | (self.regression.to_dict() if self.regression else {})


def _as_table(data: Table | MatrixLike) -> Table:
    if isinstance(data, Table):
        return data
    A = as_operand(data, "data")
    A = data if scipy.sparse.issparse(data) else A  # which keeps its precision
    labels = [tuple(map(str, axis)) for axis in data.axes] if is_frame(data) else [None, None]
    return Table(A, labels[0], labels[1], np.arange(A.shape[0]), ())


def _representative(A: Any, count: int) -> tuple[list[int], float]:
    A, _ = in_memory(A)
    chosen = cx(A, count, count, method="pivoted", rng=0)  # the sketch hardly affects the choice
    C = chosen.C if isinstance(chosen.C, np.ndarray) else chosen.C.toarray()
    kept = np.linalg.norm(np.linalg.qr(C)[0].T @ A) ** 2 / squared_row_norms(A)[0].sum()
    return chosen.column_indices.tolist(), float(np.sqrt(1 - kept)) if kept < 1 - 1e-14 else 0.0


def _own_columns(model: Design, whole: Factorization) -> tuple[Any, int]:
    """A matrix with the lengths and angles of the table's own columns, and its rank."""
    (m, n), count = model.A.shape, len(model.kept)
    A = whole.graded.core if m >= n else model.A
    if count == n:
        return A, whole.rank
    return A[:, :count], factor(A[:, :count], normwise=True).decided().rank


def analyze(
    data: Table | MatrixLike,
    *,
    eps: float = 0.1,
    delta: float = 0.01,
    top: int = 10,
    columns: int = 5,
    rcond: float | None = None,
    intercept: bool = False,
    standardize: bool = False,
    response: str | int | None = None,
) -> Analysis:
    """Summarise a matrix, or a table from :func:`~matsample.io.read_matrix`.

    `top` is the number of records to list, and `columns` the most columns to choose. `rcond` is the
    tolerance of :func:`~matsample.spectrum.numerical_rank`, whose warning is also a notice.

    `intercept` adds a column of ones, unless one is constant already: the scores are then a
    regression's hat values. `standardize` centres each column, and divides it by its sample
    standard deviation. `response` is a column's name, or its position from 1. That column is
    fitted to the others with an intercept, and is not scaled.

    >>> summary = analyze([[1, 0], [1, 0], [0, 3]], top=1)
    >>> summary.rank, summary.top_rows, round(summary.coherence, 6)
    (2, [2], 1.0)
    >>> fit = analyze([[0, 1], [1, 2], [2, 6]], response=2).regression
    >>> {name: round(value, 6) for name, value in fit.coefficients.items()}
    {'(intercept)': 0.5, 'column 1': 2.5}
    """
    eps, delta = as_fraction(eps, "eps", "(]"), as_fraction(delta, "delta")
    top, columns = as_count(top, "top"), as_count(columns, "columns")
    intercept = bool(intercept) or response is not None
    check_size(data.values if isinstance(data, Table) else data, intercept, standardize, response)
    table = _as_table(data)
    model = design(table, intercept, bool(standardize), response)
    check_size(model.A)
    (m, n), tall = model.A.shape, as_tall(table.values, rcond, "data").derived(model.A)
    factors = factor(tall)
    if not factors.rank:
        raise ValueError("data is all zeros, so there is nothing to sample")
    scores = factors.scores()
    ranked = np.argsort(-scores.round(13), kind="stable")  # ties go by position
    rows, threshold = ranked[:top].tolist(), 2 * factors.rank / m
    high = ranked[scores[ranked] > threshold * (1 + 1e-10)]
    # What rcond cuts off is still part of the table, and of every error.
    whole = factors if rcond is None else factor(replace(tall, rcond=None), normwise=True).decided()
    sigma, stable_rank = factors.singular_values, whole.stable_rank()
    own, own_rank = _own_columns(model, whole)
    if not own_rank:
        raise ValueError("data is all zeros, so there is nothing to sample")
    chosen, error = _representative(own, min(columns, factors.rank, own_rank))
    with np.errstate(divide="ignore", over="ignore"):
        condition = float(sigma[0] / sigma[-1]) if factors.rank == min(m, n) else np.inf
    counts = (samples_for_gram_error(stable_rank, eps, delta, rank=r) for r in (None, whole.rank))
    fit, remarks = (None, []) if response is None else regress(model, factors, scores)
    for remark in (remarks := model.notices + remarks):
        warnings.warn(without_controls(remark), stacklevel=2)
    return Analysis(
        shape=(m, n),
        rank=factors.rank,
        stable_rank=stable_rank,
        condition_number=condition if np.isfinite(condition) else None,
        coherence=float(scores.max()),
        top_rows=table.records[rows].tolist(),
        top_scores=scores[rows].tolist(),
        top_labels=None if table.row_labels is None else [table.row_labels[i] for i in rows],
        eps=eps,
        delta=delta,
        gram_samples=min(counts),
        column_indices=[model.kept[j] for j in chosen],
        column_names=[model.names[j] for j in chosen],
        column_error=error,
        notices=[*table.notices, *filter(None, [factors.doubt]), *remarks],
        scores=scores,
        relative_singular_values=sigma / sigma[0],
        intercept=intercept,
        standardized=bool(standardize),
        leverage_threshold=threshold,
        high_leverage_rows=table.records[high].tolist(),
        records=table.records,
        file_rows=table.records + 1 if table.file_rows is None else table.file_rows,
        labels=table.row_labels,
        regression=fit,
    )
