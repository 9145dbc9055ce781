"""The layout of a table, from its first rows: names, kinds of column, and where records start."""

import re
from dataclasses import dataclass, replace

from ._header import find_header, names_in
from ._sample import Sample, fitted
from ._simulators import packing
from ._spelling import BLANK
from ._table import Column, Reading, Row, listing, quoted, tidy

#: What R and pandas call their row numbers, once these have become a column.
_ROW_NAMES = re.compile(r"|row[._ ]?names?|unnamed: 0|\.\.\.1|__index_level_0__", re.IGNORECASE)
_COUNTER = re.compile(r"(\w+[_ .])?(id|no\.?|nr\.?)|index|obs|row|case|_n|#|(?-i:X)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """`start` is the position of the first record among the rows that the layout was found from."""

    columns: list[Column]
    start: int
    label: int | None
    #: The words for false and true, in the columns that hold them.
    truths: dict[int, tuple[str, str]]
    #: Whether whatever stands to the right of the columns is no part of the table.
    has_aside: bool
    header: list[str] | None


def _is_sparse(sample: Sample, j: int, start: int) -> bool:
    records = sample.marks[start:]
    return 2 * sum(marks[j : j + 1] not in BLANK for marks in records) <= len(records)


def _names(sample: Sample, header: int, start: int) -> list[str]:
    """The names. Nameless and mostly blank columns at either side of them hold notes."""
    names = names_in(sample, header)
    named = [j for j, name in enumerate(names) if name] or [0, sample.width - 1]
    for j in range(min(named[0], sample.width)):
        if sample.kinds[j] != "empty" and _is_sparse(sample, j, start):
            sample.kinds[j] = "notes"
    right = range(named[-1] + 1, sample.width)
    if any(sample.kinds[j] != "empty" for j in right) and all(
        _is_sparse(sample, j, start) for j in right
    ):
        sample.has_aside = True
        return names[: right.start]
    return fitted(names, max(right.start, sample.width))


def _holds_row_names(sample: Sample, name: str, start: int, reading: Reading) -> bool:
    """Whether a first column of numbers only names the rows."""
    cells = sample.column(0, start)
    if sample.kinds[0] != "numbers" or not sample.numeric[1:]:
        return False
    if _ROW_NAMES.fullmatch(name):
        return bool(name) or all(map(str.isdecimal, cells))
    counts = len(cells) > 3 and cells in ([str(i + k) for i in range(len(cells))] for k in (0, 1))
    if counts and _COUNTER.fullmatch(name) and not {name, 1, "1"} & set(reading.exclude):
        reading.notices.append(
            f"column 1 ({quoted(name)}) counts the records, and was kept; "
            "--exclude 1 (exclude=) leaves it out"
        )
    return False


def _refuse_packed_numbers(sample: Sample, start: int, names: list[str], reading: Reading) -> None:
    """A column that looks like text, but holds only figures, must not be lost as text."""
    for j in (j for j, kind in enumerate(sample.kinds) if kind == "text"):
        cells = [(i, row[j]) for i, row in enumerate(sample.cells) if i >= start and row[j:]][:20]
        packed = [(i, cell) for i, cell in cells if packing(cell)]
        if 2 * len(packed) > len(cells) and j in reading.kept_columns(fitted(names, sample.width)):
            i, cell = packed[0]
            raise ValueError(
                f"row {sample.lines[i]}, column {j + 1}: {quoted(cell)} {packing(cell)}. "
                f"--exclude {j + 1} (exclude=) leaves the column out"
            )


def find_layout(
    rows: list[Row], reading: Reading, spaced: bool = False, names: list[str] | None = None
) -> Layout:
    """The layout of a file that starts with these non-empty rows; `names` if it declares them."""
    if not rows:
        raise ValueError("it is empty")
    if reading.literal and names is None:
        layout = find_layout(rows[1:], reading, spaced, rows[0][1])
        return replace(layout, start=1)
    sample = Sample(rows, reading, spaced)
    header, start = find_header(sample, reading) if names is None else (None, 0)
    sample.classify(start)
    if skipped := [i for i in range(start) if i != header and sample.marks[i].strip(BLANK)]:
        texts = [
            f"row {sample.lines[i]} ({quoted(' '.join(sample.cells[i]).strip())})" for i in skipped
        ]
        reading.notices.append(f"skipped as titles, comments or units: {listing(texts, str)}")
    kinds = sample.kinds
    if header is not None:
        names = _names(sample, header, start)
        if sample.has_aside and any(map(str.strip, rows[header][1][len(names) :])):
            reading.notices.append(f"skipped cells beside the header, in row {rows[header][0]}")
        short = not names[0] and bool(sample.cells[header][0]) and sample.numeric[1:]
        if short or _holds_row_names(sample, names[0], start, reading):
            kinds[0] = "text"
    names = list(tidy(names or [""] * sample.width))
    _refuse_packed_numbers(sample, start, names, reading)
    kinds = kinds[: len(names)] + ["empty"] * (len(names) - len(kinds))
    wanted = (j for j, name in enumerate(names) if reading.label in (None, name or str(j + 1)))
    label = next((j for j in wanted if kinds[j] == "text" or reading.label), None)
    kinds = ["text" if kind == "notes" else kind for kind in kinds]
    return Layout(
        [Column(name or None, kind) for name, kind in zip(names, kinds, strict=True)],
        start,
        label,
        {j: pair for j, pair in sample.truths.items() if kinds[j : j + 1] == ["numbers"]},
        sample.has_aside,
        None if header is None else sample.cells[header],
    )
