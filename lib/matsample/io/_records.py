"""From parsed records to a table: what is left out, what is wrong, and what would mend it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._lib.checks import Array, Indices
from ._oddities import ends_in_sums, is_summary_title, is_total, note_codes, summarises
from ._simulators import packing
from ._spelling import CENSORED, WORD, content
from ._table import Column, Reading, Table, listing, quoted, tidy

#: Rows of totals are looked for among so many at each end.
_ENDS = 2000


@dataclass
class Records:
    """`values` holds the `numeric` columns, with NaN for each cell that is no number."""

    columns: Sequence[Column]
    numeric: list[int]
    values: Array
    #: Each record's row number in the file.
    lines: Indices
    #: The cells of the first and last records that hold something unreadable.
    odd: Mapping[int, list[str]] = field(default_factory=dict)
    #: The records that have too many cells.
    overflowing: Sequence[int] = ()

    def line(self, i: int) -> int:
        return int(self.lines[i])

    def title(self, j: int) -> str:
        return f"column {j + 1}" + (f" ({quoted(name)})" if (name := self.columns[j].name) else "")

    def _exclusion(self, faulty: Any) -> str:
        """The options that would keep every record, if there are few enough."""
        gone = [self.numeric[k] for k in np.flatnonzero(faulty.any(axis=0))]
        if self.overflowing or len(gone) == len(self.numeric):
            return ""
        if len(gone) > 8:
            titles = listing([*map(self.title, gone)], str)
            return f"--exclude (exclude=) leaves out the columns at fault, which are {titles}"
        names = [column.name for column in self.columns]
        words = [str(j + 1) if str(j + 1) not in names else repr(names[j]) for j in gone]
        options = " ".join(f"--exclude {word}" for word in words)
        return f"{options} (exclude=) keeps every record, without the column(s) at fault"

    def describe(self, i: int, faulty: Any) -> tuple[str, str]:
        """What is wrong with record i, and what would mend it other than dropping it."""
        place, cells = f"row {self.line(i)}", [cell.strip() for cell in self.odd.get(i, [])]
        figures = [content(cells[j]) for j in self.numeric] if cells else []
        apart = len(figures) > 1 or (i and self.line(i - 1) + 1 < self.line(i))
        if set(figures) == {WORD} and apart and i + 1 < len(faulty) and not faulty[i + 1].any():
            return (
                f"{place}, {self.title(self.numeric[0])}: {quoted(cells[self.numeric[0]])} is "
                "not a number, and the row may be the header of another table",
                f"--skip-rows {self.line(i) - 1} (skip_rows=) reads that table alone",
            )
        if i in self.overflowing:
            cause = "a delimiter inside a cell needs quotes around that cell"
            return f"{place} has a cell beyond column {len(self.columns)} ({cause})", ""
        j = self.numeric[faulty[i].argmax()]
        cell, remedy = cells[j] if cells else "", self._exclusion(faulty)
        fault = f"{quoted(cell)} is not a finite number" if cell else "the value is missing"
        if packing(cell):
            fault = f"{quoted(cell)} {packing(cell)}"
        elif content(cell) == CENSORED:
            fault = f"{quoted(cell)} is censored: it gives a limit, and no value"
            missing = f"--missing {quoted(cell)} (missing=) with --drop-incomplete"
            remedy += "; or " * bool(remedy) + f"{missing} treats it as missing"
        elif not i and not faulty[1:].any() and not any(c.name for c in self.columns):
            remedy = f"--skip-rows {self.line(i)} (skip_rows=) skips the row, if it is a preamble"
        return f"{place}, {self.title(j)}: {fault}", remedy


def _summaries(records: Records, labels: Sequence[str] | None, reading: Reading) -> list[int]:
    """The rows that are titled as totals or means, and are so."""
    values, count = records.values, len(records.values)
    ends = [*range(min(_ENDS, count)), *range(max(_ENDS, count - _ENDS), count)]
    titles = {} if labels is None else {i: labels[i] for i in ends}
    for i, cells in records.odd.items():
        if i < count and not titles.get(i):
            titles[i] = next(filter(None, map(str.strip, cells)), "")
    if labels is not None and not labels[-1] and all(labels[-3:-1]) and ends_in_sums(values):
        titles[count - 1] = "total"
    titled = sorted(i for i, title in titles.items() if is_summary_title(title))
    if not titled or 2 * len(titled) > count + 6 or len(titled) > 100:
        return []
    others, found, doubtful = np.delete(values, titled, axis=0), [], []
    for before, i in zip([-1, *titled], titled, strict=False):
        # Between records, a row can only sum up those above it: "Average" may be a grade.
        between = i > titled.index(i) and count - i > len(titled) - titled.index(i)
        groups = [values[before + 1 : i], np.delete(values[:i], titled[: titled.index(i)], axis=0)]
        if any(
            summarises(titles[i], values[i], rows) for rows in groups + [others] * (not between)
        ):
            found.append(i)
        elif (i in (0, count - 1) or i - 1 in found) and (len(titled) > 1 or is_total(titles[i])):
            doubtful.append(i)
    for rows, fate in [
        (found, "left out, as sums or statistics of the other rows"),
        (doubtful, "read as records; delete them if they only sum up the others"),
    ]:
        if rows:
            places = [f"row {records.line(i)} ({quoted(titles[i])})" for i in rows]
            reading.notices.append(f"{fate}: {listing(places, str)}")
    return found


def _choose_columns(records: Records, reading: Reading) -> Sequence[str] | None:
    """Keep the columns of numbers, and return the labels."""
    columns = records.columns
    kept = reading.kept_columns([column.name for column in columns])
    numeric = [j for j in kept if columns[j].kind == "numbers"]
    if not numeric:
        raise ValueError("it has no column of numbers")
    if numeric != records.numeric:
        records.values = records.values.compress(np.isin(records.numeric, numeric), axis=1)
        records.numeric = numeric
    reading.text_columns = [
        columns[j].name or str(j + 1) for j in kept if columns[j].kind == "text"
    ]
    label = next((j for j in kept if columns[j].labels is not None), None)
    if label is not None:
        reading.notices.append(f"{records.title(label)} gives the records' labels")
    for kind in ("text", "empty"):
        left = [j for j in kept if columns[j].kind == kind and j != label]
        if left := [j for j in left if kind == "text" or columns[j].name]:
            titles = listing([*map(records.title, left)], str)
            reading.notices.append(f"left out as {kind}: {titles}")
    return None if label is None else tidy(columns[label].labels or ())


def finish_table(records: Records, reading: Reading) -> Table:
    """Keep the columns of numbers and one of labels, and the complete records."""
    labels = _choose_columns(records, reading)
    values, numeric = records.values, records.numeric
    if codes := reading.missing_values():
        values[np.isin(values, codes)] = np.nan
    is_record = np.ones(len(values), bool)
    is_record[summaries := _summaries(records, labels, reading)] = False
    rows = np.flatnonzero(is_record)
    if records.overflowing or not np.isfinite(values).all():
        faulty = ~np.isfinite(values) & is_record[:, None]
        bad: Any = faulty.any(axis=1)
        bad[list(records.overflowing)] = True
        rows = rows[reading.complete_rows(bad[rows], lambda i: records.describe(rows[i], faulty))]
        if reading.keep_incomplete:
            values[faulty] = values[list(records.overflowing)] = np.nan
    if len(rows) < len(values):
        values = values[rows]
        labels = None if labels is None else [labels[i] for i in rows.tolist()]
    if not summaries and ends_in_sums(values):
        reading.notices.append(
            f"row {records.line(rows[-1])} is the sum of the rows above, and was kept; "
            "delete it if it is a row of totals"
        )
    if len(values) > 2 and values[0].tolist() == [len(values) - 1, 2]:
        reading.notices.append(
            f"row {records.line(rows[0])} was read as a record, but gives the size of the rest; "
            f"--skip-rows {records.line(rows[0])} (skip_rows=) leaves it out"
        )
    note_codes(values, lambda k: records.title(numeric[k]), reading)
    names = [records.columns[j].name for j in numeric]
    titles = tuple(name or f"column {j + 1}" for j, name in zip(numeric, names, strict=True))
    row_labels = None if labels is None else tuple(labels)
    places = records.lines[rows], tuple(j + 1 for j in numeric)
    return Table(values, row_labels, titles if any(names) else None, rows, (), *places)


def table_from_columns(columns: list[Column], values: list[Array], reading: Reading) -> Table:
    """The table of a file that declares its columns. `values` has those that hold numbers."""
    if not values:
        raise ValueError("it has no column of numbers")
    for column, name in zip(columns, tidy([c.name or "" for c in columns]), strict=True):
        column.name = name
    numeric = [j for j, column in enumerate(columns) if column.kind == "numbers"]
    lines = np.arange(1, len(values[0]) + 1)
    return finish_table(Records(columns, numeric, np.column_stack(values), lines), reading)
