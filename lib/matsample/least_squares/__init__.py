"""A backward-stable least-squares solver, preconditioned by a random sketch."""

from ._blendenpik import blendenpik_preconditioner, mix_rows
from ._problems import Problem, backward_error, random_problem
from ._solver import ConvergenceWarning, LeastSquaresResult, lstsq

__all__ = [
    "ConvergenceWarning",
    "LeastSquaresResult",
    "Problem",
    "backward_error",
    "blendenpik_preconditioner",
    "lstsq",
    "mix_rows",
    "random_problem",
]
