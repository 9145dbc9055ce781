"""A file that specifies a model's inputs, one a row. Nothing in it is guessed at or left out."""

import csv
import io
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.stats

from .._lib.tables import without_controls
from .._lib.warning import warn
from .._linalg.blocks import dense
from ._decoding import open_text
from ._read import read_quietly, recognise
from ._spelling import figure, is_number
from ._table import Reading, Row, column_names, listing, quoted, tidy
from ._workbooks import parquet_rows, sheet_rows

_HEADINGS = {
    "name": ("name", "names", "input", "inputs", "parameter", "variable", "label"),
    "distribution": ("distribution", "distributiontype", "dist", "type", "kind", "law", "pdf"),
    "lower": ("lower", "low", "lo", "min", "minimum", "lb", "lowerbound", "from"),
    "upper": ("upper", "high", "hi", "max", "maximum", "ub", "upperbound", "to"),
    "std": ("std", "sd", "stdev", "stddev", "standarddeviation"),
    "location": ("location", "loc"),
    "unit": ("unit", "units"),
    "note": ("note", "notes", "description", "comment", "comments"),
} | {name: (name,) for name in ("mean", "mu", "sigma", "mode", "shape", "scale", "alpha", "beta")}
_TEXTS = ("name", "distribution", "unit", "note")
_POSITIVE = ("std", "sigma", "shape", "scale", "alpha", "beta")
_ALIASES = {"gaussian": "normal", "triangle": "triangular"}


class Input(NamedTuple):
    """A SciPy distribution, and what the file said of it."""

    marginal: Any
    kind: str
    parameters: dict[str, float]
    remark: str


def _normal(mean: float, std: float, lower: float = -math.inf, upper: float = math.inf) -> Any:
    if np.isinf([lower, upper]).all():
        return scipy.stats.norm(mean, std)
    return scipy.stats.truncnorm((lower - mean) / std, (upper - mean) / std, mean, std)


def _lognormal(mean: float, std: float) -> Any:
    variance = math.log1p((std / mean) ** 2)
    return scipy.stats.lognorm(variance**0.5, scale=mean * math.exp(-variance / 2))


def _triangular(lower: float, mode: float, upper: float) -> Any:
    if not lower <= mode <= upper:
        raise ValueError(f"the mode {mode:g} must lie between lower and upper")
    return scipy.stats.triang((mode - lower) / (upper - lower), lower, upper - lower)


def _gumbel(mean: float, std: float) -> Any:
    scale = std * 6**0.5 / math.pi
    return scipy.stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def _weibull(mean: float, std: float) -> Any:
    def excess(shape: float) -> float:
        moments = math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)
        return moments - math.log1p((std / mean) ** 2)

    if not 1e-4 < std / mean < 100:
        raise ValueError(
            "std must lie between 1e-4 and 100 times the mean; or give shape and scale"
        )
    shape = scipy.optimize.brentq(excess, 0.05, 1e5)
    return scipy.stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))


def _beta(mean: float, std: float, lower: float, upper: float) -> Any:
    share, total = (mean - lower) / (upper - lower), (mean - lower) * (upper - mean) / std**2 - 1
    if total <= 0:
        raise ValueError("no beta distribution between lower and upper has this mean and std")
    return scipy.stats.beta(share * total, (1 - share) * total, lower, upper - lower)


#: Each distribution's ways to be given: the columns that it needs, and then those that it may have.
_FORMS: dict[str, dict[str, Callable[..., Any]]] = {
    "uniform": {"lower upper": lambda lower, upper: scipy.stats.uniform(lower, upper - lower)},
    "loguniform": {"lower upper": lambda lower, upper: scipy.stats.loguniform(lower, upper)},
    "normal": {
        "mean std; lower upper": _normal,
        "mu sigma; lower upper": lambda mu, sigma, **ends: _normal(mu, sigma, **ends),
        "mean sigma; lower upper": lambda mean, sigma, **ends: _normal(mean, sigma, **ends),
    },
    "lognormal": {
        "mean std": _lognormal,
        "mu sigma": lambda mu, sigma: scipy.stats.lognorm(sigma, scale=math.exp(mu)),
    },
    "triangular": {"lower mode upper": _triangular},
    "gumbel": {
        "location scale": lambda location, scale: scipy.stats.gumbel_r(location, scale),
        "mean std": _gumbel,
    },
    "weibull": {
        "shape scale; location": lambda shape, scale, location=0: scipy.stats.weibull_min(
            shape, location, scale
        ),
        "mean std": _weibull,
    },
    "beta": {
        "alpha beta lower upper": lambda alpha, beta, lower, upper: scipy.stats.beta(
            alpha, beta, lower, upper - lower
        ),
        "mean std lower upper": _beta,
    },
}


