"""Hierarchical piecewise multilinear interpolation on sparse grids (Holodnak, §4.9)."""

from ._adaptive import fit_adaptive_grid
from ._grid import SparseGrid
from ._indices import grid_size, subgrid_points
from ._regular import fit_sparse_grid

__all__ = ["SparseGrid", "fit_adaptive_grid", "fit_sparse_grid", "grid_size", "subgrid_points"]
