"""``matsample book``: run the chapters, build the site aside, and then replace the last one."""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from .._lib.resources import is_checkout, shipped
from .._lib.storage import starts_with, write_text
from . import _pdf
from ._claims import VERDICTS, verdict
from ._execution import Job, StepError, execute
from ._notebooks import (
    Notebook,
    changed_parameters,
    chapter_paths,
    code_digest,
    notebook_text,
    profile_parameters,
    read_notebook,
)
from ._outputs import KEY
from ._ownership import PDF, check_replaceable, publish
from ._prose import bibliography, list_references
from ._results import Results, gather

_SOURCES = ("_config.yml", "_toc.yml", "chapters", "docs")
_LOG_HEADING = "matsample book failed\n\n"


def _log_path(out: Path) -> Path:
    """``failure.log``, or another name if the user has a file of that one."""
    paths = (out / (f"failure-{i}.log" if i > 1 else "failure.log") for i in itertools.count(1))
    return next(p for p in paths if not os.path.lexists(p) or starts_with(p, _LOG_HEADING))


def _copy_sources(source: Path, target: Path) -> None:
    """Copy contents only, so that a read-only installation gives writable copies."""
    for top in (source / name for name in _SOURCES):
        for path in [top, *top.rglob("*")]:
            relative = path.relative_to(source)
            if path.is_file() and not any(part.startswith(".") for part in relative.parts):
                (target / relative).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, target / relative)


def render(source: Path, target: Path, pdf: bool = False) -> None:
    """Run Jupyter Book on the sources, with warnings as errors, to make ``target/html``."""
    print("rendering the HTML" + " and the PDF" * pdf, file=sys.stderr)
    command = [sys.executable, "-P", "-m", "matsample.book._render", "build"]
    options = ["--warningiserror", "--keep-going", "--quiet", "--path-output", str(target)]
    run = subprocess.run(
        [*command, str(source), *options],
        capture_output=True,
        errors="replace",
        env=os.environ | {"NO_COLOR": "1", _pdf.VARIABLE: "1" * pdf},
    )
    if run.returncode:
        cause = next((line for line in run.stderr.splitlines() if line.strip()), "no message")
        raise StepError(f"the HTML build failed: {cause.replace(f'{source}/', '')}", run.stderr)
    (target / "_build" / "html").rename(target / "html")
    if pdf:
        shutil.copyfile(target / "html" / PDF, target / PDF)


def _build(notebooks: Mapping[str, Notebook], source: Path, stage: Path, pdf: bool) -> Results:
    _copy_sources(source, stage / "source")
    (stage / "notebooks").mkdir()
    for name, path in chapter_paths(stage / "source").items():
        for copy in (path, stage / "notebooks" / path.name):
            write_text(copy, notebook_text(notebooks[name]))
    results = gather(stage / "source")
    results.export(stage)
    render(stage / "source", stage, pdf)
    return results


def _summary(results: Results, out: Path) -> str:
    counts = Counter(map(verdict, results.rows.values()))
    lines = [
        f"{len(results.figures)} figures, {len(results.tables)} tables, {counts.total()} claims: "
        + ", ".join(f"{counts[name]} {name}" for name in VERDICTS),
        f"The book is at {out / 'html' / 'index.html'}",
    ]
    if missing := results.missing_data():
        lines.insert(1, f"Not run on {', '.join(missing)}: `matsample fetch` downloads them")
    return "\n".join(lines)


def run_chapters(
    source: Path, chapters: Sequence[str], profile: str, parameters: Mapping[str, str]
) -> dict[str, Notebook]:
    """All the notebooks: those named, or all if none is, executed, and the others as stored."""
    notebooks = {name: read_notebook(path) for name, path in chapter_paths(source).items()}
    if unknown := [name for name in chapters if name not in notebooks]:
        raise ValueError(f"unknown chapter {unknown[0]!r}: there are {', '.join(notebooks)}")
    chosen = {name: notebooks[name] for name in chapters or notebooks}
    changes = changed_parameters(chosen, parameters)
    jobs = {
        name: Job(notebook, profile_parameters(notebook, profile) | changes[name])
        for name, notebook in chosen.items()
    }
    for notebook in chosen.values():
        list_references(notebook, bibliography(source))
        notebook.metadata.setdefault(KEY, {})["code"] = code_digest(notebook)
    notebooks |= execute(jobs, progress=True)
    for name, notebook in notebooks.items():
        if name not in chosen:
            notebook.metadata.setdefault(KEY, {})["stored"] = True
        elif changes[name]:
            notebook.metadata.setdefault(KEY, {})["changed"] = changes[name]
    return notebooks


def build_book(
    chapters: Sequence[str],
    profile: str,
    parameters: Mapping[str, str],
    out: Path,
    refresh: bool,
    pdf: bool = False,
) -> str:
    """Build the book into `out`, and return a summary. After a failure, the last book stays."""
    if refresh and (profile != "paper" or parameters or not is_checkout()):
        raise ValueError("--refresh needs a checkout, the paper profile and no -p")
    source = shipped(".")
    check_replaceable(out, pdf)
    if pdf:
        _pdf.check_tools()
    originals = {path: path.read_bytes() for path in chapter_paths(source).values()}
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".stage-", dir=out.resolve()) as stage:
        try:
            notebooks = run_chapters(source, chapters, profile, parameters)
            results = _build(notebooks, source, Path(stage), pdf)
        except StepError as error:
            write_text(log := _log_path(out), f"{_LOG_HEADING}{error}\n\n{error.details}\n")
            raise RuntimeError(f"{error} (details in {log})") from error
        publish(Path(stage), out)
    _log_path(out).unlink(missing_ok=True)
    if refresh:
        if missing := results.missing_data():
            raise ValueError(f"the book is built, but --refresh needs {', '.join(missing)} too")
        for name, path in chapter_paths(source).items():
            if not results.runs[name]["stored"]:
                if path.read_bytes() != originals[path]:
                    raise ValueError(f"{path} was edited during the run, so it is not refreshed")
                write_text(path, notebook_text(notebooks[name]))
    return _summary(results, out) + f", and as a PDF at {out / PDF}" * pdf
