"""Numbers as a reader wants them: to the digits that mean something."""

import math
import numbers
import re
from collections.abc import Sequence
from typing import Any

from .._lib.checks import as_count
from .._lib.tables import TextTable

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def rounded(value: Any, digits: int = 2) -> str:
    """A number as text for a sentence, to so many significant digits. Integers stay whole.

    NaN and None, the marks of a result that was not computed, give ``(not run)``.

    >>> rounded(0.04973), rounded(1234.5), rounded(171425), rounded(-3.21e-9), rounded(2e6, 1)
    ('0.050', '1,200', '171,425', '−3.2 × 10⁻⁹', '2 × 10⁶')
    """
    digits = as_count(digits, "digits", 1)
    value = value.item() if hasattr(value, "item") else value
    if value is None or math.isnan(value):
        return "(not run)"
    if isinstance(value, numbers.Integral):
        text = f"{int(value):,}"
    elif value == 0 or math.isinf(value):
        text = f"{value + 0:g}".replace("inf", "∞")
    else:
        mantissa, power = (scientific := f"{value:.{digits - 1}e}").split("e")
        if -4 <= int(power) < 6:
            text = f"{float(scientific):,.{max(digits - 1 - int(power), 0)}f}"
        else:
            text = f"{mantissa} × 10{str(int(power)).translate(_RAISED)}"
    return text.replace("-", "−")


def in_words(value: Any) -> str:
    """A number as a sentence shows it: a setting such as 0.05 in full, and a result to two digits.

    >>> in_words(0.1), in_words(0.125), in_words(1e-5), in_words(2e-9), in_words(0.1 + 0.2)
    ('0.1', '0.125', '10⁻⁵', '2 × 10⁻⁹', '0.30')
    """
    if isinstance(value, float) and math.isfinite(value):
        for digits in (1, 2, 3):
            if float(f"{value:.{digits}g}") == value:
                return re.sub(r"^(−?)1 × ", r"\1", rounded(value, digits))
    return rounded(value)


def tex(value: Any) -> str:
    r"""A number as TeX, for the mathematics in a title or a label.

    A value with at most three significant digits is shown in full, and any other to two.

    >>> print(tex(1e-8), tex(2.5e-9), tex(1 / 3), tex(12000))
    10^{-8} 2.5 \times 10^{-9} 0.33 12{,}000
    """
    text = value if isinstance(value, str) else in_words(value)
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"^{{{power[0].translate(_LOWERED)}}}", text)
    text = re.sub(r"(?<=\d),(?=\d{3}\b)", "{,}", text)
    for plain, marked in [("−", "-"), ("×", r"\times"), ("∞", r"\infty")]:
        text = text.replace(plain, marked)
    return text


def table_to_read(
    header: Sequence[str], rows: Sequence[Sequence[Any]], digits: int | None
) -> TextTable:
    """A recorded table as pages show it. Its files keep every digit."""

    def cell(value: Any) -> Any:
        return rounded(value, digits) if digits and isinstance(value, numbers.Real) else value

    return TextTable(header, [[cell(value) for value in row] for row in rows], math=True)
