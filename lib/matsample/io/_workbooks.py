"""Excel workbooks and Parquet files, through the optional ``formats`` packages."""

import re
import warnings
import zipfile
from collections.abc import Container, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias

from .._lib.resources import require
from ._cells import table_from_rows
from ._records import table_from_columns
from ._spelling import figure, is_number
from ._table import (
    DROP_OPTION,
    MOST_BYTES,
    MOST_ENTRIES,
    Column,
    Reading,
    Row,
    Table,
    check_size,
)

#: A cell's row and column, from 1.
Place: TypeAlias = tuple[int, int]

#: The end of a formula that has no value. Some writers store zero, and ask for a calculation.
_NO_VALUE = re.compile(rb"(</(\w+:)?f>|<(\w+:)?f\b[^>]*/>)\s*(</|<(\w+:)?v\s*(/>|></))")
_ZERO_VALUE, _OTHER_VALUE = rb"</f><v>0</v>", re.compile(rb"</f><v>(?!0<)")


def _text(value: Any, decimal: str | None) -> str:
    """A cell as text. A stored number is spelt so that it can be read in one way only."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    found = figure(repr(value))
    return (repr(value) + "0" * bool(found and found.is_ambiguous())).replace(".", decimal or ".")


def _rows(sheet: Any, reading: Reading, blank: Container[Place] = ()) -> Iterator[Row]:
    sheet.reset_dimensions()  # the declared size can be wrong either way
    rows = (
        (
            number,
            [
                "" if (number, j) in blank else _text(v, reading.decimal)
                for j, v in enumerate(values, 1)
            ],
        )
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1)
        if number > reading.skip_rows and any(value is not None for value in values)
    )
    head = list(islice(rows, 200))
    width = max((len(cells) for _, cells in head), default=0)
    for number, cells in chain(head, rows):  # a sheet leaves out the blanks that end a row
        yield number, cells + [""] * (width - len(cells))


def _has_numbers(sheet: Any, reading: Reading) -> bool:
    return any(is_number(cell.strip()) for _, cells in _rows(sheet, reading) for cell in cells)


def _placeholders(archive: zipfile.ZipFile) -> list[Any]:
    """The values that stand in this workbook for a formula that was never calculated."""
    parts = archive.namelist()
    workbook = b"".join(archive.read(name) for name in parts if name.endswith("workbook.xml"))
    if b"purl.oclc.org/ooxml" in workbook:
        raise ValueError("it is a Strict Open XML workbook: save it as an ordinary xlsx, or as CSV")
    sheets = [archive.read(name) for name in parts if name.startswith("xl/worksheets/")]
    zeros = b'fullCalcOnLoad="1"' in workbook and any(_ZERO_VALUE in xml for xml in sheets)
    if zeros and not any(map(_OTHER_VALUE.search, sheets)):
        return [None, 0]
    return [None] if any(map(_NO_VALUE.search, sheets)) else []


def _uncalculated(values: Any, formulas: Any, placeholders: list[Any]) -> dict[Place, str]:
    """The cells of one sheet, read in both ways, whose formula has no value, with their names."""
    values.reset_dimensions()
    formulas.reset_dimensions()
    pairs = zip(chain.from_iterable(values.rows), chain.from_iterable(formulas.rows), strict=True)
    return {
        (cell.row, cell.column): cell.coordinate
        for cell, formula in pairs
        if formula.data_type == "f" and cell.value in placeholders and cell.data_type != "str"
    }


def read_xlsx(path: Path, reading: Reading) -> Table:
    openpyxl = require("openpyxl", "formats", "reading xlsx")
    with zipfile.ZipFile(path) as archive:
        check_size(sum(part.file_size for part in archive.infolist()), MOST_BYTES, "unpacked bytes")
        placeholders = _placeholders(archive)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it cannot keep
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        formulas = openpyxl.load_workbook(file, read_only=True) if placeholders else None
        lacking = {
            name: _uncalculated(sheet, formulas[name], placeholders) if formulas else {}
            for name, sheet in sheets.items()
        }
        filled = [name for name, sheet in sheets.items() if _has_numbers(sheet, reading)]
        name = reading.choose(list(sheets), filled or [n for n in sheets if lacking[n]], "sheet")
        if cells := [cell for (row, _), cell in lacking[name].items() if row > reading.skip_rows]:
            fault = f"{len(cells)} formula(s), from cell {cells[0]} on, have no stored value"
            if not (filled and (reading.exclude or reading.drop_incomplete)):
                raise ValueError(
                    f"{fault}: open the workbook in a spreadsheet and save it. With --exclude "
                    f"(exclude=) or {DROP_OPTION}, such cells are read as empty"
                )
            reading.notices.append(f"{fault}, and were read as empty")
        return table_from_rows(_rows(sheets[name], reading, lacking[name]), reading)


def sheet_rows(path: Path) -> list[Row]:
    """Every cell of a workbook's only filled sheet. A formula without a value stays as its text."""
    openpyxl = require("openpyxl", "formats", "reading xlsx")
    with zipfile.ZipFile(path) as archive:
        check_size(sum(part.file_size for part in archive.infolist()), MOST_BYTES, "unpacked bytes")
        is_calculated = not _placeholders(archive)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(file, read_only=True, data_only=is_calculated)
        sheets = [rows for sheet in book.worksheets if (rows := list(_rows(sheet, Reading())))]
    if len(sheets) > 1:
        sheets = [rows for rows in sheets if any(is_number(c) for _, cells in rows for c in cells)]
    if len(sheets) != 1:
        raise ValueError(f"it must have one sheet with numbers, not {len(sheets)}")
    return sheets[0]


def parquet_rows(path: Path) -> list[Row]:
    table = require("pyarrow.parquet", "formats", "reading Parquet").read_table(path)
    records = ([_text(value, None) for value in row.values()] for row in table.to_pylist())
    return [
        (0, [name.replace("__index_level_0__", "") for name in table.column_names]),
        *enumerate(records, 1),
    ]


def read_parquet(path: Path, reading: Reading) -> Table:
    arrow = require("pyarrow", "formats", "reading Parquet")
    with require("pyarrow.parquet", "formats", "reading Parquet").ParquetFile(path) as file:
        about = file.metadata
        check_size(about.num_rows * about.num_columns, MOST_ENTRIES, "cells")
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_size(size, 4 * MOST_BYTES, "unpacked bytes")
        table = file.read()
    if not table.num_rows:
        raise ValueError("it is empty")
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    tests = ("is_integer", "is_floating", "is_decimal", "is_boolean")
    columns, values, labelled = [], [], any(isinstance(name, str) for name in index)
    for name, data in zip(table.column_names, table.columns, strict=True):
        if data.null_count == len(data):
            columns.append(Column(name, "empty"))
        elif name not in index and any(getattr(arrow.types, t)(data.type) for t in tests):
            columns.append(Column(name, "numbers"))
            values.append(data.cast("float64", safe=False).to_numpy())
        else:
            wanted = name == reading.label if reading.label else name in index or not labelled
            labels = ["" if v is None else str(v) for v in data.to_pylist()] if wanted else None
            columns.append(Column(name, "text", labels))
            labelled = True
    return table_from_columns(columns, values, reading)
