"""The numbers that a figure draws, and how a notebook stores them beside its PDF."""

import base64
import json
import lzma
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._lib.tables import TextTable
from ._plain_text import plain_text

#: Significant digits of a coordinate: a hundred times finer than a figure can show.
_DIGITS = 5


class Series(NamedTuple):
    """The points of one curve or cloud. A coordinate is a number, a category or None."""

    panel: str
    name: str
    x: list[Any]
    y: list[Any]


#: What follows an artist's name, and then the x and the y that go by that name.
_Part = tuple[Any, ...]


def _of_line(line: Any, ax: Any) -> Iterator[_Part]:
    x, y = line.get_xydata().T
    if hasattr(line, "get_slope"):  # an endless line, as far as the panel shows it
        ends = (line.get_transform() - ax.transData).transform(line.get_xydata())
        yield "", ends[:, 0], ends[:, 1]
        return
    has_x, has_y = line.get_transform().contains_branch_seperately(ax.transData)
    if has_x and has_y:
        yield "", x, y
    elif has_x or has_y:  # a rule across the panel has only one coordinate
        yield "", x[:1] if has_x else [np.nan], y[:1] if has_y else [np.nan]


def _of_field(places: Any, **values: Any) -> Iterator[_Part]:
    """Values over a plane need more columns, so each is a series against the point's number."""
    for name, column in ({"horizontal": places[:, 0], "vertical": places[:, 1]} | values).items():
        yield name, np.arange(len(column)), column


