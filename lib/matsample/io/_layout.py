"""Telling the header and the records from titles, comments and units, in a file's first rows."""

from collections import Counter
from dataclasses import dataclass
from typing import TypeAlias

from ._numbers import column_kind, is_missing, is_number, is_word
from ._table import DROP_OPTION, MOST_NAMED_COLUMNS, Reading, check_size, listing, quoted

#: A row's number in the file, from 1, and its cells.
Row: TypeAlias = tuple[int, list[str]]

_HEADER_OPTIONS = "--header or --no-header (header=)"


@dataclass(frozen=True)
class Layout:
    """The columns' names, where the records start among the rows, and the column of labels."""

    names: list[str | None]
    start: int
    label: int | None


def fitted(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not is_missing(cells[0])


def _kind(cells: tuple[str, ...]) -> str:
    return column_kind(sum(map(is_number, cells)), sum(map(is_word, cells)))


class _Rows:
    """The first rows, with the width and the kinds of column that the records among them have."""

    def __init__(self, rows: list[Row]) -> None:
        self.lines = [line for line, _ in rows]
        self.cells = [[cell.strip() for cell in cells] for _, cells in rows]
        records = [row for row in self.cells if any(map(is_number, row))]
        records = [row for row in records if not is_comment(row)] or records
        if not records:
            raise ValueError("it holds no numbers")
        widths = Counter(map(len, records))
        self.width = max(widths, key=lambda width: (widths[width], width))
        check_size(self.width, MOST_NAMED_COLUMNS, "columns")
        kinds = list(map(_kind, zip(*(fitted(row, self.width) for row in records), strict=True)))
        self.numeric = [j for j, kind in enumerate(kinds) if kind == "numbers"]
        self.text = [j for j, kind in enumerate(kinds) if kind == "text"]
        if not self.numeric:
            raise ValueError("it has no column of numbers")

    def figures(self, i: int) -> list[str]:
        """The cells of row i that lie in the columns of numbers."""
        row = fitted(self.cells[i], self.width)
        return [row[j] for j in self.numeric]

    def names(self, i: int) -> list[str]:
        row = self.cells[i]
        if is_comment(row) and (row[0].startswith("# ") or len(row) > self.width):
            row = [row[0][1:].strip(), *row[1:]][row[0] == "#" :]
        # R writes no name for its column of labels.
        return ["", *row] if len(row) == self.width - 1 and self.text[:1] == [0] else row

    def could_name(self, i: int) -> bool:
        """Whether row i has a word for most columns of numbers, and a number for none."""
        names = self.names(i)
        cells = [fitted(names, self.width)[j] for j in self.numeric]
        needed = [cell for j, cell in zip(self.numeric, cells, strict=True) if j or self.width == 1]
        return (
            any(map(is_word, cells))
            and not any(map(is_number, cells))
            and 2 * sum(map(bool, needed)) > len(needed) - (not needed)
        )

    def is_record(self, i: int) -> bool:
        """Whether row i has a number, or only marks of missing ones, where numbers belong."""
        cells = self.figures(i)
        if is_comment(self.cells[i]) and (len(self.cells[i]) != self.width or not self.text):
            return False
        if set(self.cells[i]) <= {"", "-"}:  # a dash is the unit of a pure number
            return False
        return any(map(is_number, cells)) or (any(cells) and all(map(is_missing, cells)))

    def could_be_units(self, i: int) -> bool:
        """A unit may start with a digit, as 1/s does, but a row of such cells is a bad record."""
        return not self.is_record(i) and not all(cell[:1].isdigit() for cell in self.figures(i))


def _numbered_header(rows: _Rows, i: int) -> bool:
    """Whether row i counts from 0, or lists years, and the next rows do nothing like it."""
    cells = [cell for cell in rows.figures(i) if cell]
    later = [cell for k in range(i + 1, len(rows.cells)) for cell in rows.figures(k)]
    if len(cells) < 2 or not later or not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return False
    if list(map(int, cells)) == list(range(len(cells))):
        return not rows.cells[i][0] or (len(cells) > 2 and not all(map(str.isdecimal, later)))

    def is_year(cell: str) -> bool:
        return cell.isdecimal() and len(cell) == 4 and "1800" <= cell <= "2100"

    ordered = cells in (sorted(set(cells)), sorted(set(cells), reverse=True))
    return ordered and all(map(is_year, cells)) and 2 * sum(map(is_year, later)) < len(later)


def _find_header(rows: _Rows) -> tuple[int | None, int]:
    """The header's position, if there is one, and that of the first record."""
    count = len(rows.cells)
    start = next((i for i in range(count) if rows.is_record(i)), 0)
    whole = next((i for i in range(start, count) if all(map(is_number, rows.figures(i)))), start)
    named = [i for i in range(whole) if rows.could_name(i)]
    if named:
        exact = [i for i in named if len(rows.names(i)) == rows.width]
        header = (exact or named)[-1]
        while header - 1 in exact and rows.lines[header - 1] == rows.lines[header] - 1:
            header -= 1  # the row below names units
        start = next(
            i for i in range(header + 1, count) if not rows.could_be_units(i) or i == whole
        )
        lone = len(rows.numeric) == 1 and not rows.figures(start - 1)[0].startswith(("(", "["))
        if lone and rows.width > 1:
            start = header + 1  # one word under the header is a bad record as likely as a unit
        return (header if exact or len(rows.names(header)) > rows.width > 1 else None), start
    line = rows.lines[start]
    if _numbered_header(rows, start):
        if not rows.cells[start][0] and min(rows.numeric + rows.text) == 0:
            return start, start + 1
        raise ValueError(
            f"row {line} is ambiguous, since it may be a header of numbers or a record: "
            f"give {_HEADER_OPTIONS}"
        )
    for j, cell in zip(rows.numeric, rows.figures(start), strict=True):
        if is_word(cell):
            raise ValueError(
                f"row {line}, column {j + 1}: {quoted(cell)} is not a number, so the row may be a "
                f"header, a title or a bad record: give {_HEADER_OPTIONS}, --skip-rows "
                f"(skip_rows=), or --no-header with {DROP_OPTION}"
            )
    return None, start


def find_layout(sample: list[Row], reading: Reading, names: list[str] | None = None) -> Layout:
    """The layout of a file that starts with these non-empty rows; `names` if it declares them."""
    rows = _Rows(sample[1:] if reading.header and names is None else sample)
    label = rows.text[0] if rows.text else None
    if names is not None:
        return Layout(list(names), 0, label)
    if reading.header is None:
        header, start = _find_header(rows)
    else:
        rows.cells.insert(0, [cell.strip() for cell in sample[0][1]])
        header, start = (0, 1) if reading.header else (None, 0)
    if skipped := [i for i in range(start) if i != header]:
        texts = [
            f"row {rows.lines[i]} ({quoted(' '.join(rows.cells[i]).strip())})" for i in skipped
        ]
        reading.notices.append(f"skipped as titles, comments or units: {listing(texts, str)}")
    if header is None:
        return Layout([None] * rows.width, start, label)
    names = rows.names(header)
    names = fitted(names, max([rows.width, *(j + 1 for j, name in enumerate(names) if name)]))
    index = [row[0] for row in rows.cells[start:]]
    if not names[0] and rows.numeric[0] == 0 and all(map(str.isdecimal, index)) and names[1:]:
        label = 0  # pandas and R write the row numbers so
    return Layout([name or None for name in names], start, label)
