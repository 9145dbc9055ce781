"""Evaluating a user's model in batches: on any executor, with progress and checkpoints."""

from collections.abc import Callable, Generator
from concurrent.futures import Executor, Future
from contextlib import closing, suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeAlias

import numpy as np
from tqdm import tqdm

from .checkpoint import Checkpoint, digest
from .checks import Array, Seed, as_count, as_generator, real_array
from .parameters import Names, by_name
from .storage import PathLike
from .threads import spans

#: Maps points, one a row, to one value or one row of values for each.
Model: TypeAlias = Callable[[Array], Any]

_BATCHES = 32
_MOST_POINTS = 1 << 14
_IN_FLIGHT = 256
_PROBES = 3
#: A model may differ from its stored value by this share of its size, plus this times its noise.
_SAME, _SAME_NOISE = 1e-6, 10


def _show(point: Array) -> str:
    return np.array2string(point, precision=6, threshold=12, separator=", ", max_line_width=500)


def resumable_generator(rng: Seed, checkpoint: PathLike | None) -> np.random.Generator:
    if checkpoint is not None and rng is None:
        raise ValueError(
            "checkpoint needs a seed in rng, so that a resumed run has the same points"
        )
    return as_generator(rng)


class Evaluator:
    """A model with the options that say how to run it.

    Batches depend only on the points and `batch_size`, never on the executor, so every way of
    running gives the same numbers. `inside` is a point of the model's domain, other than its
    centre, towards which a probe may step.
    """

    def __init__(
        self,
        function: Model | None,
        executor: Executor | None = None,
        checkpoint: PathLike | Checkpoint | None = None,
        batch_size: int | None = None,
        progress: bool = False,
        *,
        name: str = "f",
        width: int | None = None,
        columns: Names = None,
        inside: Array | None = None,
    ) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be callable, not {type(function).__name__}")
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
        self.function, self.name, self.width, self.inside = function, name, width, inside
        self.columns, self.executor, self.progress = columns, executor, progress
        self.batch_size = None if batch_size is None else as_count(batch_size, "batch_size")
        if checkpoint is not None and not isinstance(checkpoint, Checkpoint):
            checkpoint = Checkpoint(checkpoint)
        self.checkpoint = checkpoint
        self.probes = 0
        self.count = 0

    def for_gradient(self, gradient: Model, width: int, columns: Names) -> "Evaluator":
        """The model's gradient, run in the same way."""
        options = (self.executor, self.checkpoint, self.batch_size, self.progress)
        return Evaluator(gradient, *options, name="gradient", width=width, columns=columns)

    def first(self, name: str, result: Any, *data: Any) -> Any:
        """A result that round-off can change, as the checkpoint first had it from these data."""
        return result if self.checkpoint is None else self.checkpoint.first(name, result, *data)

    def finish(self) -> None:
        """Warn the caller of a public function if stored work went unused."""
        if self.checkpoint is not None:
            self.checkpoint.report_unused()

    def _shape(self, points: Array) -> tuple[int, ...]:
        return (len(points),) if self.width is None else (len(points), self.width)

    def _checked(self, output: Any, points: Array) -> Array:
        try:
            values = real_array(by_name(output, "it", self.columns), "it").astype(np.float64)
            if values.shape != self._shape(points):
                raise ValueError(f"it must have shape {self._shape(points)}, not {values.shape}")
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"{self.name} gave a bad result for the {len(points)} point(s) starting at "
                f"{_show(points[0])}: {error}"
            ) from None
        finite = np.isfinite(values).reshape(len(points), -1).all(axis=1)
        if not finite.all():
            point = _show(points[finite.argmin()])
            raise ValueError(f"{self.name} returned NaN or infinity at the point {point}")
        return values

    def _fresh(self, points: Array) -> Array:
        ((_, output),) = self._outputs(points, [slice(None)])
        return self._checked(output, points)

    def _probe(self, checkpoint: Checkpoint, batch: Array, stored: Array, points: Array) -> None:
        """No hash can tell whether the model has changed, but evaluating a stored point can."""
        self.probes += 1
        point = batch[-1:]
        change = np.abs(self._fresh(point)[0] - stored[-1]).max()
        if change <= _SAME * np.abs(stored).max():
            return
        # The value may be all round-off, or the model noisy: another processor changes both.
        inside = points.mean(axis=0) if self.inside is None else self.inside
        nearby = self._fresh(point + 1e-6 * np.arange(12)[:, None] * (inside - point))
        noise = np.median(np.abs(np.diff(nearby, 2, axis=0)), axis=0).max()
        if change > _SAME * checkpoint.typical_size(self.name) + _SAME_NOISE * noise:
            checkpoint.withdraw()
            raise ValueError(
                f"checkpoint {checkpoint.folder} was written by a different {self.name}: it has "
                f"another value at the point {_show(point[0])}. Use a new folder."
            )

    def _outputs(
        self, points: Array, batches: list[slice], keep: Callable[[slice, Any], Any] | None = None
    ) -> Generator[tuple[slice, Any], None, None]:
        """Each batch's raw output, in order of completion.

        After an error or an interrupt, batches that have started go to `keep` as they finish, so
        the caller need not wait for them.
        """

        def keep_late(batch: slice, future: Future[Any]) -> None:
            if keep and not future.cancelled() and future.exception() is None:
                with suppress(TypeError, ValueError, OSError):  # the next run reports a bad batch
                    keep(batch, future.result())

        if self.executor is None:
            yield from ((batch, self.function(points[batch].copy())) for batch in batches)
            return
        waiting, finished = batches[::-1], SimpleQueue[Future[Any]]()
        running: dict[Future[Any], slice] = {}
        try:
            while waiting or running:
                while waiting and len(running) < _IN_FLIGHT:
                    future = self.executor.submit(self.function, points[waiting[-1]].copy())
                    running[future] = waiting.pop()
                    future.add_done_callback(finished.put)
                future = finished.get()
                yield running[future], future.result()
                del running[future]
        finally:
            for future in [future for future in running if not future.cancel()]:
                future.add_done_callback(partial(keep_late, running[future]))

    def _names(self, points: Array, batches: list[slice], recipe: tuple[Any, ...]) -> list[str]:
        digests = [digest(points[batch]) for batch in batches]
        if recipe:
            digests = self.first("names", digests, batches[0].stop, *recipe)
        return [f"{self.name}-{text}" for text in digests]

    def __call__(self, points: Array, recipe: tuple[Any, ...] = ()) -> Array:
        """The model's values. Points that BLAS computed need a `recipe`: the arrays that fix them.

        Their batches then keep the names that they got on the first processor.
        """
        size = self.batch_size or max(1, min(len(points) // _BATCHES, _MOST_POINTS))
        batches, checkpoint = list(spans(len(points), size)), self.checkpoint
        names = [] if checkpoint is None else self._names(points, batches, recipe)
        result, missing, last = np.empty(self._shape(points)), [], None

        def keep(batch: slice, output: Any) -> None:
            result[batch] = self._checked(output, points[batch])
            if checkpoint:
                checkpoint.write(names[batch.start // size], result[batch])

        with tqdm(total=len(points), desc=self.name, unit="pt", disable=not self.progress) as bar:
            for i, batch in enumerate(batches):
                if (
                    not checkpoint
                    or (values := checkpoint.read(names[i], result[batch].shape)) is None
                ):
                    missing.append(batch)
                    continue
                result[batch] = values
                last = batch if checkpoint.is_inherited(names[i]) else last
                bar.update(len(values))
            if checkpoint and last is not None and self.probes < _PROBES:
                self._probe(checkpoint, points[last], result[last], points)
            with closing(self._outputs(points, missing, keep)) as outputs:
                for batch, output in outputs:
                    keep(batch, output)
                    bar.update(len(result[batch]))
        self.count += len(points)
        return result
