"""What a chapter's results depend on, and the runs that a build keeps for the next one.

A run is reused only if all of this is as it was: the code and the parameters, every file that it
read, the library's modules that it imported, the installed packages and the machine. When in
doubt, the chapter runs.
"""

import ast
import hashlib
import json
import os
import platform
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

import nbformat
import numpy as np

from .._lib.storage import VERSIONS, is_vacant, starts_with, write_text
from ..io import data_folder
from ._execution import Job, Run
from ._notebooks import Notebook, claims_in, code_of, records_in, with_outputs
from ._sources import short_name, sources

FOLDER = ".matsample-runs"
PACKAGE = Path(__file__).resolve().parents[1]
_OPENING = '{"kind": "matsample/kept-run"'
#: Variables that choose the code or the arithmetic.
_VARIABLES = ("PYTHON", "OPENBLAS_", "MKL_", "NUMBA_", "NPY_", "MPL", "MATPLOTLIB")
#: Compiled code and the list of fonts follow from other files. The sources are compared as read.
_DERIVED = re.compile(r"\.(pyc|nbi|nbc)$|/__pycache__(/|$)|/fontlist-[^/]*$|/_config\.yml$")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=repr).encode()).hexdigest()[:16]


def content(path: Path) -> str | None:
    """The digest of a file, or of the names in a folder. It is None if there is neither."""
    with suppress(OSError, ValueError):
        if path.is_dir():
            return digest(sorted({child.name for child in path.iterdir()} - {"__pycache__"}))
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return None


def installed_packages() -> list[str]:
    """Python's version, and each package's name with its version."""
    folders = (Path(folder) for folder in sys.path if folder)
    return [sys.version, *sorted(p.name for f in folders for p in f.glob("*.*-info"))]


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


def _texts(job: Job) -> Iterator[str]:
    """The strings in a chapter's code and parameters."""
    for code in [*code_of(job.notebook), repr(job.parameters)]:
        with suppress(SyntaxError):
            constants = (n.value for n in ast.walk(ast.parse(code)) if isinstance(n, ast.Constant))
            yield from (value for value in constants if isinstance(value, str))


def _named_files(job: Job) -> dict[str, str | None]:
    """A compiled reader opens a file unseen by Python, so any file that the code names counts."""
    found = {}
    for text in sorted(set(_texts(job))):
        with suppress(OSError, RuntimeError, ValueError):
            if (path := (job.folder or Path()) / Path(text).expanduser()).is_file():
                found[text] = content(path)
    return found


def _conditions(job: Job) -> dict[str, str]:
    """All that can be known before a run, under the words that say that it has changed."""
    named = set(_texts(job))
    variables = sorted(
        v for v in os.environ.items() if v[0].startswith(_VARIABLES) or v[0] in named
    )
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
        return how == "made" or _state(path, "found") == (None if how == "missing" else "found")

    return all(map(is_as_seen, inputs_of(run)))


def _state(path: Path, how: str | None) -> str | None:
    """What matters of a path: only that it exists if it was just found, and else its content."""
    if how not in ("found", "missing", None):
        return content(path)
    with suppress(OSError, ValueError):
        return "found" if path.exists() else None
    return None


def _variables_named_in(paths: Iterable[Path]) -> dict[str, str | None]:
    """The environment variables that the reader's own modules may read."""
    own = (p for p in paths if p.suffix == ".py" and not p.resolve().is_relative_to(PACKAGE))
    text = "".join(path.read_text(errors="replace") for path in own if path.is_file())
    return {name: os.environ.get(name) for name in re.findall(r"""["'](\w+)["']""", text)}


def _names_its_sources(notebook: Notebook, folder: Path) -> bool:
    """Whether each claim of a run has the authors that the configuration gives it now."""
    works = sources(folder)
    claims = (claim for record in records_in(notebook) for claim in claims_in(record))
    with suppress(ValueError):
        return all(claim["work"] == works[short_name(claim["id"], works)] for claim in claims)
    return False


def _seal(run: dict[str, Any]) -> str:
    """A run that was kept under other rules than this file's is as good as damaged."""
    return digest([run, content(Path(__file__))])


class KeptRuns:
    """The last run of each chapter, in a hidden folder of the output. `force` ignores them."""

    def __init__(self, out: Path, force: bool = False) -> None:
        self._folder, self._force = out / FOLDER, force
        self._before: dict[str, tuple[Job, dict[str, str]]] = {}

    def read(self, name: str) -> dict[str, Any] | None:
        """What was kept under a name, unless it is damaged, edited or of another format."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads((self._folder / f"{name}.json").read_text(encoding="utf-8"))
            sound = kept["format"] == VERSIONS["kept-run"] and kept["digest"] == _seal(kept["run"])
            return dict(kept["run"]) if sound and not self._force else None
        return None

    def write(self, name: str, run: dict[str, Any]) -> None:
        self._folder.mkdir(exist_ok=True)
        if is_vacant(path := self._folder / f"{name}.json") or starts_with(path, _OPENING):
            about = {"kind": "matsample/kept-run", "format": VERSIONS["kept-run"]}
            write_text(path, json.dumps(about | {"digest": _seal(run), "run": run}))

    def reuse(self, name: str, job: Job) -> Notebook | str:
        """The notebook with the last run's outputs, or else what has changed since, if any ran."""
        conditions = _conditions(job)
        self._before[name] = job, conditions
        if (kept := self.read(name)) is None:
            return ""
        changed = [what for what, now in conditions.items() if kept["conditions"].get(what) != now]
        changed += ["the data folder"] * (kept["data"] not in (None, str(data_folder().resolve())))
        changed += [f"${n}" for n, was in kept["variables"].items() if os.environ.get(n) != was]
        files = [file for file, was in kept["files"].items() if _state(Path(file), was) != was]
        for module in (file for file in files if file.endswith(".py")):
            with suppress(OSError):  # Python would miss an edit that kept the size and the time
                Path(cache_from_source(module)).unlink()
        executed = nbformat.from_dict(kept["notebook"])
        changed += files
        if not _names_its_sources(executed, job.folder or Path()):
            changed.append("one of its sources")
        if changed:
            return changed[0].removeprefix(f"{PACKAGE.parent}{os.sep}")
        notebook = with_outputs(job.notebook, executed)
        notebook.metadata.language_info = kept["notebook"]["metadata"].get("language_info", {})
        notebook.metadata.matsample.library = kept["notebook"]["metadata"]["matsample"]["library"]
        return notebook

    def keep(self, name: str, run: Run) -> None:
        """Keep a run that `reuse` asked for, unless something that it used changed meanwhile."""
        job, conditions = self._before[name]
        paths = inputs_of(run)
        files = {str(path): _state(path, run.used[str(path)]) for path in paths}
        if conditions == _conditions(job) and saw_these_files(run):
            folder = data_folder().resolve()
            data = str(folder) if any(path.is_relative_to(folder) for path in paths) else None
            kept = {"conditions": conditions, "data": data, "files": files}
            variables = _variables_named_in(paths)
            self.write(name, kept | {"variables": variables, "notebook": run.notebook})
