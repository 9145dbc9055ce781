"""A model whose PDEs are reduced, with its measured error and the inputs that it is good for."""

import warnings
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._lib.checks import Array, as_points
from .._lib.threads import parallel_map, spans
from ._points import Region, split_points
from ._reduction import ReducedPDE, as_columns, reduce_pde

if TYPE_CHECKING:
    from ._model import DiffusionModel

#: Sizes are chosen as if the output were at most this many standard deviations in size.
_OFFSET = 30
#: Sizes are chosen for this share of `rtol`, since a few extreme points decide a mean square.
_MARGIN = 1 / 3
#: Points for one task. A power of two would make the nodes' rows collide in the cache.
_BLOCK = 1000
#: An output that varies by no more than this share of its size is constant but for round-off.
_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class _ConstantPDE:
    """A PDE whose outputs are the same at every point, and so need no basis and no nodes."""

    outputs: Array
    size: tuple[int, int] = (0, 0)

    def solve(self, X: Array, differentiate: bool = False) -> tuple[Array, Array]:
        values = np.repeat(self.outputs[:, None], X.shape[1], axis=1)
        return values, np.zeros((len(self.outputs) * differentiate, *X.shape))


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """The result of :meth:`DiffusionModel.reduced`.

    A point that is unlike those it was built for is solved in full, with a warning. So is, without
    one, a point at which a reduced matrix is not positive definite.

    Attributes
    ----------
    dimension : int
    error : float
        The root mean square relative error, against full solves at points that it was not built
        from. Each error is divided by the output's size at its point, kept between the median and
        the root mean square of those sizes. Of several outputs, it is the worst one's.
    sizes : tuple
        For each PDE, its numbers of basis vectors and of nodes, or None if it is solved in full.
        Both numbers are zero if its outputs are constant.
    """

    dimension: int
    error: float
    sizes: tuple[tuple[int, int] | None, ...]
    _model: "DiffusionModel" = field(repr=False)
    _pdes: dict[int, ReducedPDE | _ConstantPDE] = field(repr=False)
    _region: Region = field(repr=False)
    _gradient_warning: str = field(default="", repr=False)

    def _evaluate(self, X: Array, differentiate: bool) -> Array:
        model, shape = self._model, X.shape[1:] if differentiate else ()
        outputs = len(model.solver._system.offsets)
        result = np.empty((len(X), outputs, *shape))
        unlike, failed = np.zeros(len(X), bool), np.zeros(len(X), bool)

        def block(rows: slice) -> None:
            points = as_columns(X[rows])
            values = np.zeros((outputs, points.shape[1]))
            total = np.zeros((outputs, *points.shape)) if differentiate else values
            with np.errstate(all="ignore"):  # such points are solved again below
                for plate, pde in self._pdes.items():
                    value, gradient = pde.solve(points[model.parameters[plate]], differentiate)
                    values += value
                    if differentiate:
                        total[:, model.parameters[plate]] += gradient
                unlike[rows] = ~(self._region.distances(X[rows]) <= self._region.limit)
            result[rows] = np.moveaxis(total, -1, 0)[: rows.stop - rows.start]
            failed[rows] = ~np.isfinite(values[0, : rows.stop - rows.start])

        parallel_map(block, spans(len(X), _BLOCK))
        result = result.reshape(len(X), *model.solver._shape, *shape)
        if len(again := np.flatnonzero(unlike | failed)):
            result[again] = model._evaluate(X[again], differentiate, list(self._pdes), again)
        if unreduced := [plate for plate, size in enumerate(self.sizes) if size is None]:
            result += model._evaluate(X, differentiate, unreduced, range(len(X)))
        if self._pdes and unlike.any():
            warnings.warn(
                f"{unlike.sum()} of {len(X)} points, first point {unlike.argmax()}, lie outside "
                "the region of those that the reduced model was built for. They were solved in "
                "full, which is slow: build it from points like these",
                stacklevel=3,
            )
        return result

    def value(self, X: Any) -> Array:
        """The approximate output at each row of X, in the shape that the full model gives."""
        return self._evaluate(as_points(X, "X", self.dimension), False)

    def gradient(self, X: Any) -> Array:
        """The exact gradient of :meth:`value`, which is less accurate than the value itself.

        It warns if its relative error at held-out points was above the square root of `rtol`.
        """
        if self._gradient_warning:
            warnings.warn(self._gradient_warning, stacklevel=2)
        return self._evaluate(as_points(X, "X", self.dimension), True)


