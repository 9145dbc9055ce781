"""A file of simulation runs, split into inputs, responses and gradients."""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from .._lib.checks import Array
from .._lib.parameters import derivative_order
from .._linalg.blocks import dense
from ..surrogates._screening import counters
from ._read import read_with_gaps
from ._table import Reading, Table, column_names, listing, quoted, response_column

_COUNTER = re.compile(
    r"(?i)(run|case|sample|row|sim(ulation)?|eval(uation)?)?[ _.-]*(id|no\.?|num|number|index|#)?"
)
#: Each column of text costs another reading of the file.
_MOST_TEXT_COLUMNS = 8


@dataclass(frozen=True)
class RunsFile:
    """Cells that hold no number are NaN."""

    names: tuple[str, ...]
    X: Array
    outputs: tuple[str, ...]
    Y: Array
    G: list[Array | None]
    notices: tuple[str, ...]


def _column(wanted: str, table: Table, reading: Reading) -> int:
    if wanted in reading.text_columns and wanted not in column_names(table):
        raise ValueError(
            f"--response: the column {quoted(wanted)} holds mostly text; --missing WORD names a "
            "word that marks a failed run"
        )
    return response_column(table, wanted)


def _names(table: Table) -> list[str]:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return [re.sub(r"^'(?=[=+\-@])", "", name) for name in column_names(table)]


def _read(path: Path, wanted: Collection[str], **options: Any) -> tuple[Table, Reading]:
    """A first row that holds the wanted names is the header, whatever those look like."""
    if wanted and options.get("header") is None:
        with suppress(ValueError):
            literal: dict[str, Any] = options | {"header": True, "literal": True}
            table, reading = read_with_gaps(path, **literal)
            if set(wanted) <= set(_names(table)):
                return table, reading
    return read_with_gaps(path, **options)


def _is_counter(name: str, values: Array) -> bool:
    """Under a heading that says so, any distinct whole numbers count the runs."""
    distinct = 3 < len(values) == len(np.unique(values)) and bool((values % 1 == 0).all())
    return distinct and bool(_COUNTER.fullmatch(name) or counters(values[:, None]).size)


def _categories(path: Path, reading: Reading, options: dict[str, Any]) -> list[str]:
    """A notice for each column of text whose few words may stand for an input."""
    notices = []
    for name in reading.text_columns[:_MOST_TEXT_COLUMNS]:
        words = read_with_gaps(path, **options | {"label": name})[0].row_labels or ()
        if 1 < len(levels := list(Counter(filter(None, words)))) <= len(words) / 2:
            notices.append(
                f"the column {quoted(name)} holds the categories {listing(levels)}, and was left "
                "out. If it is an input, give each category a column of ones and zeros, or a fit "
                "of its own; if not, --exclude it"
            )
    return notices


def _paired(inputs: list[str], derivatives: list[str], prefix: str) -> list[int]:
    if len(derivatives) != len(inputs):
        raise ValueError(
            f"--gradients: {len(derivatives)} column(s) start with {quoted(prefix)}, but there are "
            f"{len(inputs)} inputs, from {quoted(inputs[0])} to {quoted(inputs[-1])}. Leave out "
            "what is no input with --exclude, which takes patterns such as 'ddrag*'"
        )
    return derivative_order(inputs, [name[len(prefix) :] for name in derivatives])


def read_runs(
    path: Path,
    responses: Sequence[str],
    prefixes: Sequence[str],
    exclude: Sequence[str],
    known: Collection[str] = (),
    **options: Any,
) -> RunsFile:
    """Every column of numbers that has no other part is an input, and the `known` ones surely are.

    `options` are the reader's.
    """
    if prefixes and len(prefixes) != len(responses):
        raise ValueError("give --gradients once for each --response, in the same order")
    table, reading = _read(path, known, **options)
    names, options = _names(table), options | {"header": reading.header, "literal": reading.literal}
    patterns = [item for item in exclude if re.search(r"[*?]", item) and item not in names]
    if plain := [item for item in exclude if item not in patterns]:
        options["exclude"] = plain
        table, reading = read_with_gaps(path, **options)
        names = _names(table)
    values, notices = np.array(dense(table.values), float), list(table.notices)
    if reading.unreadable:
        notices.append(f"a cell that is no number counts as missing, such as {reading.unreadable}")
    notices += _categories(path, reading, options)
    outputs = [_column(response, table, reading) for response in responses]
    if len(set(outputs)) < len(outputs):
        raise ValueError("--response names one column twice")
    free = [j for j in range(len(names)) if j not in outputs]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in [*names, *reading.text_columns]):
            raise ValueError(f"--exclude: no column matches {quoted(pattern)}")
        free = [j for j in free if not fnmatchcase(names[j], pattern)]
    families: dict[str, list[int]] = {}
    for prefix in sorted(set(prefixes), key=len, reverse=True):
        families[prefix] = [j for j in free if names[j].startswith(prefix)]
        if not families[prefix]:
            families[prefix] = [j for j in free if names[j].lower().startswith(prefix.lower())]
        free = sorted(set(free) - set(families[prefix]))
    counting = [j for j in free if names[j] not in known and _is_counter(names[j], values[:, j])]
    for j in counting[: len(free) - 1]:
        notices.append(
            f"left out the column {quoted(names[j])}, which only numbers the runs; if it is an "
            "input, list it in --inputs"
        )
        free.remove(j)
    if not (inputs := [names[j] for j in free]):
        raise ValueError("no column is left as an input")
    if twice := [name for name, count in Counter(inputs).items() if count > 1]:
        raise ValueError(f"several inputs are named {quoted(twice[0])}: rename or exclude them")
    G: list[Array | None] = [None] * len(outputs)
    for i, prefix in enumerate(prefixes):
        order = _paired(inputs, [names[j] for j in families[prefix]], prefix)
        G[i] = values[:, np.array(families[prefix])[order]]
    chosen = tuple(names[j] for j in outputs)
    return RunsFile(tuple(inputs), values[:, free], chosen, values[:, outputs], G, tuple(notices))


def read_points(path: Path, inputs: list[str] | int, **options: Any) -> Array:
    """The columns with these names, in this order; or for inputs without names, all so many."""
    table = _read(path, () if isinstance(inputs, int) else inputs, **options)[0]
    names, values = _names(table), np.array(dense(table.values), float)
    for notice in table.notices:
        warnings.warn(f"{path.name}: {notice}", stacklevel=1)
    if isinstance(inputs, int):
        if len(names) != inputs:
            raise ValueError(f"{path} has {len(names)} column(s) of numbers, for {inputs} input(s)")
        return values
    counts, places = Counter(names), {name: j for j, name in enumerate(names)}
    if unclear := [name for name in inputs if counts[name] != 1]:
        raise ValueError(
            f"{path} must have one column of numbers named {quoted(unclear[0])}, but has "
            f"{listing(names)}"
        )
    return values[:, [places[name] for name in inputs]]
