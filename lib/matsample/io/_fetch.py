"""Downloading the data sets that do not ship. Nothing else in the package uses the network."""

import gzip
import itertools
import logging
import os
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from .._lib.checks import as_choice
from .._lib.storage import PathLike, atomic_write
from ._datasets import SOURCES, data_folder, matrix_in
from ._table import check_size

FETCHED = tuple(name for name, source in SOURCES.items() if source.downloads)
_MOST_MEMBER_BYTES = 1 << 27


def _member(archive: Path, name: str) -> bytes:
    """One file of a zip or tar archive. No path in the archive is ever written to."""
    if zipfile.is_zipfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            for part in zipped.infolist():
                if PurePosixPath(part.filename).name == name:
                    check_size(part.file_size, _MOST_MEMBER_BYTES, "bytes")
                    return zipped.read(part)
    elif tarfile.is_tarfile(archive):
        with tarfile.open(archive) as tar:
            for entry in tar:
                if PurePosixPath(entry.name).name == name and (file := tar.extractfile(entry)):
                    check_size(entry.size, _MOST_MEMBER_BYTES, "bytes")
                    return file.read()
    raise ValueError(f"the download is not an archive that holds {name}")


def _place(content: bytes, path: Path) -> None:
    """A different file of that name may be a damaged download or the user's own, so it is kept."""
    if path.is_file() and path.read_bytes() == content:
        return
    if os.path.lexists(path):
        names = (path.with_name(f"{path.name}.kept-{i}") for i in itertools.count(1))
        kept = path.rename(next(name for name in names if not os.path.lexists(name)))
        logging.getLogger(__name__).warning("%s was not the data set, and is now %s", path, kept)
    with atomic_write(path) as target:
        target.write(content)


def _download(name: str, folder: Path, places: Iterable[tuple[str, str | None]]) -> None:
    """Download to a scratch folder, and move the files into place only if the matrix is right."""
    import pooch

    source = SOURCES[name]
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        for file, (url, member) in zip(source.files, places, strict=True):
            download = scratch / "download"
            pooch.HTTPDownloader(timeout=60)(url, str(download), None)
            data = download.read_bytes() if member is None else _member(download, member)
            (scratch / file).write_bytes(gzip.compress(data, 3) if file.endswith(".gz") else data)
        matrix_in(scratch, name)
        for file in source.files:
            _place((scratch / file).read_bytes(), folder / file)


def _download_from_any(name: str, folder: Path, mirror: str | None) -> list[str]:
    """Try each form of the addresses, and return what went wrong if none gives the data set."""
    source, errors = SOURCES[name], []
    members = (
        member or file for file, (_, member) in zip(source.files, source.downloads, strict=True)
    )
    forms = [tuple((source.bundle, member) for member in members)] if source.bundle else []
    for places in [*forms, source.downloads]:
        if mirror is not None:
            places = tuple(
                (mirror.rstrip("/") + urlsplit(url).path, inner) for url, inner in places
            )
        try:
            _download(name, folder, places)
            return []
        except (
            OSError,
            ValueError,
            EOFError,
            tarfile.TarError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            errors.append(str(error))
    return errors


def fetch_datasets(
    names: Iterable[str] = FETCHED, *, folder: PathLike | None = None, mirror: str | None = None
) -> dict[str, str]:
    """Download the data sets that are missing or damaged, and say what became of each.

    `folder` is :func:`data_folder` by default. `mirror` replaces the scheme and host of every
    address. One failure does not stop the others; an OSError then lists all that failed. A
    wrong file that is in the way is renamed to ``NAME.kept-1``, and never overwritten.
    """
    names = [as_choice(name, "names", FETCHED) for name in names]
    folder = data_folder() if folder is None else Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    outcomes, failures = {}, []
    for name in names:
        try:
            matrix_in(folder, name)
            outcomes[name] = "present"
        except (FileNotFoundError, ValueError):
            if errors := _download_from_any(name, folder, mirror):
                failures.append(f"{name} ({'; then '.join(errors)})")
            else:
                outcomes[name] = "downloaded"
    if failures:
        raise OSError(f"could not fetch {'; '.join(failures)}. The others are in {folder}")
    return outcomes
