"""Leverage scores: computing them, prescribing them, and bounding their perturbation."""

from ._matrices import conditioned_matrix, graded_gaussian, graded_ill_conditioned
from ._perturbation import (
    normwise_bound,
    projected_bound,
    row_scaling_bound,
    rowwise_bound,
)
from ._prescribed import orthonormal_with_leverage
from ._reference import factorization_scores, reference_scores
from ._scores import coherence, leverage_scores, ridge_leverage_scores
from ._sketched import sketched_leverage_scores

__all__ = [
    "coherence",
    "conditioned_matrix",
    "factorization_scores",
    "graded_gaussian",
    "graded_ill_conditioned",
    "leverage_scores",
    "normwise_bound",
    "orthonormal_with_leverage",
    "projected_bound",
    "reference_scores",
    "ridge_leverage_scores",
    "row_scaling_bound",
    "rowwise_bound",
    "sketched_leverage_scores",
]
