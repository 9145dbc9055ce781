"""When a few columns are exact: the thesis's examples, and its theorems."""

from collections.abc import Sequence

import numpy as np

from .... import gram
from ...._lib.checks import Array
from ..._chapter import Chapter
from .. import other_setting, section
from ._identities import diagonal_weights, weight_matrices

RANK_ONE = np.outer([1.0, 2], [1, 2, 2, 4])
_EXAMPLE = np.array([[1, 1, 1, 1], [-1, -2, 3, 0]]) / np.sqrt([[4], [14]])


@section("exact weights")
def exact(
    chapter: Chapter,
    Vt: Array,
    pairs: Sequence[Array | None],
    columns: Sequence[int],
    weights: Array | None,
) -> None:
    """Judge Example 2.2's weights, for each pair of columns and for the chosen `columns`."""
    rng = chapter.rng("exact weights")
    weight_matrices(chapter, rng)
    diagonal_weights(chapter, rng)
    _example(chapter, Vt, pairs, columns, weights)
    _repeated_columns(chapter)
    _rank_one(chapter)


def _example(
    chapter: Chapter,
    Vt: Array,
    pairs: Sequence[Array | None],
    columns: Sequence[int],
    weights: Array | None,
) -> None:
    same = Vt.shape == _EXAMPLE.shape and np.allclose(Vt, _EXAMPLE)
    other = None if same else "the matrix is not that of the example"
    chapter.claim(
        "holodnak-example-2.2-pairs",
        "Example 2.2",
        "No pair of the example's four columns has exact weights.",
        published=0,
        ours=(found := sum(w is not None for w in pairs)),
        tolerance="exact",
        holds=found == 0,
        unless=other,
    )
    right = np.array([5 / 2, 2 / 5, 11 / 10])
    other = other or other_setting({"the choice of columns": (columns, [0, 1, 2])})
    weights = np.full(3, np.nan) if other or weights is None else weights
    refuted = not gram.weights_are_exact(_EXAMPLE, [0, 1, 2], right**0.5)
    chapter.claim(
        "holodnak-example-2.2",
        "Example 2.2",
        "The example's first three columns have exact weights.",
        published=r"$\sqrt{5/2}$, $\sqrt{2/5}$, $\sqrt{11/10}$",
        right="$5/2$, $2/5$, $11/10$, whose roots scale the columns",
        ours=weights,
        labels=["$w_1$", "$w_2$", "$w_3$"],
        tolerance="the right weights pass Theorem 2.2's test to 1e-9, and the printed ones fail it",
        holds=np.allclose(weights, right) and refuted,
        control={"what": "the printed weights", "rejected": refuted},
        unless=other,
    )


def _repeated_columns(chapter: Chapter) -> None:
    repeated = gram.weights_are_exact(np.eye(2, 4), [0, 0, 1], [0.5, 0.5, 1])
    chapter.claim(
        "holodnak-example-2.1",
        "Example 2.1",
        "A repeated column can be part of an exact sum.",
        published="exact",
        ours="exact" if repeated else "not exact",
        tolerance="1e-9",
        holds=repeated,
    )
    twins = np.hstack([np.eye(2), np.eye(2)]) / np.sqrt(2)
    least = np.linalg.norm(gram.optimal_weight_matrix(twins, [0, 1, 2])) ** 2
    chapter.claim(
        "holodnak-remark-2.2",
        "Theorem 2.1, Remark 2.2",
        r"The best $W$ need not be diagonal: its $\|W\|_F^2$ is 5 where exact weights have 6.",
        published=5,
        ours=least,
        tolerance="1e-9",
        holds=abs(least - 5) < 1e-9 and gram.weights_are_exact(twins, [0, 1, 2], [1, 2, 1]),
        control={
            "what": "the diagonal of the best $W$",
            "rejected": not gram.weights_are_exact(twins, [0, 1, 2], [0.5, 2, 0.5]),
        },
    )


def _rank_one(chapter: Chapter) -> None:
    printed = (RANK_ONE**2).sum() / (RANK_ONE[:, :3] ** 2).sum(axis=0)
    excess = np.trace((RANK_ONE[:, :3] * printed) @ RANK_ONE[:, :3].T) / (RANK_ONE**2).sum()
    chapter.claim(
        "holodnak-corollary-2.1",
        "Corollary 2.1",
        "At rank one, any $c$ nonzero columns have exact weights.",
        published=r"$\|A\|_F^2 / \|A_{t_j}\|_2^2$",
        right=r"$\|A\|_F^2 / (c \|A_{t_j}\|_2^2)$",
        ours=f"with $c = 3$, the printed weights give {excess:.6g} times $AA^T$",
        tolerance="the right weights are exact to 1e-9, and the printed ones are not",
        holds=gram.weights_are_exact(RANK_ONE, [0, 1, 2], printed / 3) and abs(excess - 1) > 1e-9,
        control={
            "what": "the printed weights",
            "rejected": not gram.weights_are_exact(RANK_ONE, [0, 1, 2], printed),
        },
    )
