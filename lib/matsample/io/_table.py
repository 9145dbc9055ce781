"""What every reader shares: its options, its limits and its result."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from .._lib.checks import Indices
from .._lib.tables import without_controls

#: The limits of docs/files.md. A memory-mapped .npy file has none.
MOST_BYTES = 1 << 30
MOST_ENTRIES = 250_000_000
MOST_SPARSE_SIDE = 50_000_000
MOST_NAMED_COLUMNS = 200_000

DROP_OPTION = "--drop-incomplete (drop_incomplete=True)"

#: A row's number in the file, from 1, and its cells.
Row: TypeAlias = tuple[int, list[str]]


class ReadNotice(UserWarning):
    """Part of a file was left out, or something about it was inferred."""


@dataclass(frozen=True, eq=False)
class Table:
    """The numbers of a file, one record a row.

    Attributes
    ----------
    values : (m, n) ndarray or sparse array
        Sparse if the file is, and memory-mapped for an .npy file above 256 MiB.
    row_labels : tuple of str, or None
    column_labels : tuple of str, or None
    records : (m,) ndarray
        Each row's record number in the file, from 0. It has gaps where records were dropped.
    notices : tuple of str
        What was left out or inferred.
    file_rows : (m,) ndarray or None
        Where each record starts, from 1: the line of a text file, or the row of a sheet or array.
    file_columns : tuple of int, or None
        Each column's position in the file, from 1. None stands for all of them, in order.
    """

    values: Any
    row_labels: tuple[str, ...] | None
    column_labels: tuple[str, ...] | None
    records: Indices = field(repr=False)
    notices: tuple[str, ...]
    file_rows: Indices | None = field(default=None, repr=False)
    file_columns: tuple[int, ...] | None = field(default=None, repr=False)


def _positions(table: Table) -> Sequence[int]:
    return table.file_columns or range(1, np.shape(table.values)[1] + 1)


def column_names(table: Table) -> list[str]:
    return list(table.column_labels or (f"column {j}" for j in _positions(table)))


def response_column(table: Table, wanted: str | int) -> int:
    """By name, or else by position in the file from 1, as for `exclude`."""
    names, name = column_names(table), tidy([str(wanted)])[0]
    if names.count(name) > 1:
        raise ValueError(f"--response: several columns are named {quoted(name)}")
    if name in names:
        return names.index(name)
    if name.isdecimal() and int(name) in _positions(table):
        return _positions(table).index(int(name))
    if len(alike := [j for j, n in enumerate(names) if n.casefold() == name.casefold()]) == 1:
        return alike[0]
    raise ValueError(
        f"--response: there is no column {quoted(name)} of numbers, only {listing(names)}"
    )


@dataclass
class Reading:
    """The options of one call of ``read_matrix``, and the notices it has gathered."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    key: str | None = None
    exclude: tuple[str | int, ...] = ()
    drop_incomplete: bool = False
    missing: tuple[str, ...] = ()
    notices: list[str] = field(default_factory=list)
    #: Whether a cell that is no number becomes NaN, as a failed run's does.
    keep_incomplete: bool = False
    #: Whether the first row names the columns exactly as it stands, as in a design of our own.
    literal: bool = False
    #: The column of text that gives the labels, if not the first.
    label: str | None = None
    #: The first cell that is neither a number nor blank, and the names of the columns of text.
    unreadable: str = ""
    text_columns: list[str] = field(default_factory=list)

    def missing_values(self) -> list[float]:
        """Those codes for a missing value that are numbers."""
        values = []
        for code in self.missing:
            with suppress(ValueError):
                values.append(float(re.sub(r",(?!\d{3}$)", ".", code)))
        return values

    def choose(self, names: Sequence[str], candidates: Sequence[str], what: str) -> str:
        """The sheet or array to read: the one asked for, or else the only candidate."""
        if self.key is not None:
            if self.key not in names:
                raise ValueError(f"it has no {what} {self.key!r}, only {listing(names)}")
            return self.key
        if not candidates:
            raise ValueError(f"it has no {what} that holds a table of numbers")
        if len(candidates) > 1:
            raise ValueError(
                f"it has several {what}s ({listing(candidates)}): choose one with --key (key=)"
            )
        if len(names) > 1:
            self.notices.append(
                f"read the {what} {quoted(candidates[0])}; --key (key=) picks another"
            )
        return candidates[0]

    def kept_columns(self, names: Sequence[str | None]) -> list[int]:
        """The positions that `exclude` leaves. A name wins over a position that is spelt alike."""
        gone: set[int] = set()
        for item in self.exclude:
            wanted = tidy([item])[0] if isinstance(item, str) else item
            named = {j for j, name in enumerate(names) if name == wanted}
            if not named and not (str(item).isdecimal() and 1 <= int(item) <= len(names)):
                raise ValueError(f"exclude: there is no column {item!r}")
            gone |= named or {int(item) - 1}
        return [j for j in range(len(names)) if j not in gone]

    def complete_rows(self, bad: Any, describe: Callable[[int], tuple[str, str]]) -> Indices:
        """The rows that are not `bad`, if the user has agreed to lose the others.

        `describe` gives the fault of a row, and any remedy that loses fewer records.
        """
        if self.keep_incomplete:
            faults = (describe(i)[0] for i in np.flatnonzero(bad)[:100].tolist())
            self.unreadable = next((f for f in faults if not f.endswith("is missing")), "")
            return np.arange(len(bad))
        if bad.any():
            (fault, remedy), count = describe(int(bad.argmax())), int(bad.sum())
            if bad.all():
                remedy = remedy or "--exclude (exclude=) leaves a column out"
                raise ValueError(f"{fault}. No record is complete; {remedy}")
            if not self.drop_incomplete:
                dropping = f"{DROP_OPTION} drops the {count} such row(s) of {len(bad)}"
                raise ValueError(f"{fault}. {'; or '.join(filter(None, [remedy, dropping]))}")
            self.notices.append(f"dropped {count} incomplete row(s); the first: {fault}")
        return np.flatnonzero(~bad)


@dataclass
class Column:
    """One column of a file."""

    name: str | None
    kind: str  # "numbers", "text" or "empty"
    labels: Sequence[str] | None = None


def tidy(names: Sequence[str]) -> Sequence[str]:
    """Names without padding or control characters, and with each accent joined to its letter."""
    joined = "".join(names)
    if joined.isascii():  # the usual case, and there may be millions
        codes = np.frombuffer(joined.encode(), np.uint8)
        if codes.min(initial=32) >= 32 and codes.max(initial=0) < 127:
            return list(map(str.strip, names)) if " " in joined else names
    elif joined.isprintable() and unicodedata.is_normalized("NFC", joined):
        return list(map(str.strip, names))
    names = [unicodedata.normalize("NFC", name.strip()).replace("\r\n", "\n") for name in names]
    return list(map(without_controls, names))


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listing(items: Sequence[str], show: Callable[[str], str] = quoted) -> str:
    more = f" and {len(items) - 8} more" if len(items) > 8 else ""
    return ", ".join(map(show, items[:8])) + more


def check_size(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise ValueError(f"it has {count:,} {what}, above the limit of {limit:,}")
