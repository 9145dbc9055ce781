"""Sampling in numerical linear algebra.

The names here cover the common jobs; each subpackage holds the rest of its topic. They load on
first use, so that importing the package costs nothing.

>>> import matsample as ms
>>> ms.leverage_scores([[1, 0], [0, 1], [0, 1]]).round(6)
array([1. , 0.5, 0.5])
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .analysis import analyze as analyze
    from .gram import approximate_gram as approximate_gram
    from .gram import gram_to_tolerance as gram_to_tolerance
    from .io import load_dataset as load_dataset
    from .io import read_matrix as read_matrix
    from .least_squares import lstsq as lstsq
    from .leverage import coherence as coherence
    from .leverage import leverage_scores as leverage_scores
    from .leverage import orthonormal_with_leverage as orthonormal_with_leverage
    from .low_rank import cur as cur
    from .low_rank import cx as cx
    from .sparse_grid import SparseGrid as SparseGrid
    from .sparse_grid import fit_adaptive_grid as fit_adaptive_grid
    from .sparse_grid import fit_sparse_grid as fit_sparse_grid
    from .spectrum import numerical_rank as numerical_rank
    from .spectrum import stable_rank as stable_rank
    from .subspaces import BoxInputs as BoxInputs
    from .subspaces import GaussianInputs as GaussianInputs
    from .subspaces import active_subspace as active_subspace
    from .surrogates import ResponseSurface as ResponseSurface
    from .surrogates import Surrogate as Surrogate
    from .surrogates import fit_response_surface as fit_response_surface
    from .surrogates import fit_surrogate as fit_surrogate

_EXPORTS = {
    "analysis": ["analyze"],
    "gram": ["approximate_gram", "gram_to_tolerance"],
    "io": ["load_dataset", "read_matrix"],
    "least_squares": ["lstsq"],
    "leverage": ["coherence", "leverage_scores", "orthonormal_with_leverage"],
    "low_rank": ["cur", "cx"],
    "sparse_grid": ["SparseGrid", "fit_adaptive_grid", "fit_sparse_grid"],
    "spectrum": ["numerical_rank", "stable_rank"],
    "subspaces": ["BoxInputs", "GaussianInputs", "active_subspace"],
    "surrogates": ["ResponseSurface", "Surrogate", "fit_response_surface", "fit_surrogate"],
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}
_MODULES = {*_EXPORTS, "accuracy", "diffusion", "estimators", "plots", "row_sampling", "sampling"}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOME[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*__all__, *_MODULES, "__version__"})
