"""The runs that a build keeps for the next one.

A run is reused only if all that it depends on is as it was. When in doubt, the chapter runs.
"""

import json
import os
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

import nbformat

from .._lib.storage import VERSIONS, is_vacant, starts_with, write_text
from ..io import data_folder
from ._dependencies import (
    PACKAGE,
    conditions_of,
    content,
    digest,
    inputs_of,
    saw_these_files,
    state_of,
    variables_named_in,
)
from ._execution import Job, Run
from ._notebooks import Notebook, claims_in, records_in, with_outputs
from ._sources import short_name, sources

FOLDER = ".matsample-runs"
_OPENING = '{"kind": "matsample/kept-run"'


def _names_its_sources(notebook: Notebook, folder: Path) -> bool:
    """Whether each claim of a run has the authors that the configuration gives it now."""
    works = sources(folder)
    claims = (claim for record in records_in(notebook) for claim in claims_in(record))
    with suppress(ValueError):
        return all(claim["work"] == works[short_name(claim["id"], works)] for claim in claims)
    return False


def _seal(run: dict[str, Any]) -> str:
    """A run that was kept under other rules than today's is as good as damaged."""
    rules = Path(__file__), Path(__file__).with_name("_dependencies.py")
    return digest([run, *map(content, rules)])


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
        conditions = conditions_of(job)
        self._before[name] = job, conditions
        if (kept := self.read(name)) is None:
            return ""
        changed = [what for what, now in conditions.items() if kept["conditions"].get(what) != now]
        changed += ["the data folder"] * (kept["data"] not in (None, str(data_folder().resolve())))
        changed += [f"${n}" for n, was in kept["variables"].items() if os.environ.get(n) != was]
        files = [file for file, was in kept["files"].items() if state_of(Path(file), was) != was]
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
        files = {str(path): state_of(path, run.used[str(path)]) for path in paths}
        if conditions == conditions_of(job) and saw_these_files(run):
            folder = data_folder().resolve()
            data = str(folder) if any(path.is_relative_to(folder) for path in paths) else None
            kept = {"conditions": conditions, "data": data, "files": files}
            variables = variables_named_in(paths)
            self.write(name, kept | {"variables": variables, "notebook": run.notebook})