def _plain(text: str) -> str:
    return "".join(filter(str.isalnum, text)).casefold()


def _meaning(heading: str) -> str | None:
    return next((key for key, words in _HEADINGS.items() if _plain(heading) in words), None)


def _kind(word: str, given: dict[str, float]) -> str:
    usual = "normal" if {"std", "sigma"} & set(given) else "triangular" if "mode" in given else ""
    kind = _ALIASES.get(_plain(word), _plain(word)) if word else usual or "uniform"
    if kind not in _FORMS:
        raise ValueError(f"the distribution {quoted(word)} is not one of {', '.join(_FORMS)}")
    return kind


def _marginal(kind: str, given: dict[str, float]) -> Any:
    logged = {"loguniform": "lower", "lognormal": "mean", "weibull": "mean"}.get(kind)
    for key in (key for key in given if key in (*_POSITIVE, logged) and given[key] <= 0):
        raise ValueError(f"a {kind} input needs a positive {key}, not {given[key]:g}")
    if (low := given.get("lower", -math.inf)) >= (high := given.get("upper", math.inf)):
        raise ValueError(f"lower must be below upper, but they are {low:g} and {high:g}")
    for form, make in _FORMS[kind].items():
        needed, allowed = set(form.partition(";")[0].split()), set(form.replace(";", "").split())
        if needed <= set(given) <= allowed:
            return make(**given)
    ways = "; or ".join(form.partition(";")[0].replace(" ", ", ") for form in _FORMS[kind])
    raise ValueError(f"a {kind} input needs {ways}. This row has {', '.join(given) or 'no number'}")


def _text_rows(path: Path) -> list[Row]:
    lines = open_text(path, Reading()).readlines()
    lines = ["" if re.match(r"(?i)#( |$)|sep=.$", line) else line for line in lines]
    first = next(filter(str.strip, lines), "")
    if not (marks := [mark for mark in "\t;,|" if mark in first]):
        words = (re.findall(r'"([^"]*)"|(\S+)', line) for line in lines)
        return [(i, ["".join(word) for word in row]) for i, row in enumerate(words, 1)]
    text = "".join(line or "\n" for line in lines)
    reader = csv.reader(io.StringIO(text), delimiter=marks[0], skipinitialspace=True)
    return [(reader.line_num, row) for row in reader]


def _rows(path: Path) -> list[Row]:
    """The rows that are not empty, padded to one width, and without any empty column."""
    if (kind := recognise(path)) in ("text", "libsvm"):
        rows = _text_rows(path)
    elif kind in ("xlsx", "parquet"):
        rows = sheet_rows(path) if kind == "xlsx" else parquet_rows(path)
    else:  # these formats hold only numbers
        table = read_quietly(path, Reading())
        cells = [[repr(value) for value in row] for row in dense(table.values).tolist()]
        rows = [(0, column_names(table))] * bool(table.column_labels) + [*enumerate(cells, 1)]
    rows = [(line, list(tidy(cells))) for line, cells in rows if any(map(str.strip, cells))]
    filled = sorted({j for _, cells in rows for j, cell in enumerate(cells) if cell})
    return [(line, ["".join(cells[j : j + 1]) for j in filled]) for line, cells in rows]


