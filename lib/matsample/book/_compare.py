"""What moved between two runs of a chapter: for ``matsample book --check``, and for nbval.

A verdict's status and all words must be the same. Numbers must agree to a cell's tolerance, which
its metadata can widen, as in ``{"matsample": {"tolerance": {"rtol": 0.01}}}``.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._lib.tables import show
from ._figures import series_in
from ._notebooks import claims_in
from ._outputs import KEY, record_of
from ._prose import asked, wording

#: The tag of a cell whose output changes when the optional data sets are missing.
FETCHED = "fetched-data"
_LOWERED = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")
_NUMBER = re.compile(r"(?<![\w.])([-+]?(?:\d{1,3}(?:,\d{3})+|\d+))(?:\.(\d*))?(?:e([-+]?\d+))?")


@dataclass(frozen=True)
class Tolerance:
    """Two numbers agree if they differ by at most ``rtol`` times the old one, plus ``atol``.

    A measurement of round-off differs from one processor to the next. With a `factor`, numbers
    agree if their sizes are within it, and a figure's series is judged by its median.
    """

    rtol: float = 2e-4
    atol: float = 1e-12
    factor: float = 1

    def allows(self, new: Any, old: Any, rounding: float = 0) -> Any:
        new, old = np.asarray(new, dtype=float), np.asarray(old, dtype=float)
        agree = np.isclose(new, old, self.rtol, self.atol + rounding, equal_nan=True)
        if self.factor > 1:
            small, large = np.sort(np.abs([new, old]), axis=0)
            return agree | (large <= self.factor * small + self.atol)
        return agree


def tolerance_of(cell: Any) -> Tolerance:
    given = cell["metadata"].get(KEY, {}).get("tolerance", {})
    with suppress(AttributeError, TypeError, ValueError):
        return Tolerance(**{name: float(value) for name, value in given.items()})
    opening = "".join(cell["source"])[:50]
    raise ValueError(
        f"the cell that starts {opening!r} has the tolerance {given}, but only numbers for rtol, "
        "atol and factor are allowed"
    )


class Result(NamedTuple):
    """Something that a cell showed: a verdict, a table, a figure, a sentence's value or text."""

    kind: str
    name: str
    content: Any
    cell: Any


def _text(output: Any) -> str:
    if output.get("output_type") == "stream":
        return "".join(output["text"]) if output["name"] == "stdout" else ""
    data = output.get("data", {})
    kinds = [kind for kind in data if kind.endswith(("text/plain", "text/markdown"))]
    return "".join(data[min(kinds)]) + "\n" if kinds else ""


def results_in(cell: Any, outputs: Iterable[Any]) -> Iterator[Result]:
    text = ""
    for output in outputs:
        record = record_of(output)
        kind = record.get("kind")
        if kind in ("verdicts", "claim"):
            for claim in claims_in(record):
                yield Result("verdict", claim["id"], claim, cell)
        elif kind in ("table", "figure"):
            yield Result(kind, record["name"], record, cell)
        elif kind == "prose":
            # By expression, so that sentences can be reworded, split and moved.
            for asks, value in zip(asked(wording(cell) or ""), record["values"], strict=False):
                yield Result("value", asks.removesuffix(":"), value, cell)
        elif kind not in ("progress", "run"):
            text += _text(output)
    if text:
        yield Result("text", cell.get("id", ""), text, cell)


def _split(text: str) -> tuple[list[str], list[re.Match[str]]]:
    """The words of a text, and the numbers between them."""
    text = re.sub(r"(?: ×|\\times) 10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", "e", text)
    text = re.sub(r"\b10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", "1e", text).translate(_LOWERED)
    return _NUMBER.sub(" # ", text).split(), list(_NUMBER.finditer(text))


def _same_text(new: str, old: str, tolerance: Tolerance) -> bool:
    """A number with decimals or an exponent may also differ by a unit in its last place."""
    (new_words, new_numbers), (old_words, old_numbers) = _split(new), _split(old)

    def same(a: re.Match[str], b: re.Match[str]) -> bool:
        now, was = (float(found[0].replace(",", "")) for found in (a, b))
        units = [10.0 ** (int(n[3] or 0) - len(n[2] or "")) for n in (a, b) if n[2] or n[3]]
        return bool(tolerance.allows(now, was, rounding=1.001 * min(units, default=0)))

    return new_words == old_words and all(map(same, new_numbers, old_numbers))


def _same(new: Any, old: Any, tolerance: Tolerance) -> bool:
    if isinstance(new, str) and isinstance(old, str):
        return _same_text(new, old, tolerance)
    if isinstance(new, list) and isinstance(old, list):
        return len(new) == len(old) and all(map(_same, new, old, [tolerance] * len(new)))
    if isinstance(new, int | float) and isinstance(old, int | float):
        return bool(tolerance.allows(new, old))
    return bool(new == old)


