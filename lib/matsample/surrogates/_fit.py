"""The one call."""

from typing import Any

import numpy as np
from tqdm import tqdm

from .._lib.checks import MatrixLike, Seed, as_spawner
from .._lib.warning import warn
from ..subspaces._inputs import BoxInputs, Inputs
from . import _doubts
from ._arguments import Arguments, as_arguments
from ._columns import Columns
from ._output import FEWEST_RUNS, fit_output
from ._surrogate import Surrogate


def _fit(given: Arguments, generator: np.random.Generator, bar: tqdm) -> Surrogate:
    m, q = given.X.shape[1], given.Y.shape[1]
    ran = given.X[~np.isnan(given.X).any(axis=1) & ~np.isnan(given.Y).all(axis=1)]
    if len(ran) < FEWEST_RUNS:
        gaps = np.flatnonzero(np.isnan(given.X).mean(axis=0) > 0.5)
        cause = f"; the input(s) {_doubts.listed(given.names or range(m), gaps)} are mostly missing"
        raise ValueError(
            f"too few runs: a fit needs {FEWEST_RUNS} whose inputs and value are finite, but has "
            f"{len(ran)} of {len(given.X)}{cause * bool(gaps.size)}"
        )
    columns, labels = Columns.of(ran), given.names or range(m)
    if not columns.free.size:
        raise ValueError("no column of X varies, so the runs are all at one point")
    if given.distribution is None:
        low, high = ran.min(axis=0), ran.max(axis=0)
        units = np.array([low / 2 + high / 2, np.where(high > low, high / 2 - low / 2, 1)])
        inputs: Inputs = BoxInputs(np.column_stack([low, high])[columns.free])
    else:  # the part is a copy, since the surrogate uses it long after this call
        units = np.array([given.distribution.centre, given.distribution.scale])
        inputs = given.distribution._part(columns.free)
    of_free = inputs, given.distribution is not None, [labels[j] for j in columns.free]
    fits = []
    for name, y, G in zip(given.outputs or range(q), given.Y.T, given.G, strict=True):
        try:
            fits.append(fit_output(given.X, y, G, columns, *of_free, generator, bar.update))
            bar.update(len(fits) - bar.n)
        except ValueError as error:
            raise ValueError(f"output {name!r}: " * (q > 1) + str(error)) from error
    return Surrogate(
        tuple(fits),
        columns,
        units,
        tuple(_doubts.of_columns(columns, labels)),
        given.single,
        given.names,
        given.outputs,
        inputs,
    )


def fit_surrogate(
    X: MatrixLike,
    y: Any,
    *,
    gradients: Any = None,
    inputs: Any = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> Surrogate:
    """Fit a fast stand-in to a table of runs, and measure its error and its sensitivities.

    Cross-validation chooses among ridge regression, sparse polynomials, Gaussian processes and sums
    of ridge functions, on all inputs or on a few directions, or a weighted mean of them.
    :doc:`/docs/surrogates` has the method and its limits. Each of the result's `notes` is also
    given as a warning: of failed runs, too few runs, or a poor fit, for example.

    Parameters
    ----------
    X : (n, m) array, DataFrame or dict of columns
        One run a row, in any units.
    y : (n,) or (n, q) array, Series, DataFrame or dict of columns
        A run with NaN or an infinity in its inputs or its value has failed, and is left out.
    gradients : (n, m) array or DataFrame, optional
        Derivatives in the units of `X` and `y`. They may be inexact, and NaN for some runs. For
        several outputs: an (n, q, m) array, or a list or dict with a table for each.
    inputs : BoxInputs, GaussianInputs, or a list or dict of SciPy distributions, optional
        The independent distributions behind the mean, the variance, the Sobol indices and the
        standard units. By default, uniform on the box of the data.
    progress : bool, optional
        Show a progress bar. By default, a fit that takes over two seconds shows one on a terminal.
    rng : seed or Generator, optional

    Examples
    --------
    >>> X = np.random.default_rng(0).uniform(-1, 1, (30, 2))
    >>> from matsample import BoxInputs
    >>> s = fit_surrogate(X, X @ [3, 4], inputs=BoxInputs([[-1, 1]] * 2), rng=0)
    >>> s.dimension, s.sobol_total.round(2), s([[0.5, 0.5]]).round(6), s.error < 1e-6
    (1, array([0.36, 0.64]), array([3.5]), True)
    """
    given, generator = as_arguments(X, y, gradients, inputs), as_spawner(rng)
    shown: Any = {"disable": None, "delay": 2} if progress is None else {"disable": not progress}
    form = "fitting: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=given.Y.shape[1], bar_format=form, leave=bool(progress), **shown) as bar:
        surrogate = _fit(given, generator, bar)
    for note in surrogate.notes:
        warn(note)
    return surrogate
