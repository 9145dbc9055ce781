"""The front door: check the options, recognise the format, and name the file in every message."""

import codecs
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._lib.checks import as_choice, as_count
from .._lib.storage import PathLike, archive_damage
from .._lib.tables import without_controls
from ._arff import read_arff
from ._arrays import read_mat, read_matrix_market, read_npy, read_npz
from ._decoding import opening
from ._delimited import read_text
from ._libsvm import is_libsvm, read_libsvm
from ._table import MOST_BYTES, Reading, ReadNotice, Table
from ._workbooks import read_parquet, read_xlsx

_READERS = {
    "text": read_text,
    "xlsx": read_xlsx,
    "parquet": read_parquet,
    "arff": read_arff,
    "mtx": read_matrix_market,
    "libsvm": read_libsvm,
    "npy": read_npy,
    "npz": read_npz,
    "mat": read_mat,
}
FORMATS = tuple(_READERS)
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"PAR1": "parquet",
    b"MATLAB 5": "mat",
    b"MATLAB 7": "mat",
}
#: Files that cannot be read, by how they start once unpacked.
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or an encrypted workbook: save it as xlsx or CSV",
    rb"<stata_dta>|[n-s][\x01\x02]\x01\x00": "a Stata file: write it with export delimited",
    rb"\$FL[23]": "an SPSS file: save it as CSV",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*": "a SAS file: export it as CSV",
    rb"RD[XA][23]\n|X\n\x00\x00": "an R data file: write it with write.csv",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or netCDF file: save the array as .npy",
    rb"ARROW1": "an Arrow file: save it as Parquet",
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "HTML or XML: save the table as CSV",
    rb'\s*(\[\s*[\[{]|\{\s*")': "JSON: save the table as CSV",
}
#: The formats in which each option means something.
_APPLIES = {
    "delimiter": ["text"],
    "decimal": ["text", "xlsx"],
    "encoding": ["text", "arff", "mtx", "libsvm"],
    "header": ["text", "xlsx"],
    "skip_rows": ["text", "xlsx"],
    "key": ["xlsx", "npz", "mat"],
}


def recognise(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise ValueError("it is empty")
    if start[:1] == b"\x80" and start[1:2] in b"\x02\x03\x04\x05":
        raise ValueError("it holds pickled Python objects, which are never loaded")
    if start.startswith(_ZIP):
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        if all(name.endswith(".npy") for name in names):
            return "npz"
        if "content.xml" in names:
            raise ValueError("it is an OpenDocument file: save it as xlsx or CSV")
        if "xl/workbook.bin" in names:
            raise ValueError("it is a binary workbook: save it as xlsx or CSV")
        if not any(name.startswith("xl/") for name in names):
            raise ValueError("it is a zip archive, but neither xlsx nor .npz: unpack it")
        return "xlsx"
    for signature, name in _SIGNATURES.items():
        if start.startswith(signature):
            return name
    start = opening(path)
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, start):
            raise ValueError(f"it is {what}")
    if re.match(rb"(?i)\s*%*MatrixMarket", start):
        return "mtx"
    if re.match(rb"(?i)(\s*%.*\n)*+\s*@relation", start):
        return "arff"
    suffix = re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower()).rpartition(".")[2]
    return suffix if suffix in _READERS else "libsvm" if is_libsvm(start) else "text"


def _damage(path: Path) -> str | None:
    """The fault of a zip archive, which a format's own library would report as something else."""
    with path.open("rb") as file:
        damage = archive_damage(file, MOST_BYTES) if file.read(4) in _ZIP else None
    return damage and f"it is a zip archive that is {damage}"


def _check_options(reading: Reading) -> None:
    if reading.delimiter is not None and (
        not isinstance(reading.delimiter, str) or len(reading.delimiter) != 1
    ):
        raise ValueError(f"delimiter must be one character, not {reading.delimiter!r}")
    if reading.decimal is not None:
        as_choice(reading.decimal, "decimal", [".", ","])
    if reading.header not in (None, True, False) or type(reading.header) is int:
        raise TypeError(f"header must be True, False or None, not {reading.header!r}")
    try:
        codecs.lookup(reading.encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding {reading.encoding!r} is not known") from None


def read_matrix(
    path: PathLike,
    *,
    format: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    key: str | None = None,
    exclude: Iterable[str | int] = (),
    drop_incomplete: bool = False,
    missing: str | float | Iterable[str | float] = (),
) -> Table:
    """Read the numbers of a file, one record a row.

    The formats are delimited text, xlsx, Parquet, ARFF, Matrix Market, LIBSVM, .npy, .npz and
    MATLAB .mat; text may be compressed. The first column of text becomes the labels. Whatever is
    left out or inferred is reported by a :class:`ReadNotice` warning. A bad cell or an ambiguous
    file raises ValueError, naming the place and the option that settles it. Nothing is unpickled.

    Parameters
    ----------
    path : path
    format : {"text", "xlsx", "parquet", "arff", "mtx", "libsvm", "npy", "npz", "mat"}, optional
    delimiter : str, optional
        One character; a space stands for any run of white space.
    decimal : {".", ","}, optional
    encoding : str, optional
    header : bool, optional
        Whether the table's first row, after `skip_rows` and any titles, names the columns.
    skip_rows : int
    key : str, optional
        The sheet or array to read, where there are several.
    exclude : iterable of str or int
        Columns to leave out, by name or by position from 1.
    drop_incomplete : bool
        Drop the records that have a missing or malformed cell.
    missing : str or float, or an iterable of them
        Codes that stand for a missing value, such as -9999. A number matches by its value.
    """
    columns = (exclude,) if isinstance(exclude, str | int) else tuple(exclude)
    skip = as_count(skip_rows, "skip_rows", 0)
    given = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    codes = tuple(str(code).strip() for code in given)
    reading = Reading(
        delimiter, decimal, encoding, header, skip, key, columns, drop_incomplete, codes
    )
    _check_options(reading)
    kind = None if format is None else as_choice(format, "format", FORMATS)
    table = read_quietly(Path(path), reading, kind)
    for notice in table.notices:
        warnings.warn(without_controls(f"{Path(path).name}: {notice}"), ReadNotice, stacklevel=2)
    return table


def read_with_gaps(
    path: Path,
    *,
    format: str | None = None,
    exclude: Iterable[str] = (),
    missing: Iterable[str] = (),
    **options: Any,
) -> tuple[Table, Reading]:
    """The table with NaN for each cell that is no number, and what else the reader saw."""
    reading = Reading(
        exclude=tuple(exclude), missing=tuple(missing), keep_incomplete=True, **options
    )
    _check_options(reading)
    return read_quietly(path, reading, format and as_choice(format, "format", FORMATS)), reading


def read_quietly(path: Path, reading: Reading, kind: str | None = None) -> Table:
    if not path.is_file():
        cause = "is not a regular file" if path.exists() else "does not exist"
        raise (IsADirectoryError if path.is_dir() else FileNotFoundError)(f"{path} {cause}")
    try:
        kind = kind or recognise(path)
        for option, kinds in _APPLIES.items():
            if getattr(reading, option) != getattr(Reading, option) and kind not in kinds:
                raise ValueError(f"the option {option} does not apply to the format {kind}")
        table = _READERS[kind](path, reading)
    except (ImportError, PermissionError, MemoryError):
        raise
    except Exception as error:  # each format's library has its own errors for a damaged file
        cause = _damage(path) or str(error)
        message = f"cannot read {path}{f' as {kind}' if kind else ''}: {cause}"
        raise ValueError(without_controls(message)) from error
    return replace(table, notices=tuple(reading.notices))
