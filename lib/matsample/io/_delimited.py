"""Delimited text: finding the delimiter, and splitting the lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from ._cells import table_from_rows
from ._decoding import open_text
from ._layout import Row
from ._numbers import is_number
from ._table import Reading, Table

_SPACE = " "
_SAMPLE_LINES = 200
_LONGEST_LINE = 1 << 23
_TOKEN = re.compile(r'"([^"]*)"|(\S+)')


def _split(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """Each row with the number of the line on which it starts."""
    if delimiter == _SPACE:
        for number, line in enumerate(lines, first):
            yield number, [a or b for a, b in _TOKEN.findall(line)] if '"' in line else line.split()
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = first
    try:
        for row in reader:
            # An unclosed quote swallows the records after it.
            if first + reader.line_num > number + 1 and any(map(_holds_a_record, row)):
                raise csv.Error("a quoted cell runs on over other records")
            yield number, row
            number = first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"row {number}: {error}; look for an unclosed quote") from None


def _holds_a_record(cell: str) -> bool:
    return any(
        len(parts := re.split("[,;\t|]", line)) > 1 and any(map(is_number, parts))
        for line in cell.splitlines()[1:]
    )


class _Trial:
    """How well a delimiter splits the first lines."""

    def __init__(self, lines: list[str], delimiter: str) -> None:
        try:
            rows = [row for _, row in _split(lines, delimiter)]
        except ValueError:  # a stray quote must not count against the right delimiter
            rows = [line.replace('"', "").split(delimiter) for line in lines]
        stripped = ([cell.strip() for cell in row[:1000]] for row in rows)
        self.delimiter, self.rows = delimiter, list(filter(any, stripped))
        numbers = [[cell for cell in row if is_number(cell)] for row in self.rows]
        self.digits = sum(map(str.isdigit, "".join(chain.from_iterable(numbers))))
        records = [i for i, found in enumerate(numbers) if found]
        widths = Counter(len(self.rows[i]) for i in records)
        self.width = max(widths, key=lambda width: (widths[width], width), default=0)
        self.headed = bool(records and records[0] and len(self.rows[records[0] - 1]) == self.width)

    def leaves_numbers_joined(self) -> bool:
        parts = (cell.split() for row in self.rows for cell in row if not is_number(cell))
        return any(len(part) > 1 and all(map(is_number, part)) for part in parts)


def _detect(lines: list[str], decimal: str | None) -> str:
    """The delimiter that turns the most digits into numbers, preferring marks to spaces."""
    spaces = _Trial(lines, _SPACE)
    trials = [_Trial(lines, mark) for mark in "\t;,|" if mark != decimal]
    best = max((t for t in trials if t.width > 1), key=lambda t: t.digits, default=spaces)
    if spaces.digits > best.digits and best.leaves_numbers_joined():
        return _SPACE
    rivals = spaces.headed and not best.headed and spaces.digits >= best.digits
    if best.delimiter == "," and decimal is None and rivals:
        raise ValueError(
            "it is ambiguous, since its commas may separate columns or be decimal marks: "
            "give --delimiter , (delimiter=) or --decimal , (decimal=)"
        )
    return best.delimiter


def _bounded(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        if len(line) > _LONGEST_LINE:
            raise ValueError(f"it has a line longer than the limit of {_LONGEST_LINE:,} characters")
        yield line


def read_text(path: Path, reading: Reading) -> Table:
    lines = _bounded(islice(open_text(path, reading), reading.skip_rows, None))
    head, first = list(islice(lines, _SAMPLE_LINES)), reading.skip_rows + 1
    delimiter = reading.delimiter
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\n', head[0], re.IGNORECASE)):  # Excel's
        head, first, delimiter = head[1:], first + 1, delimiter or declared[1]
    delimiter = delimiter or _detect(head, reading.decimal)
    rows = _split(chain(head, lines), delimiter, first)
    return table_from_rows(rows, reading, usual_decimal=None if delimiter == ";" else ".")
