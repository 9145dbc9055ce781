"""Labels and tables for programs to read: no TeX in a heading, and only numbers among numbers."""

import numbers
import re

from .._lib.tables import TextTable

_SIGNS = {
    **{"times": "x", "cdot": "x", "approx": "~", "pm": "+-", "ell": "l", "dagger": "+"},
    **{"le": "<=", "leq": "<=", "ge": ">=", "geq": ">=", "|": "||", "%": "%", ",": "", ";": ""},
    **dict.fromkeys(["mathrm", "mathbf", "mathbb", "operatorname", "text", "left", "right"], ""),
    **{accent: f"{accent} " for accent in ("tilde", "hat", "bar", "widehat", "widetilde")},
}


def _without_tex(formula: re.Match[str]) -> str:
    text = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"(\1)/(\2)", formula[1])
    text = re.sub(r"\\sqrt\{([^{}]*)\}", r"\\sqrt(\1)", text)
    text = re.sub(r"(?<=\w)(?=\\[a-zA-Z])", " ", text)
    text = re.sub(r"\\([a-zA-Z]+|.)", lambda word: _SIGNS.get(word[1], word[1]), text)
    return re.sub(r"[{}]", "", text)


def plain_text(label: str) -> str:
    r"""A label on one line, with its mathematics spelled out.

    >>> plain_text(r"(a) $\epsilon_F = 10^{-8}$"), plain_text(r"$c\gamma_1$ in \$")
    ('(a) epsilon_F = 10^-8', 'c gamma_1 in $')
    """
    text = re.sub(r"(?<!\\)\$(.+?)(?<!\\)\$", _without_tex, label)
    return " ".join(text.replace(r"\$", "$").split())


def plain_table(table: TextTable) -> TextTable:
    """A table for its CSV file. A word among numbers, such as "unknown", becomes a blank."""

    def is_number(value: object) -> bool:
        return isinstance(value, numbers.Real) or value in ("inf", "-inf")

    numeric = [any(is_number(row[j]) for row in table.rows) for j in range(len(table.header))]

    def cell(value: object, among_numbers: bool) -> object:
        if not isinstance(value, str):
            return value
        return float(value) if is_number(value) else None if among_numbers else plain_text(value)

    rows = [list(map(cell, row, numeric)) for row in table.rows]
    return TextTable([plain_text(name) for name in table.header], rows)