def _of_collection(drawn: Any) -> Iterator[_Part]:
    kinds = {kind.__name__ for kind in type(drawn).__mro__}
    colours = drawn.get_array()
    if "Quiver" in kinds:
        yield from _of_field(drawn.get_offsets(), across=drawn.U, up=drawn.V)
    elif "PathCollection" in kinds:
        yield "", *np.ma.filled(drawn.get_offsets(), np.nan).T
        if colours is not None:
            yield "colour", np.arange(len(colours)), colours
    elif "QuadMesh" in kinds:
        yield from _of_matrix(colours)
    elif "TriMesh" in kinds:
        yield from _of_field(np.c_[drawn._triangulation.x, drawn._triangulation.y], colour=colours)
    elif outlines := [path.vertices for path in drawn.get_paths() if len(path.vertices)]:
        if "LineCollection" in kinds and all(len(outline) == 2 for outline in outlines):
            yield from zip(("from", "to"), *np.transpose(outlines, (2, 1, 0)), strict=True)
        elif "FillBetweenPolyCollection" in kinds:
            # An outline runs along one edge and back along the other, with a point at each turn.
            yield "from", *np.vstack([o[1 : len(o) // 2] for o in outlines]).T
            yield "to", *np.vstack([o[-2 : len(o) // 2 : -1] for o in outlines]).T
        elif "PolyCollection" in kinds and colours is not None:
            centres = [outline[:-1].mean(axis=0) for outline in outlines]
            yield from _of_field(np.add(centres, drawn.get_offsets()), colour=colours)
        else:
            yield "", *np.vstack(outlines).T


def _of_matrix(values: Any) -> Iterator[_Part]:
    if values.ndim == 2:  # and not a photograph, whose only numbers are its pixels
        yield from ((f"row {i}", np.arange(len(row)), row) for i, row in enumerate(values))


def _of_patch(patch: Any, ax: Any) -> Iterator[_Part]:
    has_x, has_y = patch.get_data_transform().contains_branch_seperately(ax.transData)
    x, y = patch.get_patch_transform().transform(patch.get_path().vertices).T
    if has_x and has_y:
        yield "", x, y
    elif has_x or has_y:  # a band across the panel
        edges, nowhere = [f(x if has_x else y) for f in (min, max)], [np.nan] * 2
        yield ("", edges, nowhere) if has_x else ("", nowhere, edges)


def _drawn(ax: Any) -> Iterator[tuple[Any, Iterator[_Part]]]:
    """Each artist of a panel that shows data, with its points."""
    bars = [group for group in ax.containers if hasattr(group, "datavalues")]
    for group in bars:
        x, y = np.reshape([bar.get_center() for bar in group], (-1, 2)).T
        upright = group.orientation == "vertical"
        yield group, iter([("", x, group.datavalues) if upright else ("", group.datavalues, y)])
    in_bars = {bar for group in bars for bar in group}
    yield from ((line, _of_line(line, ax)) for line in ax.lines)
    yield from ((drawn, _of_collection(drawn)) for drawn in ax.collections)
    yield from ((image, _of_matrix(image.get_array())) for image in ax.images)
    yield from ((patch, _of_patch(patch, ax)) for patch in ax.patches if patch not in in_bars)


def _name(artist: Any) -> str:
    """Its label. One that starts with an underscore names a series, but stays off the legend."""
    if hasattr(artist, "datavalues") and len(artist) and (first := _name(artist[0])):
        return first  # a histogram has its label on its first bar
    label = str(artist.get_label() or "")
    automatic = label.startswith(("_child", "_container", "_nolegend")) or not label
    return "" if automatic else plain_text(label.removeprefix("_"))


def _coordinates(values: Any, axis: Any, part: str) -> list[Any]:
    values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    if hasattr(axis.units, "_mapping") and part != "colour":  # an axis of categories
        ticks = dict(zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True))
        if all(value in ticks for value in values):
            return [plain_text(ticks[value].get_text()) for value in values]
    finite, digits = values[np.isfinite(values)], _DIGITS
    if finite.size and (spread := np.ptp(finite)) > 1e-9 * (size := np.abs(finite).max()):
        digits += max(int(np.log10(size / spread)), 0)  # the leading digits that all points share
    return [_short(value, digits) for value in values.tolist()]


def _short(value: float, digits: int) -> float | int | None:
    if not math.isfinite(value):
        return None
    if not (value.is_integer() and abs(value) < 1e15):
        value = float(f"{value:.{digits}g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _distinct(names: list[str]) -> list[str]:
    """The names, with a number after those that repeat."""
    totals, seen = Counter(names), Counter[str]()
    return [f"{n} {seen.update([n]) or seen[n]}" if totals[n] > 1 else n for n in names]


def series_of(figure: Any) -> list[Series]:
    """All that a figure draws. A panel goes by its label, or else by its title or its y axis."""
    axes = [inner for ax in figure.axes for inner in (ax, *ax.child_axes)]
    axes = [ax for ax in axes if ax.get_label() != "<colorbar>" and ax.name != "3d"]
    axes = [ax for ax in axes if hasattr(ax, "get_title")]  # which a secondary axis has not
    titles = (
        ax.get_label() or ax.get_title() or ax.get_title("left") or ax.get_ylabel() or "panel"
        for ax in axes
    )
    found = []
    for ax, panel in zip(axes, _distinct(list(map(plain_text, titles))), strict=True):
        # The artists of an error bar or a stem have their group's label.
        groups = {part: group for group in ax.containers for part in group.get_children()}
        drawn = [
            (_name(groups.get(artist, artist)), [part for part in parts if len(part[1])])
            for artist, parts in _drawn(ax)
            if not hasattr(artist, "get_visible") or artist.get_visible()
        ]
        parts = [(", ".join(filter(None, (name, p[0]))), *p) for name, own in drawn for p in own]
        names = _distinct([part[0] or "series" for part in parts])
        for name, (_, part, x, y) in zip(names, parts, strict=True):
            points = _coordinates(x, ax.xaxis, part), _coordinates(y, ax.yaxis, part)
            found.append(Series(panel, name, *points))
    return found


def tidy(series: list[Series]) -> TextTable:
    rows = [[s.panel, s.name, x, y] for s in series for x, y in zip(s.x, s.y, strict=True)]
    return TextTable(["panel", "series", "x", "y"], rows)


def _packed(content: bytes) -> str:
    filters = [{"id": lzma.FILTER_LZMA2, "preset": 6, "dict_size": 1 << 21, "pb": 0}]
    return base64.b64encode(lzma.compress(content, filters=filters)).decode()


def packed(pdf: bytes, series: list[Series]) -> dict[str, str]:
    """The parts of a figure's record, compressed because the notebooks store them."""
    numbers = json.dumps(series, separators=(",", ":")).encode()
    return {"pdf.xz": _packed(pdf), "series.xz": _packed(numbers)}


def pdf_in(record: dict[str, Any]) -> bytes:
    if "pdf" in record:  # as earlier versions stored it
        return base64.b64decode(record["pdf"])
    return lzma.decompress(base64.b64decode(record["pdf.xz"]))


def series_in(record: dict[str, Any]) -> list[Series] | None:
    """None for the record of an earlier version, which kept no numbers."""
    if "series.xz" not in record:
        return None
    return [Series(*s) for s in json.loads(lzma.decompress(base64.b64decode(record["series.xz"])))]
