"""Labels and tables for programs to read: no TeX in a heading, and only numbers among numbers."""

import numbers
import re

from .._lib.tables import TextTable

_SIGNS = {
    **{"times": "x", "cdot": "x", "approx": "~", "pm": "+-", "ell": "l", "dagger": "+"},
    **{
        "le": "<=",
        "leq": "<=",
        "ge": ">=",
        "geq": ">=",
        "|": "||",
        "Vert": "||",
        "%": "%",
        ",": "",
        ";": "",
    },
    **dict.fromkeys(["left", "right", "!"], ""),
    **{accent: f"{accent} " for accent in ("tilde", "hat", "bar", "widehat", "widetilde")},
}


def _group(found: re.Match[str]) -> str:
    """A pair of braces with none inside. Parentheses stand in where they are needed."""
    owner, inside = found[1] or "", found[2]
    if owner == "\\frac":
        return f"[({inside})/\\over"
    if owner == "\\over":
        return f"({inside})]"
    simple = owner in ("", "^", "_") and (not owner or not re.search(r".[-+/]", inside))
    return owner + inside if simple else f"{owner}({inside})"


def _without_tex(formula: re.Match[str]) -> str:
    text, count = re.sub(r"\\(?:math\w+|operatorname|text)(?=\{)", " ", formula[1]), 1
    text = re.sub(r"(?<=[\w}])(?=\\[a-zA-Z])", " ", text).replace("{,}", "")
    text = re.sub(r"\\(tilde|hat|bar|widehat|widetilde)\{", r"\\\1 {", text)
    while count:
        text, count = re.subn(r"(\\frac|\\over|\\sqrt|[\^_])?\{([^{}]*)\}", _group, text, count=1)
    text = re.sub(r"\\([a-zA-Z]+|.)", lambda word: _SIGNS.get(word[1], word[1]), text)
    return re.sub(r"(?<=[(/^_]) +| +(?=\))", "", text)


def plain_text(label: str) -> str:
    r"""A label on one line, with its mathematics spelled out.

    >>> plain_text(r"(a) $\epsilon_F = 10^{-8}$"), plain_text(r"$c\gamma_1$ in \$")
    ('(a) epsilon_F = 10^-8', 'c gamma_1 in $')
    >>> plain_text(r"$\frac{1 + \sqrt{\ln(1/\delta)}}{\epsilon^{k+1}}$")
    '[(1 + sqrt(ln(1/delta)))/(epsilon^(k+1))]'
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
        if among_numbers:
            return float(value) if is_number(value) else None
        return value if "\\frac" in value else plain_text(value)  # a formula is clearer as TeX

    rows = [list(map(cell, row, numeric)) for row in table.rows]
    return TextTable([plain_text(name) for name in table.header], rows)
