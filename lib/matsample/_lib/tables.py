"""A small table as CSV, Markdown, LaTeX or HTML, in which text can never become markup."""

import csv
import html
import io
import numbers
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, this and the star would be read as its arguments
    "*": "{*}",
}
#: What a terminal obeys, what breaks a line, and what turns the direction of the text after it.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def without_controls(text: str) -> str:
    """The text with a space for each tab or line break, and an escape for each other control."""
    return _CONTROLS.sub(lambda found: printable(found[0]), text)


def printable(text: str) -> str:
    """One line without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def show(value: Any) -> str:
    """A value for reading: four significant digits, and whole numbers in full."""
    if isinstance(value, list | tuple):
        return ", ".join(v if isinstance(v, str) else show(v).replace(",", "") for v in value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return "" if value is None else str(value)
    number = float(value)
    if abs(number) < 1e9 and (isinstance(value, numbers.Integral) or abs(number) >= 1000):
        return f"{round(number):,}" if abs(number) >= 10_000 else str(round(number))
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{number:.4g}")


def _pieces(text: str, plain: Callable[[str], str], math: Callable[[str], str] | None) -> str:
    if math is None:
        return plain(printable(text))
    parts = printable(text).split("$")
    return "".join(math(part) if i % 2 else plain(part) for i, part in enumerate(parts))


def inline_html(text: str, math: bool = True) -> str:
    """Text for a page. With `math`, what stands between dollar signs is typeset."""
    span = '<span class="math notranslate nohighlight">\\({}\\)</span>'
    return _pieces(text, html.escape, (lambda tex: span.format(html.escape(tex))) if math else None)


def _markdown_text(text: str) -> str:
    return re.sub(r"([^\w\s,]|_)", lambda m: "\\" + m[0] if m[0].isascii() else m[0], text)


def _csv_cell(value: Any) -> Any:
    return _harmless(value) if isinstance(value, str) else value


@lru_cache(256)  # a figure's table repeats a few names thousands of times
def _harmless(text: str) -> str:
    """Spreadsheets run text that starts like a formula, unless an apostrophe precedes it."""
    text = without_controls(text)
    is_number = re.fullmatch(r"-\d+(\.\d+)?(e[-+]?\d+)?", text)
    return "'" + text if re.match(r"\s*[=+\-@]", text) and not is_number else text


@dataclass(frozen=True)
class TextTable:
    """A header and rows of text, numbers and None. Only with `math` do dollar signs mark TeX."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    math: bool = False

    def _cells(self, plain: Callable[[str], str]) -> list[list[str]]:
        math = "${}$".format if self.math else None
        return [[_pieces(show(v), plain, math) for v in row] for row in (self.header, *self.rows)]

    def _is_numeric(self) -> list[bool]:
        columns = range(len(self.header))
        return [any(isinstance(row[j], numbers.Real) for row in self.rows) for j in columns]

    def csv(self) -> str:
        file = io.StringIO()
        csv.writer(file).writerows(map(_csv_cell, row) for row in (self.header, *self.rows))
        return file.getvalue()

    def markdown(self) -> str:
        header, *rows = self._cells(_markdown_text)
        rule = ["---:" if numeric else "---" for numeric in self._is_numeric()]
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))

    def latex(self) -> str:
        cells = self._cells(lambda text: text.translate(str.maketrans(_LATEX)))
        header, *rows = (" & ".join(row) + r" \\" for row in cells)
        alignment = "".join("r" if numeric else "l" for numeric in self._is_numeric())
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline", *rows]
        return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])

    def html(self) -> str:
        def line(tag: str, row: Sequence[Any]) -> str:
            cells = (f"<{tag}>{inline_html(show(value), self.math)}</{tag}>" for value in row)
            return f"<tr>{''.join(cells)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        return f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"

    def text(self) -> str:
        cells = self._cells(str)
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        align = [str.rjust if numeric else str.ljust for numeric in self._is_numeric()]
        padded = ((f(c, w) for f, c, w in zip(align, row, widths, strict=True)) for row in cells)
        return "\n".join("  ".join(row).rstrip() for row in padded)
