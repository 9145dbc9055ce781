r"""Uniform row sampling from matrices with orthonormal columns (Ipsen and Wentworth, 2014).

For an m x n matrix Q, the bounds state that :math:`\kappa(SQ) \le \sqrt{(1+\epsilon)/(1-\epsilon)}`
with probability at least ``1 - delta``. The default ``eps = 99/101`` makes that 10. `SAMPLERS`
names the four samplers.
"""

from ._bounds import (
    coherence_bound_onset,
    coherence_condition_bound,
    coherence_failure_probability,
    leverage_condition_bound,
    leverage_failure_probability,
    samples_from_coherence,
    samples_from_leverage,
    scaled_norm_bound,
    weighted_leverage_bound,
    weighted_leverage_norm,
)
from ._matrices import hadamard_structured, many_zero_scores, one_large_score, stacked_diagonal
from ._samplers import SAMPLERS, sample_rows
from ._trials import sampled_condition_numbers

__all__ = [
    "SAMPLERS",
    "coherence_bound_onset",
    "coherence_condition_bound",
    "coherence_failure_probability",
    "hadamard_structured",
    "leverage_condition_bound",
    "leverage_failure_probability",
    "many_zero_scores",
    "one_large_score",
    "sample_rows",
    "sampled_condition_numbers",
    "samples_from_coherence",
    "samples_from_leverage",
    "scaled_norm_bound",
    "stacked_diagonal",
    "weighted_leverage_bound",
    "weighted_leverage_norm",
]
