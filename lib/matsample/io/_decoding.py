"""From the bytes of a text file, gzipped or not, to its lines."""

import codecs
import gzip
import io
import re
from pathlib import Path
from typing import TextIO

from ._table import MOST_BYTES, Reading, check_size

GZIP = b"\x1f\x8b"
_OPTION = "--encoding (encoding=)"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]


def _content(path: Path) -> bytes:
    check_size(path.stat().st_size, MOST_BYTES, "bytes")
    data = path.read_bytes()
    if not data.startswith(GZIP):
        return data
    # The trailer gives the size of the last member modulo 2^32, so it can only understate.
    size = int.from_bytes(data[-4:], "little")
    if size > MOST_BYTES and size < 1100 * len(data):  # deflate packs 1032 to 1 at most
        check_size(size, MOST_BYTES, "bytes when unpacked, if it is not cut short")
    with gzip.open(io.BytesIO(data)) as file:
        data = file.read(MOST_BYTES + 1)
    check_size(len(data), MOST_BYTES, "bytes or more when unpacked")
    return data


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _code_page(data: bytes) -> str:
    """Western text has its accents among ASCII letters; other scripts have long high runs."""
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    if 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > len(
        re.findall(rb"[\x80-\xff]", sample)
    ):
        from charset_normalizer import from_bytes

        if (best := from_bytes(sample, cp_isolation=_CODE_PAGES).best()) is not None:
            return best.encoding
    return next(name for name in ("cp1252", "cp1250", "mac-roman") if _decodes(data, name))


def _encoding(data: bytes, reading: Reading) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(len(data[:4096]) // 8, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    if even + odd:
        raise ValueError("it is neither text nor one of the binary formats that can be read")
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    name = _code_page(data)
    reading.notices.append(
        f"it is not UTF-8 and was read as {name}; if names look wrong, give {_OPTION}"
    )
    return name


def open_text(path: Path, reading: Reading) -> TextIO:
    data = _content(path)
    encoding = reading.encoding or _encoding(data, reading)
    if not _decodes(data, encoding):
        raise ValueError(f"it is not valid {encoding} text: give its {_OPTION}")
    if codecs.lookup(encoding).name == "utf-8":
        encoding, data = "utf-8-sig", data.removesuffix(b"\x1a")  # DOS marks the end of a file
    return io.TextIOWrapper(io.BytesIO(data), encoding)
