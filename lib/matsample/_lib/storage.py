"""Files that users keep: written atomically, versioned, and never pickled."""

import math
import os
import secrets
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.lib.npyio import NpzFile

PathLike: TypeAlias = str | os.PathLike[str]

#: The current version of each kind of file; docs/formats.md describes them.
VERSIONS = {
    "sparse-grid": 1,
    "response-surface": 3,
    "surrogate": 2,
    "checkpoint-batch": 1,
    "checkpoint-choice": 1,
    "claims": 1,
    "manifest": 1,
    "seeds": 2,
    "stored-results": 1,
    "kept-run": 1,
}


def check_folder(path: Path) -> None:
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {path.parent} does not exist")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[IO[bytes]]:
    """A binary file that appears under `path` only once it is complete."""
    check_folder(path := Path(path))
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with scratch.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:  # its own message has no file, or the scratch one
        raise type(error)(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode())


def is_vacant(path: PathLike) -> bool:
    """Whether writing here can lose nothing: there is no file, or an empty one."""
    path = Path(path)
    return not os.path.lexists(path) or (path.is_file() and not path.stat().st_size)


def starts_with(path: Path, text: str) -> bool:
    """Whether this is a file that starts with the text, by which matsample knows its own."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(text.encode())) == text.encode()


def archive_damage(file: IO[bytes], most_bytes: float = math.inf) -> str | None:
    """What is wrong with a zip archive: its directory, or up to this size, its checksums."""
    try:
        with zipfile.ZipFile(file) as archive:
            is_small = sum(part.file_size for part in archive.infolist()) <= most_bytes
            member = archive.testzip() if is_small else None
    except Exception as error:  # a damaged directory can raise nearly any kind
        return f"damaged or cut short ({error})"
    return member and f"damaged in its member {member!r}"


def _is_our_archive(path: PathLike) -> bool:
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file, suppress(Exception), NpzFile(file) as arrays:
        return str(arrays["kind"]).startswith("matsample/")
    return False


def check_archive_path(path: PathLike) -> None:
    if not is_vacant(path) and not _is_our_archive(path):
        raise FileExistsError(f"saving would overwrite {path}, which matsample did not write")


def save_archive(path: PathLike, kind: str, arrays: Mapping[str, Any]) -> None:
    check_archive_path(path)
    with atomic_write(path) as file:
        np.savez(file, kind=f"matsample/{kind}", format=VERSIONS[kind], **arrays)


@contextmanager
def load_archive(path: PathLike, kind: str) -> Iterator[dict[str, Any]]:
    """Yield an archive's arrays. A failure to rebuild the object is reported as damage."""
    what = f"{path} is not a readable matsample {kind} file"
    with Path(path).open("rb") as file:
        if (damage := archive_damage(file)) is not None:
            raise ValueError(f"{what}: it is not an .npz archive, or it is {damage}")
        try:
            arrays = dict(NpzFile(file))
        except (ValueError, EOFError) as error:
            raise ValueError(f"{what}: {error}") from error
    try:
        if str(arrays["kind"]) != f"matsample/{kind}":
            raise ValueError(f"it holds a {arrays['kind']}")
        if int(arrays["format"]) > VERSIONS[kind]:
            raise ValueError(f"its format {arrays['format']} needs a newer matsample")
        yield arrays
    except KeyError as error:
        raise ValueError(f"{what}: it lacks {error}") from error
    except (ValueError, TypeError) as error:
        raise ValueError(f"{what}: {error}") from error
