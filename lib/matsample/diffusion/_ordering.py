"""The order of elimination, and its grouping into supernodes.

A supernode is a run of columns of the Cholesky factor that share their rows below the run. Merging
columns into one stores a few zeros, and saves passes over the entries that they update.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

_ORDERINGS = 40
#: The price of loading and storing a tile, in updates of it. Higher prices merge more, and the
#: stored zeros then crowd the cache.
_TILE_COST = 1


class Supernode(NamedTuple):
    columns: list[int]
    below: list[int]


def _minimum_degree(row: Any, column: Any, n: int) -> Any:
    """The best of several minimum-degree orderings, which differ in how ties fall."""
    values = np.where(row == column, float(n), -1.0)  # any dominant diagonal avoids pivoting
    pattern = scipy.sparse.csc_array((values, (row, column)))
    candidates = []
    for trial in range(_ORDERINGS):
        shuffle = np.argsort(np.arange(1, n + 1) ** 2 * (trial + 1) % 10007, kind="stable")
        lu = scipy.sparse.linalg.splu(
            pattern[shuffle][:, shuffle], "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        )
        candidates.append(((np.diff(lu.L.indptr) ** 2).sum(), shuffle[np.argsort(lu.perm_c)]))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _cost(width: int, height: int) -> float:
    """The work on the tiles of a supernode with `width` columns and `height` rows below them."""
    size = width + height
    firsts = [*range(0, width, 2), *range(width, size, 2)]
    return sum(-((j - size) // 4) * (_TILE_COST + min(j, width)) for j in firsts)


def supernodes(row: Any, column: Any, n: int) -> list[Supernode]:
    """Supernodes of a symmetric pattern, children first. Rows from `n` on are never eliminated."""
    inner = (row < n) & (column < n)
    order = _minimum_degree(row[inner], column[inner], n).tolist()
    step = {unknown: place for place, unknown in enumerate([*order, *range(n, row.max() + 1)])}
    below: dict[int, set[int]] = {unknown: set() for unknown in step}
    for i, j in zip(row.tolist(), column.tolist(), strict=True):
        if step[i] > step[j]:
            below[j].add(i)
    children: dict[int, list[list[Supernode]]] = {unknown: [] for unknown in step}
    for j in order:  # a subtree is a list of supernodes that ends with its root
        columns, height = [j], len(below[j])
        subtree: list[Supernode] = []
        for *descendants, child in sorted(children[j], key=lambda tree: -len(tree[-1].below)):
            apart = _cost(len(columns), height) + _cost(len(child.columns), len(child.below))
            if _cost(len(columns) + len(child.columns), height) <= apart:
                columns, subtree = child.columns + columns, subtree + descendants
            else:
                subtree += [*descendants, child]
        parent = min(below[j], key=step.__getitem__)
        below[parent] |= below[j] - {parent}
        children[parent].append([*subtree, Supernode(columns, list(below[j]))])
    return [node for j in range(n, len(step)) for tree in children[j] for node in tree]