def _with_meanings(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """What each column means, and the rows of the inputs."""
    if not rows:
        raise ValueError("it is empty")
    header, first_column = rows[0][1], [cells[0] for _, cells in rows[1:]]
    if not any(map(_meaning, header[1:])):
        if len(rows) > 2 and all(map(_meaning, first_column)):  # each input has a column
            lines = list(zip(*(cells for _, cells in rows), strict=True))[1:]
            return _with_meanings([(0, ["name", *first_column]), *((0, [*c]) for c in lines)])
        if len(header) in (2, 3) and any(map(is_number, header[-2:])):
            return ["name", "lower", "upper"][-len(header) :], rows
    meanings = [_meaning(heading) or "" for heading in header]
    if (
        not meanings[0]
        and "name" not in meanings
        and not any(map(is_number, first_column[:1] * bool(header[0])))
    ):
        meanings[0] = "name"
    if unknown := [
        heading or "unnamed" for heading, m in zip(header, meanings, strict=True) if not m
    ]:
        raise ValueError(
            f"the column(s) {listing(unknown)} would not be used. It must have a row for each "
            f"input, under headings from: {', '.join(_HEADINGS)}. A comment starts with '# '"
        )
    if twice := [
        h for h, meaning in zip(header, meanings, strict=True) if meanings.count(meaning) > 1
    ]:
        raise ValueError(f"the columns {listing(twice)} mean the same")
    if len(rows) == 1:
        raise ValueError("it has no row below its header")
    for heading in header:
        if _plain(heading) in ("type", "dist"):  # these could mean a data type or a distance
            warn(f"the column {quoted(heading)} is taken to name each input's distribution")
    return meanings, rows[1:]


def _number(cell: str, key: str, decimals: set[str]) -> float | None:
    """None for a blank, and for an infinite bound. `decimals` are the marks that the file shows."""
    if not cell or (key, cell.lower().lstrip("+")) in (("lower", "-inf"), ("upper", "inf")):
        return None
    if (found := figure(cell)) is None or found.dress:
        raise ValueError(f"{key} is {quoted(cell)}, which is not a plain number")
    mark = found.decimals if len(found.decimals) == 1 else "," if decimals == {","} else "."
    if found.is_ambiguous() and (len(decimals) > 1 or ("," in cell and not decimals)):
        raise ValueError(f"{key} is {quoted(cell)}, whose mark may be a decimal one or a group's")
    if not math.isfinite(value := found.value(mark)):
        raise ValueError(f"{key} is {quoted(cell)}, which is too large")
    return value


def _inputs(path: Path) -> dict[str, Input]:
    meanings, rows = _with_meanings(_rows(path))
    records = [(line, dict(zip(meanings, cells, strict=True))) for line, cells in rows]
    figures = (figure(cell) for _, row in records for key, cell in row.items() if key not in _TEXTS)
    decimals, inputs = {f.decimals for f in figures if f and len(f.decimals) == 1}, {}
    for i, (line, row) in enumerate(records, 1):
        name = row.get("name", f"x{i}")
        try:
            if not name or name in inputs:
                raise ValueError("each input needs a name of its own")
            numbers = {k: _number(cell, k, decimals) for k, cell in row.items() if k not in _TEXTS}
            given = {key: value for key, value in numbers.items() if value is not None}
            kind = _kind(row.get("distribution", ""), given)
            remark = "; ".join(filter(None, [row.get("unit"), row.get("note")]))
            inputs[name] = Input(_marginal(kind, given), kind, given, remark)
        except (ValueError, OverflowError) as error:
            raise ValueError(
                f"row {line}, " * bool(line) + f"input {quoted(name)}: {error}"
            ) from None
    return inputs


def read_inputs(path: Path) -> dict[str, Input]:
    """Each input by its name; docs/commands.md has the layout."""
    if not path.is_file():
        raise FileNotFoundError(f"{path} does not exist, or is not a regular file")
    try:
        return _inputs(path)
    except (ImportError, PermissionError, MemoryError, Warning):
        raise
    except Exception as error:  # each format's library has its own errors for a damaged file
        raise ValueError(without_controls(f"{path}: {error}")) from error


def read_ranges(path: Path) -> dict[str, Any]:
    """Each input's SciPy distribution."""
    return {name: found.marginal for name, found in read_inputs(path).items()}
