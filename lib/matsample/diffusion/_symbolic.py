"""Everything about the factorization that does not depend on the coefficient, done once.

The stiffness matrix K is bordered by two rows, the load b and the functional g, so that its
Cholesky factorization also performs both forward substitutions. The output ``g.T inv(K) b`` is the
inner product of those two rows of the factor.

The factor is computed in tiles of four rows by two columns, which stay in registers while all their
updates are applied. Every entry has a numbered slot, and a tile is just lists of slots.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from ._reference import ReferenceSolver, stiffness

#: Slots that stand in for entries outside the factor. The factor's own follow them.
ZERO, ONE, UNUSED, FIRST = range(4)
_ORDERINGS = 40


class Plan(NamedTuple):
    """Index arrays for the compiled loops. Unknowns are numbered in elimination order."""

    triangles: Any
    #: Column j has the slots from ``starts[j]`` to ``starts[j + 1]``: first the diagonal, which
    #: holds its reciprocal, and last the two border rows. `rows` gives each slot's row.
    starts: Any
    rows: Any
    #: For each entry of K's lower triangle: its slot, its column, and where its terms end.
    entries: Any
    #: A term is a weight times the sum of the coefficient over an element's corners.
    elements: Any
    weights: Any
    border: Any
    #: For each tile: eight slots to start from, eight to write, where its updates end, and whether
    #: it holds the diagonal.
    tiles: Any
    #: For each update, an earlier column's slots in the tile's two columns and four rows.
    updates: Any


def _elimination_order(row: Any, column: Any, n: int) -> Any:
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


def _structure(row: Any, column: Any, n: int) -> list[list[int]]:
    """The rows of each column of the factor: those of K, and those its children pass up."""
    columns: list[set[int]] = [{n, n + 1} for _ in range(n)]
    for i, j in zip(row.tolist(), column.tolist(), strict=True):
        columns[j].add(i)
    for j in range(n):
        if (parent := min(columns[j] - {j})) < n:
            columns[parent] |= columns[j] - {j}
    return [sorted(rows) for rows in columns]


def _tiles(
    columns: list[list[int]], slots: dict[tuple[int, int], int], assembled: set[int]
) -> tuple[list[list[int]], list[list[int]]]:
    n = len(columns)
    in_row: list[set[int]] = [set() for _ in range(n + 2)]
    for i, k in slots:
        in_row[i].add(k)
    tiles, updates = [], []
    for j in range(0, n, 2):
        pair = [j, j + 1 if j + 1 < n else -1]  # -1 pads, and has no slots
        below = sorted({i for c in pair if c >= 0 for i in columns[c]} - set(pair))
        earlier = {k for c in pair if c >= 0 for k in in_row[c] if k < j}
        rows = [*pair, *below, -1, -1, -1]
        for first in range(0, len(rows) - 3, 4):
            four = rows[first : first + 4]
            for k in sorted(earlier & {k for i in four if i >= 0 for k in in_row[i]}):
                updates.append([slots.get((i, k), ZERO) for i in pair + four])
            targets = [slots.get((i, c), UNUSED) for i in four for c in pair]
            sources = [t if t in assembled else ZERO for t in targets]
            if first == 0 and pair[1] < 0:
                sources[3] = ONE
            tiles.append([*sources, *targets, len(updates), first == 0])
    return tiles, updates


def make_plan(problem: ReferenceSolver) -> Plan:
    basis, free = problem.basis, problem.free
    local = stiffness.elemental(basis, a=1.0).tolocal()  # (element, 3, 3)
    triangles, n = basis.element_dofs.T, len(free)
    unknown = np.full(basis.N, -1)
    unknown[free] = np.arange(n)
    row, column = np.broadcast_arrays(unknown[triangles][:, :, None], unknown[triangles][:, None])
    element = np.broadcast_to(np.arange(len(triangles))[:, None, None], row.shape)
    inside = (row >= 0) & (column >= 0)
    row, column, element, weights = row[inside], column[inside], element[inside], local[inside] / 3

    order = _elimination_order(row, column, n)
    row, column = np.argsort(order)[row], np.argsort(order)[column]
    row, column, element, weights = (a[row >= column] for a in (row, column, element, weights))
    columns = _structure(row, column, n)
    places = [(i, j) for j, rows in enumerate(columns) for i in rows]
    slots = {place: slot for slot, place in enumerate(places, FIRST)}

    # Entries with equally many terms go together, so that the loop over terms is predictable.
    slot = np.array([slots[place] for place in zip(row.tolist(), column.tolist(), strict=True)])
    by_entry = np.lexsort((slot, np.bincount(slot)[slot]))
    ends = np.flatnonzero(np.diff(slot[by_entry], append=-1))
    entries = np.column_stack([slot[by_entry][ends], column[by_entry][ends], ends + 1])
    assembled = {*slot.tolist(), *(slots[i, j] for j in range(n) for i in (n, n + 1))}
    tiles, updates = _tiles(columns, slots, assembled)

    largest = max(len(updates), len(slots) + FIRST, len(slot), 3 * len(triangles))
    index = np.uint16 if largest < 1 << 16 else np.uint32
    return Plan(
        triangles=np.ascontiguousarray(triangles, index),
        starts=np.cumsum([FIRST, *map(len, columns)]).astype(index),
        rows=np.array([0] * FIRST + [i for i, _ in places], index),
        entries=entries.astype(index),
        elements=element[by_entry].astype(index),
        weights=weights[by_entry],
        border=np.column_stack([problem.load, problem.functional])[free[order]],
        tiles=np.array(tiles, index),
        updates=np.array(updates, index).reshape(-1, 6),
    )
