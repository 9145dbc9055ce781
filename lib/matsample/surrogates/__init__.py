"""From simulation runs, or from a model, to a fast stand-in, its error and its sensitivities."""

from ._design import space_filling_design
from ._fit import fit_surrogate
from ._surface import ResponseSurface
from ._surface_fit import fit_response_surface
from ._surrogate import Surrogate

__all__ = [
    "ResponseSurface",
    "Surrogate",
    "fit_response_surface",
    "fit_surrogate",
    "space_filling_design",
]
