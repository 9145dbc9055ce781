"""The sizes of the sparse grids, and the levels at which the stopping rule ends them."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....sparse_grid import SparseGrid, grid_size
from ..._chapter import Chapter
from .. import other_setting, section
from ._judging import LEVELS, Surfaces, control, joined, other_grids, other_levels

#: The published numbers of training points, for k = 1 to 14.
TABLE_4_1 = [
    *(5, 29, 177, 1105, 6993, 15121, 30241),
    *(56737, 100897, 171425, 280017, 442001, 677041, 1009905),
]


def _agrees(stops: Sequence[int | None]) -> bool:
    pairs = zip(stops, LEVELS, strict=True)
    return sum(abs((stop or np.inf) - wanted) > 1 for stop, wanted in pairs) <= 1


@section("sparse grids")
def grids(
    chapter: Chapter,
    drawn: Sequence[tuple[int, int]],
    surfaces: Surfaces,
    finest: Mapping[int, Sequence[SparseGrid]],
    stops: Mapping[int, Sequence[int | None]],
    rtol: float,
) -> None:
    """Judge the grids and their stops. `drawn` has each figure's level and number of points."""
    published_figures = [("4.7", 1, 5), ("4.8", 2, 13)]
    for (figure, level, published), (shown, count) in zip(published_figures, drawn, strict=True):
        chapter.claim(
            f"holodnak-figure-{figure}",
            f"Figure {figure}",
            f"In two dimensions, the terms of level {level} have {published} points.",
            published=published,
            ours=count,
            tolerance="exact, and equal to the grid's size",
            holds=count == published == grid_size(2, level),
            unless=other_setting({"the level drawn": (shown, level)}),
        )
    counts = [len(grid.values) for grid in surfaces[min(surfaces)].values()]
    chapter.claim(
        "holodnak-table-4.1-points",
        "Table 4.1",
        r"The numbers of training points for $k = 1, \dots, 14$, at the thesis's levels.",
        published=TABLE_4_1,
        ours=counts,
        labels=[f"k = {k}" for k in range(1, 15)],
        tolerance="exact",
        holds=counts == TABLE_4_1,
        unless=other_levels(surfaces),
    )
    unless = joined(other_grids(surfaces), other_setting({"the relative tolerance": (rtol, 0.1)}))
    stricter = [grid.stopping_level(0.01) for grid in finest[min(finest)]]
    chapter.claim(
        "holodnak-table-4.1-levels",
        "Table 4.1",
        "A relative tolerance of 0.1 stops at about those levels, for both samples.",
        published=LEVELS,
        ours="; ".join(" ".join(str(stop or ">6") for stop in row) for row in stops.values()),
        tolerance="within one level for all $k$ but one, since the basis is random",
        holds=not unless and all(map(_agrees, stops.values())),
        control=control("a tolerance of 0.01", not unless and _agrees(stricter)),
        unless=unless,
    )
