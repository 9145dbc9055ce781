"""Delimited text: finding the delimiter, and splitting the lines."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from .._lib.threads import run_each
from ._cells import Body, filled, take
from ._decoding import Text, utf8_text
from ._layout import find_layout
from ._plain import Parsed, PlainParser, count_of
from ._simulators import declared_names
from ._spelling import is_number
from ._table import Reading, Row, Table, check_size

_SPACE = " "
_HEAD_LINES, _HEAD_BYTES = 2000, 1 << 16
_BLOCK_BYTES = 1 << 22
_LONGEST_LINE = 1 << 23
_TOKEN = re.compile(r'"((?:[^"]|"")*+)"(\S*)|(\S+)')


def _quoted_words(line: str) -> list[str]:
    return [inside.replace('""', '"') + rest + bare for inside, rest, bare in _TOKEN.findall(line)]


def _split(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """Each row with the number of the line on which it starts."""
    if delimiter == _SPACE:
        for number, line in enumerate(lines, first):
            yield number, _quoted_words(line) if '"' in line else line.split()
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
        stripped = ([cell.strip() for cell in row[:100]] for row in rows)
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
    lines = lines[:100] + lines[100:][-100:]  # the first may all be preamble
    spaces = _Trial(lines, _SPACE)
    marks = [mark for mark in "\t;,|" if any(mark in line for line in lines)]
    if decimal == "," and not any('"' in line for line in lines):
        marks = [mark for mark in marks if mark != decimal]
    trials = [_Trial(lines, mark) for mark in marks]
    best = max((t for t in trials if t.width > 1), key=lambda t: t.digits, default=spaces)
    if not best.digits and not spaces.digits:  # only words, which may be true and false
        return next(iter(marks), _SPACE)
    if spaces.digits > best.digits and best.leaves_numbers_joined():
        return _SPACE
    rivals = spaces.headed and not best.headed and spaces.digits >= best.digits
    if best.delimiter == "," and decimal is None and rivals:
        raise ValueError(
            "it is ambiguous, since its commas may separate columns or be decimal marks: "
            "give --delimiter , (delimiter=) or --decimal , (decimal=)"
        )
    return best.delimiter


def _after(text: Text, start: int, lines: int) -> int:
    """The position so many line ends after another."""
    while lines and start < len(text):
        start, lines = text.find(b"\n", start) + 1 or len(text), lines - 1
    return min(start, len(text))


def _lines(text: Text, start: int = 0) -> Iterator[str]:
    while start < len(text):
        end = text.find(b"\n", start) + 1 or len(text)
        check_size(end - start, _LONGEST_LINE, "bytes in a line")
        yield text[start:end].decode()
        start = end


def _blocks(text: Text, start: int) -> Iterator[slice]:
    """Runs of whole lines, which do not end inside a quoted cell."""
    while start < len(text):
        end = _after(text, start + _BLOCK_BYTES, 1)
        check_size(end - start - _BLOCK_BYTES, _LONGEST_LINE, "bytes or more in a line")
        quotes = count_of(b'"', text[start:end]) if text.find(b'"', start, end) >= 0 else 0
        for _ in range(100):  # beyond that, the quote is a stray one
            if quotes % 2:
                quotes += text[end : (end := _after(text, end, 1))].count(b'"')
        yield slice(start, start := end)


def _read_body(text: Text, start: int, body: Body, delimiter: str, sample: list[Row]) -> None:
    """Parse the blocks side by side, and read cell by cell those that are not plain."""
    plain, line = PlainParser(body, delimiter, sample, len(text)), sample[0][0]

    def parse(span: slice) -> tuple[bytes, int, bool, Parsed | None]:
        block, comma = text[span], body.parser.decimal == ","
        count = count_of(b"\n", block) + (not block.endswith(b"\n"))
        return block, count, comma, plain.parse(block, comma)

    def add(result: tuple[bytes, int, bool, Parsed | None]) -> None:
        nonlocal line
        block, count, comma, parsed = result
        if body.parser.decimal is None and (b"." in block or (delimiter != "," and b"," in block)):
            body.parser.settle(_split(_lines(block), delimiter, line), body.numeric)
        if body.parser.decimal == "," and not comma:
            parsed = plain.parse(block, True)
        if parsed is None or not plain.add(parsed, range(line, line + count)):
            body.add_rows(_split(_lines(block), delimiter, line))
        line += count

    run_each(parse, _blocks(text, start), add)


def read_text(path: Path, reading: Reading) -> Table:
    text, delimiter = utf8_text(path, reading), reading.delimiter
    start = _after(text, 3 if text[:3] == codecs.BOM_UTF8 else 0, reading.skip_rows)
    first = reading.skip_rows + 1
    if declared := re.match(rb'(?i)"?sep=([\t -~])"?\r?\n', text[start : start + 9]):  # Excel's
        start, first = start + declared.end(), first + 1
        delimiter = delimiter or declared[1].decode()
    head = list(islice(_lines(text[start : _after(text, start + _HEAD_BYTES, 12)]), _HEAD_LINES))
    names, preamble = (reading.header is None and declared_names(head)) or (None, 0)
    if names:
        reading.notices.append(f"the {preamble} row(s) of its preamble only name the columns")
    start, first = _after(text, start, preamble), first + preamble
    delimiter = delimiter or _detect(head[preamble:], reading.decimal)
    sample = take(islice(filled(_split(_lines(text, start), delimiter, first)), _HEAD_LINES))
    layout = find_layout(sample, reading, delimiter == _SPACE, names)
    if names and len(names) != (width := sum(map(bool, map(str.strip, sample[0][1])))):
        raise ValueError(
            f"its preamble names {len(names)} column(s), but row {first} has {width}: "
            "--no-header (header=False) reads them without names"
        )
    body, records = Body(layout, reading, delimiter), sample[layout.start :]
    _read_body(text, _after(text, start, records[0][0] - first), body, delimiter, records)
    del text
    return body.table()
