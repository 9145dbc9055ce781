"""Everything that is fitted and measured for one output."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._lib.checks import Array
from ..subspaces._inputs import Inputs
from . import _doubts
from ._columns import Columns, groups_of, reach
from ._directions import Directions, directions
from ._forms.runs import Runs
from ._model import Model
from ._selection import select
from ._sensitivity import DeferredSensitivity, Sensitivity
from ._uncertainty import Uncertainty

FEWEST_RUNS = 4


@dataclass(frozen=True, eq=False)
class Output:
    """Its arrays run over the free columns, except `held_out`, which runs over the given rows."""

    model: Model
    form: str
    error: float
    failed: int
    held_out: Array
    limits: Array
    directions: Directions
    sensitivity: Sensitivity | DeferredSensitivity
    notes: tuple[str, ...]
    #: An archive of format 1 has none.
    uncertainty: Uncertainty | None = None


def _usable(G: Array, y: Array) -> Any:
    """A failed adjoint leaves NaN or zeros. Zeros are real on a plateau, where the values agree."""
    flat = ~G.any(axis=1)
    failed = flat.sum() > 2 and len(np.unique(y[flat])) == flat.sum()
    return ~np.isnan(G).any(axis=1) & ~(flat & failed)


def fit_output(
    X: Array,
    y: Array,
    G: Array | None,
    columns: Columns,
    distribution: Inputs,
    is_given: bool,
    labels: Sequence[Any],
    generator: np.random.Generator,
    advance: Callable[[float], Any],
) -> Output:
    """`distribution` and `labels` are those of the free columns."""
    notes, held_out = [], np.full(len(y), np.nan)
    rows = generator.permutation(np.flatnonzero(~np.isnan(y) & ~np.isnan(X).any(axis=1)))
    if failed := len(y) - len(rows):
        notes.append(f"{failed} failed run(s) of {len(y)} were left out")
    notes += _doubts.of_table(X[:, columns.free], y, labels)
    groups = groups_of(X[np.ix_(rows, columns.free)])
    if (points := int(groups.max(initial=-1)) + 1) < FEWEST_RUNS:
        raise ValueError(
            f"too few runs: a fit needs {FEWEST_RUNS} at distinct points, but has {points}"
            + f", after leaving out {failed} that failed" * bool(failed)
        )
    # A run that is listed twice is no evidence that the values are free of noise.
    first, copies = np.unique(
        np.column_stack([groups, y[rows]]), axis=0, return_index=True, return_inverse=True
    )[1:]
    every, order = rows, np.argsort(first)
    rows, groups = rows[first[order]], groups[first[order]]
    trust = np.zeros(len(rows))
    if G is not None:
        G = columns.gradients(X[rows], y[rows], G[rows])
        trust[:] = _usable(G, y[rows])
        if not trust.all():
            gaps = np.flatnonzero(np.isnan(G).all(axis=0))
            cause = f", as none has a derivative in {_doubts.listed(labels, gaps)}" * bool(
                gaps.size
            )
            notes.append(f"{int((trust == 0).sum())} run(s) have a value but no gradient{cause}")
        G = np.where(trust[:, None] > 0, G, 0) if trust.any() else None
    runs = Runs(X[np.ix_(rows, columns.free)], y[rows], G, trust)

    limits, uncovered = reach(runs.Z, distribution)
    doubts = list(_doubts.of_design(runs.Z, rows, distribution, is_given, uncovered, labels))
    selection = select(
        runs, groups, None if doubts else distribution._quantiles, generator, advance
    )
    held_out[every] = selection.held_out[np.argsort(order)][copies.ravel()]
    found = directions(runs, selection, distribution, generator)
    notes += doubts
    if found.contradicted:
        notes.append(
            "the gradients disagree with the values, so the directions are the fit's own. Check "
            "that they are in the units and the order of the inputs"
        )
    if runs.y.min() == runs.y.max():
        notes.append("the output never varies, so there is no structure to find")
    else:
        notes += _doubts.of_fit(runs, selection, rows, points)
    slopes = selection.model.gradient(runs.Z[:300])
    uncertainty = Uncertainty.of(runs.Z, runs.y, selection.held_out, slopes)
    notes += _doubts.of_sign(selection, uncertainty, distribution)
    return Output(
        selection.model,
        selection.form,
        selection.error,
        failed,
        held_out,
        limits,
        found,
        DeferredSensitivity(selection, distribution, generator),
        tuple(notes),
        uncertainty,
    )
