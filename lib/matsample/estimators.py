"""Estimators for scikit-learn's pipelines. They need the ``sklearn`` extra."""

from typing import Any, Self

import numpy as np
import scipy.sparse

from ._lib.checks import Array, as_count, as_real
from ._lib.resources import require
from ._linalg.rank import as_tall
from .least_squares._intercept import solve_with_intercept
from .least_squares._posed import as_weights, fold
from .least_squares._routes import Options
from .least_squares._solver import solve
from .low_rank import cx

require("sklearn", "sklearn", "matsample.estimators")

from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin  # noqa: E402
from sklearn.feature_selection import SelectorMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["ColumnSelector", "SketchedRegression"]

_READING = {"accept_sparse": "csr", "dtype": [np.float64, np.float32]}


class SketchedRegression(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Linear or ridge regression by :func:`~matsample.least_squares.lstsq`.

    It fits the model of ``LinearRegression``, or with `alpha` that of ``Ridge``, exactly: a
    sketch, where one is used, only speeds the solution. Dependent columns get the coefficients of
    least norm. The rank is judged at unit columns, so a column in small units is never dropped.

    Parameters
    ----------
    alpha : float
        The weight of the squared norm of the coefficients, which leaves out the intercept.
    fit_intercept : bool
    rcond : float, optional
        The tolerance of :func:`~matsample.spectrum.numerical_rank`, whose warnings apply. By
        default, float32 input is judged at its own precision.

    Attributes
    ----------
    coef_ : (n_features,) or (n_targets, n_features) ndarray
    intercept_ : float or (n_targets,) ndarray

    Examples
    --------
    >>> model = SketchedRegression().fit([[0], [1], [2]], [1, 3, 5])
    >>> model.coef_.round(9), round(model.intercept_, 9)
    (array([2.]), 1.0)
    """

    def __init__(
        self, alpha: float = 0.0, fit_intercept: bool = True, rcond: float | None = None
    ) -> None:
        self.alpha, self.fit_intercept, self.rcond = alpha, fit_intercept, rcond

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"rcond": None} | state)  # an earlier release's pickle has none

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit to a dense or sparse X. As in scikit-learn, rows are paired by position."""
        alpha = as_real(self.alpha, "alpha", 0, ends="[)")
        if not isinstance(self.fit_intercept, bool | np.bool_):
            raise TypeError(f"fit_intercept must be True or False, not {self.fit_intercept!r}")
        X, y = validate_data(self, X, y, multi_output=True, y_numeric=True, **_READING)
        y = np.asarray(y.toarray() if scipy.sparse.issparse(y) else y, float)
        tall, Y, weights = as_tall(X, self.rcond, "X"), y.reshape(len(y), -1), sample_weight
        if weights is not None:
            weights = np.full(len(y), weights) if np.isscalar(weights) else weights
            weights = as_weights(weights, "sample_weight", len(y))
        if self.fit_intercept:
            slopes, intercepts = solve_with_intercept(tall, Y, weights, alpha)
        else:
            slopes = solve(fold(tall, Y, weights, alpha), Options()).x
            intercepts = np.zeros(Y.shape[1])
        self.coef_ = slopes.T if y.ndim == 2 else slopes[:, 0]
        self.intercept_ = intercepts if y.ndim == 2 else float(intercepts[0])
        return self

    def predict(self, X: Any) -> Array:
        """The fitted values at the rows of X."""
        check_is_fitted(self)
        return validate_data(self, X, reset=False, **_READING) @ self.coef_.T + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class ColumnSelector(SelectorMixin, BaseEstimator):
    """Keep the columns that best span the others, by the pivoted :func:`~matsample.low_rank.cx`.

    The target plays no part. Columns with large values weigh most, so standardize first if their
    units differ. The sketch has a fixed seed.

    Parameters
    ----------
    n_columns : int

    Attributes
    ----------
    column_indices_ : (n_columns,) ndarray
        In the order of choice. ``transform`` keeps the columns in their own order.

    Examples
    --------
    >>> ColumnSelector(2).fit([[1, 2, 0], [2, 4, 0], [0, 0, 1]]).get_feature_names_out().tolist()
    ['x1', 'x2']
    """

    def __init__(self, n_columns: int) -> None:
        self.n_columns = n_columns

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the columns of a dense or sparse X."""
        count = as_count(self.n_columns, "n_columns")
        X = validate_data(self, X, **_READING)
        if count > X.shape[1]:
            raise ValueError(f"n_columns is {count}, but X has only {X.shape[1]} feature(s)")
        chosen = cx(X, min(count, X.shape[0]), count, method="pivoted", rng=0)
        self.column_indices_ = chosen.column_indices
        return self

    def _get_support_mask(self) -> Any:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.column_indices_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
