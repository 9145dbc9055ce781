"""What we promise beyond the thesis: reduced solves, a rotated grid, and a fit to a table."""

from collections.abc import Mapping, Sequence

from ...._lib.checks import Array
from ....accuracy import relative_errors
from ....diffusion import DiffusionModel, ReducedModel
from ..._chapter import Chapter
from .. import other_setting, section
from ._judging import Surfaces, by_size, control, half_width, joined, sample_sizes


@section("the reduced model in the grids")
def reduced_grids(
    chapter: Chapter,
    models: Mapping[int, DiffusionModel],
    reduced: Mapping[int, ReducedModel],
    building: Array,
    testing: Array,
) -> None:
    """Judge each sample's reduced model at grid points that it was not built from."""
    largest, loose = [0.0] * len(models), 0.0
    points = f"{len(testing):,} points" if reduced else "points"
    if reduced:
        exact = {n: model.value(testing) for n, model in models.items()}
        largest = [relative_errors(reduced[n].value(testing), exact[n]).max() for n in models]
        n = min(models)
        rough = models[n].reduced(building[:600], rtol=1e-2, rng=chapter.rng("rough reduction"))
        loose = relative_errors(rough.value(testing), exact[n]).max()
    chapter.claim(
        "matsample-reduced-grids",
        "the reduced model in the sparse grids",
        "At the grids' own points, the reduced model's largest relative error is a tenth of the "
        "grids' typical error of 0.01, or less.",
        published="at most 0.001",
        ours=largest,
        labels=by_size(models),
        tolerance=f"at most 0.001, against full solves at {points} that it was not built from",
        holds=max(largest) <= 1e-3,
        control=control("a reduced model with a tolerance of 0.01", loose <= 1e-3),
        unless=None if reduced else "needs grids that are large enough for a reduced model",
    )


@section("turning the axes")
def rotation(
    chapter: Chapter,
    rotated: Sequence[float],
    unrotated: Sequence[float],
    surfaces: Surfaces,
    *,
    dimension: int,
    fewest_gradients: int,
    budget: int,
    anchors: int,
    gradient_cost: float,
) -> None:
    """Judge the regular grid's cost over each adaptive grid's, at equal errors."""
    settings = {
        **sample_sizes(surfaces),
        **half_width(surfaces),
        "the number of directions": (dimension, 10),
        "the size of the third sample of gradients": (fewest_gradients, 25),
        "the budget": (budget, 1714),
        "the number of Hessians": (anchors, 3),
        "the cost of a gradient": (gradient_cost, 2),
    }
    coarse = None if surfaces[min(surfaces)][dimension].level >= 5 else "needs grids of level 5"
    chapter.claim(
        "matsample-rotation-saving",
        "the rotated sparse grid",
        "On the thesis's model, the regular grid costs at least twice as much as the rotated one, "
        "at equal errors that both reach.",
        published="at least 2",
        ours=f"{min(rotated):.1f} to {max(rotated):.1f}",
        tolerance="at least 2 at each such held-out error, with a gradient counted as two "
        "evaluations",
        holds=min(rotated) >= 2,
        control=control("the adaptive grid without rotation", min(unrotated) >= 2),
        unless=joined(other_setting(settings), coarse),
    )


@section("no grid at all")
def table_of_runs(chapter: Chapter, runs: int, error: float, grid_error: float) -> None:
    """Judge the surrogate's error from so many runs, and that of the best grid of equal cost."""
    chapter.claim(
        "matsample-table-of-runs",
        "the surrogate from a table of runs",
        "On the thesis's model, 300 runs with gradients give a held-out error of at most 0.04 "
        "standard deviations.",
        published="at most 0.04",
        ours=error,
        tolerance="at most 0.04",
        holds=error <= 0.04,
        control=control("the best grid of that cost", grid_error <= 0.04),
        unless=other_setting({"the number of runs": (runs, 300)}),
    )
