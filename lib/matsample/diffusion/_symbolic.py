"""Everything about the factorization that does not depend on the coefficient, done once.

The stiffness matrix K is bordered by two rows, the functional g and the load b, so that its
Cholesky factorization also performs both forward substitutions, and leaves ``-g.T inv(K) b`` in the
corner.

The factor is computed in tiles of four rows by two columns, which stay in registers while all the
updates from one supernode are applied. Every entry has a numbered slot.
"""

from typing import Any, NamedTuple

import numpy as np

from ._ordering import Supernode, supernodes
from ._reference import ReferenceSolver, stiffness

#: Slots outside the factor. The factor's own follow them.
ZERO, UNUSED, CORNER, FIRST = range(4)
#: What happens to a tile after its updates: nothing, or it becomes part of the factor.
TRAILING, DIAGONAL, BELOW = range(3)


class Plan(NamedTuple):
    """Index arrays for the compiled loops. Unknowns are numbered in elimination order."""

    triangles: Any
    #: Column j has the slots from ``starts[j]`` to ``starts[j + 1]``; the first holds the
    #: reciprocal of the diagonal. `rows` gives each slot's row.
    starts: Any
    rows: Any
    #: For each entry of the lower triangle: its slot, its column, and where its terms end.
    entries: Any
    #: A term is a weight times the sum of the coefficient over an element's corners. One more
    #: element, whose sum is 1, carries the border.
    elements: Any
    weights: Any
    #: For each tile: eight slots to start from, eight to write, the range of columns that update
    #: it, how far before those columns' ends its columns and its rows lie, and its kind.
    tiles: Any


def _tiles(
    nodes: list[Supernode], slots: dict[tuple[int, int], int], written: set[int]
) -> list[list[int]]:
    tiles = []
    for columns, below in nodes:
        rows, width = columns + below, len(columns)
        size = len(rows)
        for j in [*range(0, width, 2), *range(width, size, 2)]:
            pair = [*rows[j : min(j + 2, width if j < width else size)], -1][:2]  # -1 has no slots
            for i in range(j, size, 4):
                four = [*rows[i : i + 4], -1, -1, -1][:4]
                targets = [slots.get((r, c), UNUSED) for r in four for c in pair]
                if set(targets) == {UNUSED}:
                    continue
                sources = [slot if slot in written else ZERO for slot in targets]
                written |= set(targets) - {UNUSED}
                kind = TRAILING if j >= width else DIAGONAL if i == j else BELOW
                updates = [columns[0], columns[0] + min(j, width), size - j, size - i]
                tiles.append([*sources, *targets, *updates, kind])
    return tiles


def _terms(problem: ReferenceSolver) -> list[Any]:
    """The row, column, element and weight of every term of the bordered matrix."""
    basis, n = problem.basis, len(problem.free)
    local = stiffness.elemental(basis, a=1.0).tolocal()  # (element, 3, 3)
    unknown = np.full(basis.N, -1)
    unknown[problem.free] = np.arange(n)
    corners = unknown[basis.element_dofs.T]
    element = np.arange(len(corners))[:, None, None]
    terms = np.broadcast_arrays(corners[:, :, None], corners[:, None], element, local / 3)
    inside = (terms[0] >= 0) & (terms[1] >= 0)
    border = np.stack([problem.functional, problem.load])[:, problem.free]
    i, j = np.nonzero(border)
    extra = (n + i, j, np.full(len(j), len(corners)), border[i, j])
    return [np.append(term[inside], more) for term, more in zip(terms, extra, strict=True)]


def make_plan(problem: ReferenceSolver) -> Plan:
    n, (row, column, element, weights) = len(problem.free), _terms(problem)
    nodes = supernodes(row, column, n)
    place = np.argsort([*(j for node in nodes for j in node.columns), n, n + 1])
    nodes = [Supernode(place[run].tolist(), sorted(place[below].tolist())) for run, below in nodes]
    row, column = place[row], place[column]
    row, column, element, weights = (a[row >= column] for a in (row, column, element, weights))
    columns = [run[k:] + below for run, below in nodes for k in range(len(run))]
    places = [(i, j) for j, rows in enumerate(columns) for i in rows]
    slots = {place: slot for slot, place in enumerate(places, FIRST)} | {(n + 1, n): CORNER}

    # Entries with equally many terms go together, so that the loop over terms is predictable.
    slot = np.array([slots[place] for place in zip(row.tolist(), column.tolist(), strict=True)])
    by_entry = np.lexsort((slot, np.bincount(slot)[slot]))
    ends = np.flatnonzero(np.diff(slot[by_entry], append=-1))
    entries = np.column_stack([slot[by_entry][ends], column[by_entry][ends], ends + 1])

    index = np.uint16 if max(len(slots) + FIRST, len(slot)) < 1 << 16 else np.uint32
    return Plan(
        triangles=np.ascontiguousarray(problem.basis.element_dofs.T, index),
        starts=np.cumsum([FIRST, *map(len, columns)]).astype(index),
        rows=np.array([0] * FIRST + [i for i, _ in places], index),
        entries=entries.astype(index),
        elements=element[by_entry].astype(index),
        weights=weights[by_entry],
        tiles=np.array(_tiles(nodes, slots, set(slot.tolist())), index),
    )
