"""Sentences with numbers: the cell magic ``%%prose``, whose output is Markdown.

Each ``{{expression}}`` in the cell is replaced by its value. The output keeps those values, so the
wording can be changed without running the chapter again.
"""

import ast
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ._numbers import in_words, rounded, tex
from ._outputs import KEY, display, record_of

MAGIC = "%%prose"
#: In ``10^{{{power}}}``, the first brace belongs to the TeX.
_OPENING = re.compile(r"\{\{(?!\{)")
_FORMAT = re.compile(r"(?s)(.*):([+,]*\.?\d*[defg%]?)")
_DELIMITER = re.compile(r"(?<!\\)\$\$?")


class Field(NamedTuple):
    """An expression with its format, and where it stands in the text."""

    start: int
    end: int
    code: str
    format: str
    in_math: bool


@lru_cache(1 << 12)
def _is_expression(code: str) -> bool:
    try:
        ast.parse(f"({code}\n)", mode="eval")
    except SyntaxError:
        return False
    return bool(code.strip())


def _field_at(text: str, start: int, in_math: bool) -> Field:
    for closing in re.finditer(r"(?=\}\})", text[start:]):
        inside, end = text[start + 2 : start + closing.start()], start + closing.start() + 2
        formatted = _FORMAT.fullmatch(inside)
        for code, format in [(inside, ""), *([formatted.groups()] if formatted else [])]:
            if _is_expression(code):
                return Field(start, end, code.strip(), format, in_math)
    raise ValueError(
        f"no Python expression stands between double braces at {text[start : start + 40]!r}. "
        "In TeX, put a space between the two braces"
    )


def fields(text: str) -> Iterator[Field]:
    position, in_math = 0, False
    while opening := _OPENING.search(text, position):
        in_math ^= len(_DELIMITER.findall(text, position, opening.start())) % 2 == 1
        field = _field_at(text, opening.start(), in_math)
        position = field.end
        yield field


def filled(text: str, values: Sequence[str]) -> str:
    """The text with these values in place of its expressions."""
    pieces, position = [], 0
    for field, value in zip(fields(text), values, strict=True):
        pieces += [text[position : field.start], tex(value) if field.in_math else value]
        position = field.end
    return ("".join(pieces) + text[position:]).strip("\n")


def _shown(value: Any) -> str:
    """Text stays as it is, a number is rounded, and a list becomes "a, b and c"."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        *first, last = [_shown(item) for item in value] or ["none"]
        return f"{', '.join(first)} and {last}" if first else last
    return in_words(value)


def asked(text: str) -> list[str]:
    """What a text computes. Any two texts that ask the same have the same values."""
    return [f"{field.code}:{field.format}" for field in fields(text)]


def _result(text: str, values: list[str]) -> tuple[dict[str, str], dict[str, Any]]:
    record = {"kind": "prose", "values": values, "of": zlib.crc32(repr(asked(text)).encode())}
    return {"text/markdown": filled(text, values)}, record


def output(text: str, values: list[str]) -> dict[str, Any]:
    """The output of a prose cell, had its expressions given these values."""
    bundle, record = _result(text, values)
    return {"output_type": "display_data", "data": bundle, "metadata": {KEY: record}}


def show(text: str, variables: Mapping[str, Any]) -> None:
    values = []
    for field in fields(text):
        value = eval(f"({field.code}\n)", {"rounded": rounded, "tex": tex, **variables})
        values.append(format(value, field.format) if field.format else _shown(value))
    display(*_result(text, values))


def register(shell: Any) -> None:
    shell.register_magic_function(lambda _, text: show(text, shell.user_ns), "cell", MAGIC[2:])


def is_prose(cell: Any) -> bool:
    return cell["cell_type"] == "code" and "".join(cell["source"]).lstrip().startswith(MAGIC)


def wording(cell: Any) -> str | None:
    """The text of a Markdown cell, or of a prose cell with its expressions. Else None."""
    source = "".join(cell["source"])
    if is_prose(cell):
        return source.lstrip().partition("\n")[2]
    return source if cell["cell_type"] == "markdown" else None


def as_read(cell: Any) -> str | None:
    """The text of a Markdown cell, or of a prose cell with the values in its output. Else None."""
    if (text := wording(cell)) is None or not is_prose(cell):
        return text
    for record in map(record_of, cell["outputs"]):
        values = record.get("values", [])
        if len(values) == len(asked(text)) and record == _result(text, values)[1]:
            return filled(text, values)
    raise ValueError(f"the numbers in {text[:50]!r} have not been computed: run its chapter")
