"""A fitted surrogate."""

import importlib.util
import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from .._lib.checks import Array, as_array, as_choice, as_fraction, as_points, real_array
from .._lib.parameters import Names, by_name, names_of
from .._lib.storage import PathLike, load_archive, save_archive
from .._lib.threads import spans
from .._lib.warning import warn
from ..subspaces._inputs import Inputs, inputs_from_arrays
from ._archive import from_arrays, to_arrays
from ._columns import Columns
from ._doubts import listed
from ._output import Output
from ._uncertainty import Uncertainty

_STORED = ("fits", "columns", "units", "notes", "single")
#: Probabilities come from at most so many points, and from fewer if they would hold more entries.
_MOST_DRAWS, _MOST_ENTRIES = 1 << 16, 1 << 25
#: The leading inputs are drawn at Sobol points, and any others at random.
_SOBOL_INPUTS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Surrogate:
    """A stand-in for a model; call it on (p, m) points in the model's units.

    The shapes below are for one output. If `y` had q columns, a number becomes a (q,) array, the
    Sobol indices are (q, m), and whatever else belongs to an output becomes a tuple. ``s[name]``
    or ``s[position]`` is then the surrogate of one output.

    The mean, the variance, the Sobol indices and the `intervals` are computed when they are first
    read or the surrogate is saved. Their values do not depend on when that is.

    Attributes
    ----------
    names, outputs : tuple or None
        Of the inputs and the outputs, if they had any. The columns of a DataFrame of points are
        then picked by name, and the Sobol indices are labelled if pandas is installed.
    """

    _fits: tuple[Output, ...]
    _columns: Columns
    _units: Array
    _notes: tuple[str, ...]
    _single: bool
    names: Names
    outputs: Names
    #: The distribution of the free columns. An archive of format 1 has none.
    _inputs: Inputs | None = None

    def __repr__(self) -> str:
        return f"Surrogate(form={self.form!r}, error={self.error}, dimension={self.dimension})"

    def __getitem__(self, output: Any) -> "Surrogate":
        if self.outputs and output in self.outputs:
            output = self.outputs.index(output)
        elif not isinstance(output, numbers.Integral):
            raise KeyError(f"there is no output {output!r}, only {self.outputs or 'positions'}")
        fits, outputs = (self._fits[output],), self.outputs and (self.outputs[output],)
        return replace(self, _fits=fits, _single=True, outputs=outputs)

    def _each(self, read: Callable[[Output], Any], gather: Callable[[Any], Any] = np.array) -> Any:
        return read(self._fits[0]) if self._single else gather([read(fit) for fit in self._fits])

    def _points(self, points: Any, outside: str) -> Array:
        as_choice(outside, "outside", ["warn", "extrapolate", "raise"])
        columns = self._columns
        if self.names and set(self.names) < set(names_of(points, 1) or ()):
            points = points[list(self.names)]
        elif len(columns.source) == 1 and real_array(points, "points").ndim == 1:
            points = np.asarray(points)[:, None]
        X = as_points(by_name(points, "points", self.names), "points", len(columns.source))
        free = X[:, columns.free]
        if outside == "extrapolate":
            return free
        room = 1e-3 * np.abs(columns.factor) * self._units[1, columns.source]
        implied = columns.offset + columns.factor * X[:, columns.source]
        beyond = np.abs(X - implied) > room + 1e-7 * np.abs(implied)
        for fit in self._fits:
            beyond[:, columns.free] |= (free < fit.limits[0]) | (free > fit.limits[1])
        if beyond.any():
            where = listed(self.names or range(X.shape[1]), np.flatnonzero(beyond.any(axis=0)))
            message = f"{beyond.any(axis=1).sum()} of the points lie outside the data, in {where}"
            if outside == "raise":
                raise ValueError(message)
            warn(f"{message}, and are extrapolated; see outside=")
        return free

    def __call__(self, points: Any, *, outside: str = "warn") -> Array:
        """Predict: (p,) or (p, q). Beyond the data, `outside` may also be ``"extrapolate"``,
        which is silent, or ``"raise"``.
        """
        X = self._points(points, outside)
        return self._each(lambda fit: fit.model.value(X), np.column_stack)

    def gradient(self, points: Any, *, outside: str = "warn") -> Array:
        """The surrogate's derivatives, in the model's units: (p, m) or (p, q, m)."""
        X = self._points(points, outside)
        G = self._each(lambda fit: fit.model.gradient(X), lambda each: np.stack(each, axis=1))
        return self._columns.widened(G)

    def interval(
        self, points: Any, confidence: float = 0.9, *, outside: str = "warn"
    ) -> tuple[Array, Array]:
        """The lower and upper ends of an interval for each prediction, in its shape.

        About this share of new runs fall inside, on average over points like the old runs. An
        interval is wider where the runs are few, or where they were missed by much.
        """
        confidence, X = as_fraction(confidence, "confidence"), self._points(points, outside)
        values = self._each(lambda fit: fit.model.value(X), np.column_stack)
        widths = self._each(
            lambda fit: _uncertainty(fit).factor(confidence) * _uncertainty(fit).scale(X),
            np.column_stack,
        )
        return values - widths, values + widths

    @cached_property
    def _draws(self) -> Array:
        """For each output, its values and the scales of their errors at fixed random inputs."""
        parts, generator = [_uncertainty(fit) for fit in self._fits], np.random.default_rng(0)
        assert self._inputs is not None
        m = self._inputs.dimension
        count = min(_MOST_DRAWS, 1 << (_MOST_ENTRIES // m).bit_length() - 1)
        U = scipy.stats.qmc.Sobol(min(m, _SOBOL_INPUTS), rng=generator).random(count)
        found = np.empty((len(parts), 2, count))
        for rows in spans(count, 4096):
            X = self._inputs._completed(U[rows], np.arange(U.shape[1]), generator)
            for fit, part, out in zip(self._fits, parts, found, strict=True):
                out[:, rows] = fit.model.value(X), part.scale(X)
        return found

    def exceedance(self, threshold: Any) -> tuple[Any, Any, Any]:
        """The probability that y exceeds `threshold` under `inputs`, and the least and most it is.

        The first allows for the surrogate's errors as if they were random. The least counts only
        the points whose whole 90% :meth:`interval` lies above the threshold, and the most counts
        all whose interval reaches it. Both allow for the sampling of up to 65,536 points, so no
        probability below about 6e-5 can be shown. Several outputs may have a threshold each.
        """
        thresholds = as_array(threshold, "threshold", 0, 1).ravel()
        if len(thresholds) not in (1, len(self._fits)):
            raise ValueError(f"threshold must be one number for each output, not {len(thresholds)}")
        each = zip(self._fits, self._draws, np.resize(thresholds, len(self._fits)), strict=True)
        found = np.array([_uncertainty(fit).exceedance(d[0], d[1], t) for fit, d, t in each])
        return tuple(found[0].tolist() if self._single else found.T)

    def coordinates(self, points: Any) -> Any:
        """The points in standard units, along the `basis`: (p, dimension)."""
        free = self._columns.free
        Z = (self._points(points, "extrapolate") - self._units[0, free]) / self._units[1, free]
        return self._each(lambda fit: Z @ fit.directions.basis, tuple)

    @property
    def error(self) -> Any:
        """The cross-validated root mean square error, over the standard deviation of y.

        It counts the choice of the form, and any noise in y. Near 1, the surrogate is useless.
        """
        return self._each(lambda fit: fit.error)

    @property
    def held_out(self) -> Array:
        """Each run as predicted by a fit without it, in the shape of y; NaN if it was not."""
        return self._each(lambda fit: fit.held_out.copy(), np.column_stack)

    @property
    def form(self) -> Any:
        """What was chosen, in words. The wording may change."""
        return self._each(lambda fit: fit.form, tuple)

    @property
    def failed(self) -> Any:
        """The number of runs that were left out as failed."""
        return self._each(lambda fit: fit.failed)

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings of the fit."""
        labels = self.outputs or range(len(self._fits))
        return self._notes + tuple(
            f"output {label!r}: " * (len(labels) > 1) + note
            for label, fit in zip(labels, self._fits, strict=True)
            for note in fit.notes
        )

    @property
    def eigenvalues(self) -> Any:
        """Of the gradients' mean outer product over the runs, in standard units; largest first."""
        return self._each(lambda fit: fit.directions.eigenvalues.copy(), tuple)

    @property
    def basis(self) -> Any:
        """The first `dimension` eigenvectors, as orthonormal columns in standard units."""
        return self._each(lambda fit: self._columns.widened(fit.directions.basis, 0), tuple)

    @property
    def dimension(self) -> Any:
        """The fewest directions that predict held-out runs to within about 5% of what all do.

        That is, of the standard deviation of y. The surrogate itself may use more. It is 0 if
        nothing was found.
        """
        return self._each(lambda fit: fit.directions.dimension)

    @property
    def mean(self) -> Any:
        """The surrogate's mean under the inputs' distribution."""
        return self._each(lambda fit: fit.sensitivity.moments()[0])

    @property
    def variance(self) -> Any:
        """The surrogate's variance under that distribution. It leaves out noise."""
        return self._each(lambda fit: fit.sensitivity.moments()[1])

    def _indices(self, order: int) -> Any:
        indices = self._columns.widened(
            self._each(lambda fit: fit.sensitivity.result().indices[order])
        )
        if self.names is None or importlib.util.find_spec("pandas") is None:
            return indices
        import pandas as pd

        if self._single:
            return pd.Series(indices, pd.Index(self.names))
        return pd.DataFrame(indices, self.outputs, pd.Index(self.names))

    @property
    def sobol_first(self) -> Any:
        """For each input, the share of the variance that it explains alone."""
        return self._indices(0)

    @property
    def sobol_total(self) -> Any:
        """For each input, the share of the variance in which it has a part."""
        return self._indices(1)

    @property
    def intervals(self) -> Any:
        """A dict of approximate 95% intervals, one (lower, upper) a row.

        Its keys are ``"sobol_first"``, ``"sobol_total"`` and ``"eigenvalues"`` (the first 20).
        """

        def of(fit: Output) -> dict[str, Array]:
            first, total = self._columns.widened(fit.sensitivity.result().intervals, 1)
            spectrum = fit.directions.intervals.copy()
            return {"sobol_first": first, "sobol_total": total, "eigenvalues": spectrum}

        return self._each(of, tuple)

    def save(self, path: PathLike) -> None:
        """Write the surrogate atomically to exactly this path, as a versioned .npz archive."""
        arrays: dict[str, Any] = {}
        for name in _STORED:
            arrays |= to_arrays(getattr(self, f"_{name}"), name)
        for name in ("names", "outputs"):
            arrays |= to_arrays(_storable(getattr(self, name) or ()), name)
        if self._inputs is not None:
            arrays |= {f"inputs.{name}": value for name, value in self._inputs._arrays().items()}
        save_archive(path, "surrogate", arrays)

    @classmethod
    def load(cls, path: PathLike) -> "Surrogate":
        """Read a surrogate that :meth:`save` wrote."""
        with load_archive(path, "surrogate") as archive:
            parts = [from_arrays(archive, name) for name in _STORED]
            parts += [from_arrays(archive, name) or None for name in ("names", "outputs")]
            given = {name[7:]: array for name, array in archive.items() if name[:7] == "inputs."}
            parts.append(inputs_from_arrays(given) if given else None)
            surrogate = cls(*parts)
            try:
                sound = all(
                    np.isfinite(surrogate(surrogate._units[:1], outside="extrapolate")).flat
                )
            except (AttributeError, IndexError):
                sound = False
            if not sound:
                raise ValueError("its parts do not fit together")
            return surrogate


def _uncertainty(fit: Output) -> Uncertainty:
    if fit.uncertainty is None:
        raise ValueError(
            "this surrogate was saved by an earlier release, without its runs' misses: fit it "
            "again to get intervals and probabilities"
        )
    return fit.uncertainty


def _storable(label: Any) -> Any:
    """Text, numbers and tuples of them stay as they are."""
    if isinstance(label, tuple):
        return tuple(map(_storable, label))
    return label if isinstance(label, str | int | float | np.number) else str(label)
