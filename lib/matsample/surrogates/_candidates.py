"""The candidates for a table of runs, and how each is fitted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import scipy.sparse

from .._lib.checks import Array
from ._forms.curved import fit_curved
from ._forms.polynomial import fit_polynomial
from ._forms.process import fit_process
from ._forms.quadratic import fit_linear, fit_quadratic
from ._forms.ridges import Ridges, refined, ridge_path, unmixed_ridges
from ._forms.runs import Form, Runs, coordinates, leading_directions
from ._model import InputScale, Member, OutputScale, mean_and_spread

#: Forms on all inputs see at most this many of them, and ridges this many directions.
_MOST_INPUTS, _MOST_DIRECTIONS = 200, 32
_RIDGE_COUNTS, _SUBSPACE_SIZES = (1, 2, 3, 5, 8), (1, 2, 3, 4, 6)
#: A subspace that leaves out more of the gradients than this is not worth a fit.
_MOST_NEGLECTED = 0.05
_MOST_RIDGE_UNKNOWNS = 600
#: Ridges and polynomials are fitted to at most this many runs.
_MOST_RUNS = 5000
#: A fit must have finite values at this many of its runs.
_CHECKED_RUNS = 100
#: A fit to logarithms grows exponentially up to this many times the largest value.
_HEADROOM = 1000


@dataclass(frozen=True)
class Candidate:
    """A form, with its number of directions (0 for all inputs), and what it is fitted to."""

    form: str
    size: int = 0
    gradients: bool = False
    log_inputs: bool = False
    log_output: bool = False

    def __str__(self) -> str:
        name = {
            "rough": "Matérn Gaussian process",
            "smooth": "Gaussian process",
            "linear": "ridge regression",
            "polynomial": "sparse polynomial",
            "ridges": f"{self.size} ridge function(s)",
            "unmixed": "ridge functions",
            "curved": "a curved ridge function" if self.size else "curved ridge functions",
        }.get(self.form, self.form)
        if self.size and self.form not in ("ridges", "curved"):
            name += f" on {self.size} direction(s)"
        if self.gradients and self.form in ("ridges", "unmixed"):
            name += " and a quadratic"
        logs = ["the inputs"] * self.log_inputs + ["the output"] * self.log_output
        return name + (f", in logarithms of {' and '.join(logs)}" if logs else "")


def candidates_for(X: Array, runs: Runs) -> list[Candidate]:
    """The simplest first. A scale is tried only if the data allow it and it changes something."""
    (n, m), y, sloped = X.shape, runs.y, runs.G is not None
    found = [Candidate("constant")]
    if not m or y.min() == y.max():
        return found
    found.append(Candidate("linear"))
    wide = bool(((X.min(axis=0) > 0) & (X.max(axis=0) > 1.02 * X.min(axis=0))).any())
    signed = bool((y.min() > 0 or y.max() < 0) and np.abs(y).max() > 1.02 * np.abs(y).min())
    tails = _neglected(X, runs)
    for logs in product(sorted({False, wide}), sorted({False, signed})):
        forms = [("polynomial", 0, with_) for with_ in sorted({False, sloped})]
        if logs in [(False, False), (wide, signed)]:
            forms += [("smooth", 0, False), ("rough", 0, False)]
            sizes = [k for k in _SUBSPACE_SIZES if k < m]
            if sloped:
                forms += [("ridges", r, True) for r in _RIDGE_COUNTS if r <= 2 * m]
                forms += [("unmixed", 0, True), ("quadratic", 0, True)]
                forms += [("curved", r, True) for r in (1, 0) if m > _MOST_DIRECTIONS]
                sizes = [k for k in sizes if tails[k] < _MOST_NEGLECTED]
                forms += [(form, k, True) for form in ("polynomial", "smooth") for k in sizes]
            elif m > 1:
                forms += [("ridges", r, False) for r in _RIDGE_COUNTS if r <= _most_ridges(n, m)]
                forms += [("smooth", k, False) for k in sizes[:4] if k <= _most_ridges(n, m)]
        found += [Candidate(*form, *logs) for form in forms]
    return found


def _neglected(X: Array, runs: Runs) -> Array:
    """The share of the gradients that 0, 1, ... directions leave out."""
    tails = np.zeros(max(_SUBSPACE_SIZES) + 1)
    if runs.G is not None and runs.G[:300].any():
        G = runs.G[:300] * mean_and_spread(X)[1]
        G /= np.abs(G).max()
        shares = leading_directions(G, len(tails) - 1)[0] * len(G) / (G**2).sum()
        tails[: len(shares) + 1] = 1 - np.append(0, np.cumsum(shares))
    return tails


def _most_ridges(runs: int, inputs: int) -> int:
    """That values alone can determine."""
    return int(min(0.6 * runs / (inputs + 4), _MOST_RIDGE_UNKNOWNS / (inputs + 16)))


class _Workshop:
    """Fits forms to one set of standardised runs, and keeps what several of them share."""

    def __init__(self, runs: Runs) -> None:
        self.runs, self.values = runs, runs.values_only()
        self._ridges: list[Ridges] = []

    @cached_property
    def _whole_spectrum(self) -> tuple[Array, Array]:
        assert self.runs.G is not None
        return leading_directions(self.runs.G[self.runs.trust > 0], len(self.runs.G))

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        values, V = self._whole_spectrum
        return values[:_MOST_DIRECTIONS], V[:, :_MOST_DIRECTIONS].copy()

    @cached_property
    def columns(self) -> Array:
        """Axes that pick all inputs, or of too many, those with most sign of an effect."""
        Z, y, G = self.runs.Z, self.runs.y, self.runs.G
        kept = np.arange(Z.shape[1])
        if len(kept) > _MOST_INPUTS:
            effect = (y @ Z) ** 2 + (y @ Z**2) ** 2 / 2 if G is None else self.runs.trust @ G**2
            kept = np.argsort(-effect)[: _MOST_INPUTS if G is None else _MOST_DIRECTIONS]
        return (np.arange(Z.shape[1])[:, None] == kept).astype(float)

    @cached_property
    def _picked(self) -> Runs:
        return self.values.along(self.columns)

    @cached_property
    def frame(self) -> Array:
        """The space in which ridges may turn."""
        m = self.runs.Z.shape[1]
        return np.eye(m) if self.runs.G is None or m <= _MOST_DIRECTIONS else self.spectrum[1]

    @cached_property
    def _path(self) -> Iterator[Ridges]:
        return ridge_path(self.runs.along(self.frame))

    def ridges(self, count: int) -> Ridges:
        while len(self._ridges) < count:
            if (found := next(self._path, None)) is None:
                raise np.linalg.LinAlgError("an earlier sum of ridges failed")
            self._ridges.append(found)
        return self._ridges[count - 1]

    @cached_property
    def _span(self) -> tuple[Any, Runs]:
        """Axes of a space that holds the gradients and the frame, and the runs in those axes."""
        assert self.runs.G is not None
        n, m = self.runs.G.shape
        if m <= max(2 * n, _MOST_DIRECTIONS):
            return scipy.sparse.eye_array(m), self.runs
        axes = self._whole_spectrum[1]
        return axes, self.runs.along(axes)

    def _with_quadratic(self, ridges: Ridges, frame: Array) -> list[Form]:
        """Fit each of the two in turn to what the other leaves."""
        span, runs = self._span
        inner = span.T @ frame
        for last in (False, True):
            quadratic = fit_quadratic(runs.without(replace(ridges, axes=inner @ ridges.axes)))
            if not last:
                ridges = refined(runs.without(quadratic).along(inner), ridges, 6)
        return [
            replace(ridges, axes=frame @ ridges.axes),
            replace(quadratic, axes=span @ quadratic.axes),
        ]

    @cached_property
    def unmixed(self) -> tuple[Ridges, Array]:
        """A ridge for each eigenvalue before the largest gap, bar the first; and their frame."""
        values, V = self.spectrum
        if len(values) < _MOST_DIRECTIONS and len(values) < len(V):
            values = np.append(values, 0)
        ratios = values[1:-1] / np.maximum(values[2:], 1e-8 * values[0])
        count = 2 + int(ratios[:19].argmax()) if len(ratios) else 2
        frame = self.frame if len(V) <= _MOST_DIRECTIONS else V[:, :count]
        return unmixed_ridges(self.runs.along(frame), count), frame

    def _subspace_from_values(self, size: int) -> Array:
        ridges = self.ridges(min(size + 1, max(size, _most_ridges(*self.runs.Z.shape))))
        return leading_directions(ridges.slope(self.runs.Z @ ridges.axes) @ ridges.axes.T, size)[1]

    def fit(self, form: str, size: int, gradients: bool) -> list[Form]:
        if gradients and (self.runs.G is None or not self.runs.G.any()):
            raise np.linalg.LinAlgError("these runs have no gradient")
        if form == "constant":
            return []
        if form == "linear":
            return [fit_linear(self.values)]
        if form == "quadratic":
            return [fit_quadratic(self.runs)]
        if form == "unmixed":
            return self._with_quadratic(*self.unmixed)
        if form == "curved":
            ridges, frame = (self.ridges(size), self.frame) if size else self.unmixed
            return [fit_curved(self.runs, replace(ridges, axes=frame @ ridges.axes))]
        if form == "ridges":
            ridges = self.ridges(size)
            return self._with_quadratic(ridges, self.frame) if gradients else [ridges]
        if not size:
            axes = self.columns
        else:
            axes = self.spectrum[1][:, :size] if gradients else self._subspace_from_values(size)
        if not axes.size:
            raise np.linalg.LinAlgError("these runs have no direction")
        if form == "polynomial":
            return [fit_polynomial(self.runs if gradients else self.values, axes)]
        return [fit_process(self.values, axes, form == "smooth", bool(size) and not gradients)]

    def at_runs(self, forms: list[Form], count: int | None = None) -> Array:
        """The sum of the forms at the first `count` runs."""
        Z = self.runs.Z[:count]
        return sum((form.value(coordinates(Z, form.axes)) for form in forms), np.zeros(len(Z)))

    def corrected(self, forms: list[Form]) -> tuple[list[Form], float, Array]:
        """Forms that followed the gradients, with what the values say of their bias.

        That is a factor, and a sparse polynomial to add. Each is used only if it clearly helps.
        The last result is the new forms' sum at the runs.
        """
        y, fitted = self.runs.y, self.at_runs(forms)
        centred = fitted - fitted.mean()
        gain = float(y @ centred / (centred @ centred))
        if not (gain and (gain - 1) ** 2 * (centred @ centred) > 16 * np.var(y - gain * centred)):
            gain = 1.0
        left, axes = replace(self._picked, y=y / gain - fitted), np.eye(self.columns.shape[1])
        added = fit_polynomial(left, axes, 3)
        if left.without(added).y.var() > 0.6 * left.y.var():
            added = fit_polynomial(left, axes[:, :1], 0)
        fitted += added.value(left.Z @ added.axes)
        return [*forms, replace(added, axes=self.columns @ added.axes)], gain, fitted


class Fitter:
    """Fits candidates to runs in the user's units."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs[:_MOST_RUNS]
        self._scaled: dict[tuple[bool, bool], tuple[InputScale, _Workshop, OutputScale]] = {}

    def _scale(
        self, log_inputs: bool, log_output: bool
    ) -> tuple[InputScale, _Workshop, OutputScale]:
        X, y, G = self.runs.Z, self.runs.y, self.runs.G
        knee = _HEADROOM * float(y[np.abs(y).argmax()]) * log_output
        t = np.log(y / knee) if knee else y
        inputs = InputScale.of(X, log_inputs)
        output = OutputScale(knee, *map(float, mean_and_spread(t)))
        t = (t - output.centre) / output.spread
        G = None if G is None else G / output.slope(t)[:, None] / inputs.slope(X)
        return inputs, _Workshop(Runs(inputs(X), t, G, self.runs.trust)), output

    def fit(self, candidate: Candidate) -> Member | None:
        """None if the fit broke down, which only takes this candidate out of the contest."""
        logs = candidate.log_inputs, candidate.log_output
        with np.errstate(all="ignore"):
            if logs not in self._scaled:
                self._scaled[logs] = self._scale(*logs)
            (inputs, workshop, output), gain = self._scaled[logs], 1.0
            try:
                forms = workshop.fit(candidate.form, candidate.size, candidate.gradients)
                if candidate.gradients and candidate.form != "smooth":
                    forms, gain, fitted = workshop.corrected(forms)
                else:
                    fitted = workshop.at_runs(forms, _CHECKED_RUNS)
            except np.linalg.LinAlgError:
                return None
            member = Member(inputs, tuple(forms), replace(output, spread=output.spread * gain))
            return member if np.isfinite(member.output(fitted[:_CHECKED_RUNS])).all() else None
