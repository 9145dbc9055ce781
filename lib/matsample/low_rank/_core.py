"""The small factors X and U, computed so that their product with C and R is accurate."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._lib.checks import Array
from .._linalg.rank import count_above_round_off
from ._svd import basis_and_core

#: Relative cut-offs to try when the chosen columns or rows are nearly dependent.
_CUTOFFS = 10.0 ** -np.arange(6, 16)
_PROBES = 8
#: Up to this many entries, LAPACK's SVD is quicker than the factorization of tall matrices.
_SMALL = 16_000


class Pseudoinverse:
    """The SVD of a matrix above round-off, for applying its pseudoinverse a factor at a time."""

    def __init__(self, M: Array) -> None:
        if M.shape[0] > 4 * M.shape[1] and M.size > _SMALL:
            Q, core = basis_and_core(M)
            U, sigma, Vt = np.linalg.svd(core, full_matrices=False)
            U = Q @ U
        else:
            U, sigma, Vt = np.linalg.svd(M, full_matrices=False)
        rank = count_above_round_off(sigma, M.shape)
        self.U, self.sigma, self.V = U[:, :rank], sigma[:rank], Vt[:rank].T

    def right(self, cutoff: float = 0) -> Array:
        """``V / sigma``, with the directions below the relative cut-off zeroed."""
        return self.V * ((self.sigma > cutoff * self.sigma.max(initial=0)) / self.sigma)

    def is_well_conditioned(self) -> bool:
        return bool((self.sigma > _CUTOFFS[0] * self.sigma.max(initial=0)).all())


def stable_core(
    A: Any, C: Array, R: Array, core: Callable[[float], Array], generator: np.random.Generator
) -> Array:
    """The truncated core whose product with C and R is closest to A, on a few random vectors.

    An explicit U with entries near 1/sigma carries round-off of size eps/sigma into CUR, while
    dropping that direction costs sigma. Which is smaller depends on the matrix, so it is measured.
    """
    probes = generator.standard_normal((A.shape[1], _PROBES))
    target = A @ probes
    return min(
        (core(cutoff) for cutoff in _CUTOFFS),
        key=lambda U: float(np.linalg.norm(target - C @ (U @ (R @ probes)))),
    )
