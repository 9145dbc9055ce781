"""The two sparse-grid peers, which need some handling."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits


def tasmanian_grid(f: Callable[[Any], Any], dimension: int, level: int) -> Any:
    """Tasmanian's piecewise linear interpolant on [-1, 1]^d, on one thread."""
    import TasmanianConfig

    # Its installer can record paths of the build folder, and leave out the libraries' links.
    for name, path in list(vars(TasmanianConfig).items()):
        if name.startswith("__path_lib") and not Path(path).exists():
            found = next((Path(sys.prefix) / "lib").glob(f"{Path(path).name}*"))
            setattr(TasmanianConfig, name, str(found))
    import Tasmanian

    threadpool_limits(1, "openmp")  # its OpenMP may have loaded only now
    grid = Tasmanian.makeLocalPolynomialGrid(dimension, 1, level, 1, "localp")
    grid.loadNeededPoints(f(grid.getNeededPoints())[:, None])
    return grid


def spinterp_interpolant(f: Callable[[Any], Any], dimension: int, level: int) -> Any:
    """spinterp's interpolant on [-1, 1]^d, from its routines for the unit cube."""
    import spinterp

    shells, surpluses = [], np.empty(0)
    for n in range(level + 1):
        shell = spinterp.spgetseq(n, dimension, spinterp.spnlevels(n, dimension))
        points = spinterp.spgrid_cc(shell, spinterp.spdim_cc(shell))
        values = f(2 * points - 1)
        if shells:
            values -= spinterp.spcmpvals_cc(surpluses, points, shell, np.vstack(shells))
        shells.append(shell)
        surpluses = np.append(surpluses, values)
    levels = np.asfortranarray(np.vstack(shells))
    return lambda Y: spinterp.spinterp_cc(surpluses, (Y + 1) / 2, levels)
