"""The hidden folder in which a build works, and the removal of what a killed build left."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from ._ownership import MANIFEST
from ._reuse import FOLDER

_MARK = "made-by-matsample"
#: What `atomic_write` calls the list of files, or a kept run, until it is complete.
_UNFINISHED = (f".{MANIFEST}.????????.tmp", f"{FOLDER}/.*.json.????????.tmp")


def _identity(process: psutil.Process) -> str:
    return f"{process.pid} {process.create_time():.0f}"


def _is_ours(stage: Path) -> bool:
    if stage.is_symlink() or not re.fullmatch(r"\.stage-\w{8}", stage.name) or not stage.is_dir():
        return False
    # An earlier version left no mark, and its folder was empty or began with a copy of the sources.
    signs = (stage / _MARK, stage / "source" / "_toc.yml")
    return any(sign.is_file() for sign in signs) or not any(stage.iterdir())


def _is_in_use(stage: Path) -> bool:
    with suppress(OSError, ValueError, psutil.NoSuchProcess):
        pid, began = map(int, (stage / _MARK).read_text(encoding="utf-8").split())
        process = psutil.Process(pid)
        return abs(process.create_time() - began) < 3 and process.status() != psutil.STATUS_ZOMBIE
    return False


def _remove_leftovers(out: Path) -> None:
    stages = list(filter(_is_ours, out.glob(".stage-*")))
    if any(map(_is_in_use, stages)):
        raise RuntimeError(f"another build is writing to {out}: wait for it, or change --out")
    for stage in stages:
        shutil.rmtree(stage, ignore_errors=True)
    for path in (path for pattern in _UNFINISHED for path in out.glob(pattern)):
        path.unlink()


@contextmanager
def staging(out: Path) -> Iterator[Path]:
    """A folder inside `out`, so that finished files can be moved into place at once."""
    out.mkdir(parents=True, exist_ok=True)
    _remove_leftovers(out)
    with tempfile.TemporaryDirectory(prefix=".stage-", dir=out.resolve()) as stage:
        (Path(stage) / _MARK).write_text(_identity(psutil.Process()), encoding="utf-8")
        yield Path(stage)
