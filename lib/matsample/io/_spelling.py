"""What one cell says: a number as people write it, a missing or censored one, or a word."""

import re
from functools import lru_cache
from typing import NamedTuple

#: What a cell holds. One letter each, so that a row can be written as a string of them.
NUMBER, WORD, MISSING, CENSORED, BLANK = "nwmc_"

_SPACES = " '’\u00a0\u2009\u202f"
_MISSING = re.compile(
    r"(?i:[-–—?.…*]+|#?n[/.]?a\.?|<na>|[+-]?(nan|inf|infinity)|null|none|missing|#[a-z/0]+[!?])"
    r"|\.[a-z]|:( ?@?[a-zA-Z]{1,3})?"  # Stata's and Eurostat's
)
_CENSORED = re.compile(r"(?i:[<>≤≥]=? ?([-+]?[\d.,]+(e[-+]?\d+)?|lo[dq]|m?dl)|n\.?d\.?|b[dq]l)")
_COMMENT = re.compile(r"#|%( |$)|//|(?i:sources?|notes?|quelle) ?:")
_ASCII = {0xFEE0 + code: code for code in range(33, 127)} | dict.fromkeys(map(ord, "−–"), 45)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}|" if group == "," else ""
    whole = rf"(?:\d+|{lakhs}[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+)"
    mantissa = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+]?{mantissa}(?:[eEdD][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    decimal: str.maketrans(f"{decimal}dD", ".ee", group + _SPACES)
    for decimal, group in (".,", ",.")
}
_SIGN = r"[A-Z]{0,2}\$|[£¥￥￡￦฿\u20a0-\u20bf]"
_CODE = (
    r"USD|EUR|GBP|JPY|CHF|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|KRW|RUB|TRY"
    r"|HKD|SGD|kr\.?|zł|Kč|Ft|Rs\.?|Fr\.|円|元"
)
#: What may surround the digits, in the order of removal, and what is left in its place.
_DRESS = {
    "a footnote flag": (r"(?:\s[bcdefnprsuz]{1,3}|\s?(?:[*†‡]+|\[\w{1,2}\]|\([a-z]\)))$", ""),
    "a currency": (
        rf"^([-+(]?)\s*(?:{_SIGN}|(?:{_CODE})\s)\s*|\s*(?:{_SIGN}|{_CODE})(\)?)$",
        r"\1\2",
    ),
    "a percentage": (r"\s*%(\)?)$", r"\1"),
    "an accountant's negative": (r"^\(\s*([\d.,].*?)\s*\)$|^([\d.,].*)-$", r"-\1\2"),
}
_UNDRESS = {name: (re.compile(pattern), rest) for name, (pattern, rest) in _DRESS.items()}
_LONGEST = 400


class Figure(NamedTuple):
    """A number's digits, the decimal marks with which they can be read, and what was around."""

    digits: str
    decimals: str
    dress: tuple[str, ...] = ()

    def is_ambiguous(self) -> bool:
        """Whether its value depends on which mark is the decimal one, as that of 1.234 does."""
        return len(self.decimals) == 2 and ("." in self.digits or "," in self.digits)

    def value(self, decimal: str) -> float:
        plain = self.digits.translate(_PLAIN[decimal])
        if "a percentage" not in self.dress:
            return float(plain)
        mantissa, _, exponent = plain.lower().partition("e")  # a division would round twice
        return float(f"{mantissa}e{int(exponent or 0) - 2}")


def _decimals(digits: str) -> str:
    return "".join([mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(digits)])


@lru_cache(256)  # a column of words repeats a few, and each is tried in every dress
def figure(cell: str) -> Figure | None:
    """The number in a stripped cell, if it holds one."""
    if decimals := _decimals(cell):
        return Figure(cell, decimals)
    if len(cell) > _LONGEST or not re.search(r"[\d-]", cell):
        return None
    digits, dress = cell.translate(_ASCII), []
    for name, (pattern, rest) in _UNDRESS.items():
        digits, found = pattern.subn(rest, digits, 1)
        dress += [name] * found
    if digits == "-" and dress == ["a currency"]:  # a spreadsheet's accounting format for zero
        digits = "0"
    decimals = _decimals(digits)
    if "." in decimals and cell.lstrip("-+(")[0:1] in ("$", "£", "¥", "₹") and "," in digits:
        decimals = "."
    return Figure(digits, decimals, tuple(dress)) if decimals else None


def is_number(cell: str) -> bool:
    return _PATTERNS["."].fullmatch(cell) is not None or figure(cell) is not None


def content(cell: str) -> str:
    """Which of the five things a stripped cell holds."""
    if not cell:
        return BLANK
    if is_number(cell):
        return NUMBER
    return MISSING if _MISSING.fullmatch(cell) else CENSORED if _CENSORED.fullmatch(cell) else WORD


def is_comment(cells: list[str]) -> bool:
    first = cells[0].strip()
    return _COMMENT.match(first) is not None and content(first) != MISSING


def column_kind(numbers: int, words: int) -> str:
    """A column holds numbers unless most of its filled cells are words."""
    return "text" if words > numbers else "numbers" if numbers else "empty"
