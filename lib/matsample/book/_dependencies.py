"""What a chapter's results depend on, for the kept runs and for the study of seeds.

That is its code and its parameters, every file that it used, the library's modules that it
imported, the installed packages and the machine.
"""

import ast
import fnmatch
import hashlib
import json
import os
import platform
import re
import stat
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ._execution import Job, Run
from ._forking import VARIABLES
from ._notebooks import code_of

PACKAGE = Path(__file__).resolve().parents[1]
#: Compiled code and the list of fonts follow from other files. The sources are compared as read.
_DERIVED = re.compile(r"\.(pyc|nbi|nbc)$|/__pycache__(/|$)|/fontlist-[^/]*$|/_config\.yml$")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=repr).encode()).hexdigest()[:16]


def content(path: Path) -> str | None:
    """The digest of a file, or of the names in a folder. It is None if there is neither."""
    with suppress(OSError, ValueError):
        if stat.S_ISDIR(mode := path.stat().st_mode):
            return digest(sorted({child.name for child in path.iterdir()} - {"__pycache__"}))
        if stat.S_ISREG(mode):
            with path.open("rb", buffering=0) as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return None


def installed_packages() -> list[str]:
    """Python's version, and each package's name with its version."""
    names = []
    for folder in filter(None, sys.path):
        with suppress(OSError):
            names += fnmatch.filter(os.listdir(folder), "*.*-info")  # noqa: PTH208, for speed
    return [sys.version, *sorted(names)]


def inputs_of(run: Run) -> list[Path]:
    """The paths that could change its results though no package's version has changed."""
    installation = (sysconfig.get_path(n) for n in ("stdlib", "platstdlib", "purelib", "platlib"))
    elsewhere = tuple(f"{folder}{os.sep}" for folder in (*installation, "/dev", "/proc", "/sys"))
    own = f"{Path(__file__).parents[1]}{os.sep}"  # which may be installed there too
    paths = (Path(p) for p in run.used if p.startswith(own) or not p.startswith(elsewhere))
    # A folder of the library changes whenever compiled code is first put there. Its modules count.
    paths = (
        p for p in paths if not (str(p / "_").startswith(own) and (p / "__init__.py").is_file())
    )
    return sorted(path for path in paths if not _DERIVED.search(path.as_posix()))


def library_files(paths: Iterable[Path]) -> list[str]:
    """Those of the paths that are the library's modules, by their places in it."""
    own = (path.resolve() for path in paths if path.suffix == ".py" and path.is_file())
    return sorted(p.relative_to(PACKAGE).as_posix() for p in own if p.is_relative_to(PACKAGE))


def library_digest(files: Iterable[str]) -> str:
    return digest({file: content(PACKAGE / file) for file in files})


@lru_cache(1 << 12)
def _texts_in(code: str) -> list[str]:
    with suppress(SyntaxError):
        constants = (n.value for n in ast.walk(ast.parse(code)) if isinstance(n, ast.Constant))
        return [value for value in constants if isinstance(value, str)]
    return []


def _texts(job: Job) -> Iterator[str]:
    """The strings in a chapter's code and parameters."""
    for code in [*code_of(job.notebook), repr(job.parameters)]:
        yield from _texts_in(code)


def _named_files(job: Job) -> dict[str, str | None]:
    """A compiled reader opens a file unseen by Python, so any file that the code names counts."""
    found = {}
    for text in sorted(set(_texts(job))):
        with suppress(OSError, RuntimeError, ValueError):
            if (path := (job.folder or Path()) / Path(text).expanduser()).is_file():
                found[text] = content(path)
    return found


def conditions_of(job: Job) -> dict[str, str]:
    """All that can be known before a run, under the words that say that it has changed."""
    named = set(_texts(job))
    variables = sorted(v for v in os.environ.items() if v[0].startswith(VARIABLES) or v[0] in named)
    processor = np.show_config("dicts").get("SIMD Extensions"), platform.machine()
    conditions = {
        "its code": code_of(job.notebook),
        "its parameters": sorted(job.parameters.items()),
        "a file that it names": _named_files(job),
        "an installed package": installed_packages(),
        "the environment": [variables, processor, PACKAGE, job.folder],
    }
    return {what: digest(value) for what, value in conditions.items()}


def saw_these_files(run: Run) -> bool:
    """Whether no file that a run used has changed since it began."""

    def is_as_seen(path: Path) -> bool:
        how = run.used[str(path)]
        if how == "read" and path.exists():
            return max(path.stat().st_mtime, path.stat().st_ctime) < run.started
        return how == "made" or state_of(path, "found") == (None if how == "missing" else "found")

    return all(map(is_as_seen, inputs_of(run)))


def state_of(path: Path, how: str | None) -> str | None:
    """What matters of a path: only that it exists if it was just found, and else its content."""
    if how not in ("found", "missing", None):
        return content(path)
    with suppress(OSError, ValueError):
        return "found" if path.exists() else None
    return None


def variables_named_in(paths: Iterable[Path]) -> dict[str, str | None]:
    """The environment variables that the reader's own modules may read."""
    own = (p for p in paths if p.suffix == ".py" and not p.resolve().is_relative_to(PACKAGE))
    text = "".join(path.read_text(errors="replace") for path in own if path.is_file())
    return {name: os.environ.get(name) for name in re.findall(r"""["'](\w+)["']""", text)}