def _scales(values: Array) -> Array:
    """What the error at each point is divided by, for values of shape (points, outputs).

    It is the value's own size, kept between the median size and the root mean square. So neither
    a value near zero nor a single huge one can decide the result.
    """
    sizes = np.abs(values)
    mean = np.sqrt(np.mean(sizes**2, axis=0))
    median = np.median(sizes, axis=0)
    scales = np.minimum(np.maximum(sizes, np.where(median > 0, median, mean)), mean)
    return np.where(scales > 0, scales, 1)


def _worst_rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2, axis=0)).max())


def reduce_model(
    model: "DiffusionModel", points: Array, rtol: float, rng: np.random.Generator
) -> ReducedModel:
    (training, tuning, held), region = split_points(model, points, rng)
    plates, outputs = range(len(model.modes)), len(model.solver._system.offsets)
    parts = [model._evaluate(tuning, False, [plate], range(len(tuning))) for plate in plates]
    parts, truth = [part.reshape(-1, outputs) for part in parts], model.value(held)
    total, truth = np.sum(parts, axis=0), truth.reshape(-1, outputs)
    # An output with a large offset, as in kelvin, must still have its variation resolved.
    scales = _scales(total)
    scales = np.clip(_OFFSET * total.std(axis=0), 1e-6 * scales, scales)
    tolerances = _MARGIN * rtol * scales / np.sqrt(len(plates))

    def reduce(plate: int) -> ReducedPDE | _ConstantPDE | str:
        level = np.median(parts[plate], axis=0)
        spread = np.abs(parts[plate] - level).max(axis=0)
        if (spread <= min(_ROUND_OFF, _MARGIN * rtol) * np.abs(level)).all():
            return _ConstantPDE(level)
        sets = training[:, model.parameters[plate]], tuning[:, model.parameters[plate]]
        return reduce_pde(model.solver, model.modes[plate], *sets, parts[plate], tolerances)

    for attempt in range(4):
        found = parallel_map(reduce, plates) if attempt < 3 else ["inaccurate"] * len(plates)
        pdes = {plate: pde for plate, pde in enumerate(found) if not isinstance(pde, str)}
        sizes = tuple(pdes[plate].size if plate in pdes else None for plate in plates)
        fast = ReducedModel(model.dimension, 0.0, sizes, model, pdes, region)
        values = fast.value(held).reshape(truth.shape) if pdes else truth
        if (error := _worst_rms((values - truth) / _scales(truth))) <= rtol:
            break
        tolerances = tolerances * min(rtol / error, 0.5)

    reasons = {
        "inaccurate": f"rtol={rtol:g} cannot be met by a reduction from these points",
        "slow": f"a reduction that meets rtol={rtol:g} would not pay, as it saves too little work",
    }
    for kind, reason in reasons.items():
        if count := sum(isinstance(pde, str) and pde == kind for pde in found):
            warnings.warn(
                f"for {count} of the {len(plates)} PDEs, {reason}. They are solved in full. "
                "A larger rtol, fewer and smoother modes, or less extreme points may help",
                stacklevel=3,
            )
    ours, exact = (m.gradient(held[:96]).reshape(-1, outputs, m.dimension) for m in (fast, model))
    lengths, warning = np.linalg.norm([ours - exact, exact], axis=-1), ""
    # The gradient of a constant output is round-off, and has no relative error to speak of.
    variation = lengths[1].mean(axis=0) * held.std(axis=0).mean()
    varies = variation > _ROUND_OFF * np.abs(truth).mean(axis=0)
    if pdes and (slope := _worst_rms(varies * lengths[0] / _scales(lengths[1]))) > rtol**0.5:
        warning = f"the reduced model's gradient has a relative error of about {slope:.2g}"
    return replace(fast, error=error, _gradient_warning=warning)
