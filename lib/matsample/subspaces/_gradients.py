"""Gradient samples in standard units: exact, or by finite differences."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from .._lib.checks import Array, Seed, as_count, as_real
from .._lib.evaluation import Evaluator, Model, resumable_generator
from .._lib.storage import PathLike
from .._lib.threads import spans
from ._inputs import Inputs, as_inputs
from ._step import step_for_noise

_STENCIL_ENTRIES = 1 << 24


def as_step(step: float | None) -> float | None:
    return None if step is None else as_real(step, "step", 0, 1, "(]")


def finite_differences(
    evaluate: Evaluator, inputs: Inputs, points: Array, step: float | None
) -> Array:
    """One-sided differences towards the centre, so that no point leaves a box."""
    step = step or step_for_noise(evaluate, inputs, points)
    m, parts = inputs.dimension, []
    for group in spans(len(points), max(1, _STENCIL_ENTRIES // m**2)):
        X = points[group]
        moved = X + np.where(inputs.centre < X, -step, step) * inputs.scale
        if (moved == X).any():
            raise ValueError(f"step={step:g} is lost in the round-off of the inputs: raise it")
        stencil = np.repeat(X[:, None], m + 1, axis=1)
        stencil[:, np.arange(m), np.arange(m)] = moved
        values = evaluate(stencil.reshape(-1, m)).reshape(len(X), m + 1)
        parts.append((values[:, :m] - values[:, m:]) / ((moved - X) / inputs.scale))
    return np.vstack(parts)


def sample_gradients(
    inputs: Any,
    samples: int,
    *,
    gradient: Model | None = None,
    f: Model | None = None,
    step: float | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    batch_size: int | None = None,
    progress: bool = False,
    rng: Seed = None,
) -> Array:
    """Gradients at ``inputs.sample(samples, rng=rng)``, one a row, in standard units.

    Give `gradient`, which maps (p, m) points to (p, m) gradients in the model's units. Or give `f`,
    which costs m + 1 values a gradient, by one-sided differences of `step` standard units.

    By default the step is chosen from the noise of `f`, as Moré and Wild (2012) propose. It is 1e-6
    for a smooth model, which takes 24 further values to confirm. A noisy or rounded one takes 72,
    or up to 196 if it is flat at small scales. A warning says if no step would do.

    `inputs` may also be a list or dict of SciPy distributions.
    The options for running are those of :func:`~matsample.sparse_grid.fit_sparse_grid`.

    Examples
    --------
    >>> from matsample import BoxInputs
    >>> sample_gradients(BoxInputs([[0, 2], [0, 20]]), 1, f=lambda x: x.sum(axis=1), rng=0).round(4)
    array([[ 1., 10.]])
    """
    if (gradient is None) == (f is None):
        raise ValueError("give exactly one of gradient and f")
    generator, step = resumable_generator(rng, checkpoint), as_step(step)
    inputs = as_inputs(inputs)
    points = inputs.sample(as_count(samples, "samples"), rng=generator)
    options = (executor, checkpoint, batch_size, progress)
    if f is not None:
        evaluate = Evaluator(f, *options)
        gradients = finite_differences(evaluate, inputs, points, step)
    else:
        evaluate = Evaluator(
            gradient, *options, name="gradient", width=inputs.dimension, columns=inputs._names
        )
        gradients = evaluate(points) * inputs.scale
    evaluate.finish()
    return gradients
