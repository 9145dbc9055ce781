"""Active subspaces and their bounds (Holodnak, chapter 4).

In the bounds, `eigenvalues` are those of the true mean outer product E, largest first, and
`lipschitz` bounds the norm of every gradient. They hold with probability at least ``1 - delta``.
"""

from importlib import import_module
from typing import Any

from ._active import (
    ActiveSubspace,
    SubspaceIntervals,
    active_subspace,
    bootstrap_subspace,
    subspace_distance,
)
from ._bounds import (
    earlier_samples_for_subspace,
    gradient_matrix_error_bound,
    samples_for_gradient_matrix,
    samples_for_subspace,
    surface_error_bound,
)
from ._gradients import sample_gradients
from ._inputs import BoxInputs, GaussianInputs
from ._local import local_linear_gradients
from ._rotation import Rotation, additive_rotation
from ._training import conditional_means, points_off_subspace

__all__ = [
    "ActiveSubspace",
    "BoxInputs",
    "GaussianInputs",
    "ResponseSurface",
    "Rotation",
    "SubspaceIntervals",
    "active_subspace",
    "additive_rotation",
    "bootstrap_subspace",
    "conditional_means",
    "earlier_samples_for_subspace",
    "fit_response_surface",
    "gradient_matrix_error_bound",
    "local_linear_gradients",
    "points_off_subspace",
    "sample_gradients",
    "samples_for_gradient_matrix",
    "samples_for_subspace",
    "subspace_distance",
    "surface_error_bound",
]


def __getattr__(name: str) -> Any:
    """Response surfaces belong to the surrogates, which stand above this package."""
    if name not in ("ResponseSurface", "fit_response_surface"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("..surrogates", __name__), name)