def _change(new: Any, old: Any) -> str:
    was, now = (show(value) or "nothing" for value in (old, new))
    if was == now:
        was, now = repr(old), repr(new)
    return f"{was} is now {now}"


def _verdict(new: Any, old: Any, tolerance: Tolerance, partly: bool) -> Iterator[str]:
    if partly and any("matsample fetch" in (claim["reason"] or "") for claim in (new, old)):
        return
    if (status := new.get("status", "stated")) != old.get("status", "stated"):
        reason = f" ({new['reason']})" if status == "not-run" else ""
        yield _change(status, old.get("status", "stated")) + reason
    elif not partly and not _same(new.get("ours"), old.get("ours"), tolerance):
        yield f"our value {_change(new['ours'], old['ours'])}"


def _entries(table: Any) -> dict[tuple[str, str], Any]:
    """Each entry, by its row's number and first entry, and by its column."""
    return {
        (f"{i} ({show(row[0])})" if isinstance(row[0], str) else str(i), column): value
        for i, row in enumerate(table["rows"], 1)
        for column, value in zip(table["header"], row, strict=True)
    }


def _table(new: Any, old: Any, tolerance: Tolerance, partly: bool) -> Iterator[str]:
    now, was = _entries(new), _entries(old)
    for place in now | was:
        if partly and (place not in now or place not in was):
            continue
        if not _same(now.get(place), was.get(place), tolerance):
            yield f"row {place[0]}, {place[1]}: {_change(now.get(place), was.get(place))}"


def _points(new: list[Any], old: list[Any], tolerance: Tolerance) -> str | None:
    if any(isinstance(value, str) for value in new + old):
        return None if new == old else "has other categories"
    now, was = np.array(new, dtype=float), np.array(old, dtype=float)
    if tolerance.factor > 1 and np.isfinite(now).any() and np.isfinite(was).any():
        medians = [np.nanmedian(np.abs(values)) for values in (now, was)]
        return None if tolerance.allows(*medians) else f"its median {_change(*medians)}"
    if len(now) != len(was):
        return f"has {len(now)} points, not {len(was)}"
    if len(moved := np.flatnonzero(~tolerance.allows(now, was))):
        first = _change(new[moved[0]], old[moved[0]])
        return f"moved at {len(moved)} of {len(now)} points; at the first, {first}"
    return None


def _figure(new: Any, old: Any, tolerance: Tolerance, partly: bool) -> Iterator[str]:
    now, was = ({s[:2]: s for s in series_in(record) or []} for record in (new, old))
    for key in now | was:
        place = f"panel {key[0]!r}, series {key[1]!r}"
        if key not in now or key not in was:
            yield from [] if partly else [f"{place} is {'new' if key in now else 'gone'}"]
        elif not partly or len(now[key].x) == len(was[key].x):
            for axis in ("y", "x"):
                if found := _points(getattr(now[key], axis), getattr(was[key], axis), tolerance):
                    yield f"{place}, {axis}: {found}"
                    break


def _passage(new: str, old: str, tolerance: Tolerance, partly: bool) -> Iterator[str]:
    now, was = new.splitlines(), old.splitlines()
    if len(now) != len(was):
        now, was = [" ".join(now)], [" ".join(was)]
    for line, before in zip(now, was, strict=True):
        if not _same_text(line, before, tolerance):
            yield f"{before[:120]!r} is now {line[:120]!r}"


_JUDGES = {"verdict": _verdict, "table": _table, "figure": _figure}


def _by_key(results: Iterable[Result]) -> dict[tuple[str, str, int], Result]:
    found, seen = {}, Counter[tuple[str, str]]()
    for result in results:
        seen[result.kind, result.name] += 1
        found[result.kind, result.name, seen[result.kind, result.name]] = result
    return found


def _title(result: Result) -> str:
    if result.kind == "value":
        return f"a sentence's {' '.join(result.name.split())[:60]}"
    if result.kind != "text":
        return f"{result.kind} {result.name}"
    opening = " ".join("".join(result.cell["source"]).split())
    return f"the cell that starts {opening[:50]!r}"


def moved(new: Iterable[Result], old: Iterable[Result], other_data: bool) -> Iterator[str]:
    """A line for each difference. With `other_data`, the runs did not have the same data sets.

    A cell that depends on those is then compared in what both runs computed: the statuses, and the
    rows and series that have the same names.
    """
    now, was = _by_key(new), _by_key(old)
    for key, result in (was | now).items():
        metadata = result.cell["metadata"]
        partly = other_data and FETCHED in metadata.get("tags", [])
        if partly and result.kind in ("text", "value"):
            continue
        if key not in now or key not in was:
            if result.kind != "value":  # a sentence may come or go
                yield f"{_title(result)}: it is {'new' if key in now else 'gone'}"
            continue
        judge = _JUDGES.get(result.kind, _passage)
        found = judge(result.content, was[key].content, tolerance_of(result.cell), partly)
        yield from (f"{_title(result)}: {change}" for change in found)
