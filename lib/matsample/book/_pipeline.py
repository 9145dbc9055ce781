"""``matsample book``: run the chapters, build the site aside, and then replace the last one."""

import itertools
import os
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .._lib.resources import is_checkout, shipped
from .._lib.storage import starts_with, write_text
from . import _pdf, _validation
from ._claims import VERDICTS, verdict
from ._compare import tolerance_of
from ._dependencies import (
    PACKAGE,
    content,
    digest,
    inputs_of,
    installed_packages,
    library_digest,
    library_files,
)
from ._execution import Job, Run, StepError, execute
from ._notebooks import (
    Notebook,
    as_written,
    chapter_paths,
    code_digest,
    notebook_text,
    read_notebook,
)
from ._outputs import KEY
from ._ownership import PDF, check_replaceable, intact_book, publish
from ._parameters import changed_parameters, profile_parameters
from ._references import bibliography, list_references
from ._results import Results, gather
from ._reuse import KeptRuns
from ._stage import staging

_SOURCES = ("_config.yml", "_toc.yml", "chapters", "docs")
_LOG_HEADING = "matsample book failed\n\n"


@dataclass(frozen=True)
class Request:
    """The command's arguments."""

    chapters: Sequence[str] = ()
    profile: str = "paper"
    parameters: Mapping[str, str] = field(default_factory=dict)
    out: Path = Path("_build")
    pdf: bool = False
    force: bool = False
    #: Whether to compare with the stored run, or else the folder of a build to compare with.
    check: bool | Path = False
    refresh: bool = False
    accept: bool = False


def _log_path(out: Path) -> Path:
    """``failure.log``, or another name if the user has a file of that one."""
    paths = (out / (f"failure-{i}.log" if i > 1 else "failure.log") for i in itertools.count(1))
    return next(p for p in paths if not os.path.lexists(p) or starts_with(p, _LOG_HEADING))


def _copy_sources(source: Path, target: Path) -> None:
    """Copy contents only, so that a read-only installation gives writable copies."""
    for top in (source / name for name in _SOURCES):
        for path in [top, *top.rglob("*")]:
            relative = path.relative_to(source)
            hidden = any(part.startswith((".", "__pycache__")) for part in relative.parts)
            if path.is_file() and not hidden:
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


def _site_inputs(source: Path, pdf: bool) -> str:
    """The digest of all that the pages are made from. They quote the library's docstrings."""
    code = [*PACKAGE.rglob("*.py"), *PACKAGE.glob("book/static/*")]
    files = {str(path): content(path) for path in code}
    files |= {str(path.relative_to(source)): content(path) for path in source.rglob("*")}
    return digest([sorted(files.items()), installed_packages(), pdf])


def _build(
    notebooks: Mapping[str, Notebook], source: Path, stage: Path, kept: KeptRuns, request: Request
) -> Results:
    _copy_sources(source, stage / "source")
    (stage / "notebooks").mkdir()
    for name, path in chapter_paths(stage / "source").items():
        text = notebook_text(notebooks[name]).encode()
        for copy in (path, stage / "notebooks" / path.name):
            copy.write_bytes(text)
    results, inputs = gather(stage / "source"), _site_inputs(stage / "source", request.pdf)
    if kept.read("_site") == {"inputs": inputs, "files": digest(intact_book(request.out))}:
        print("the site is up to date", file=sys.stderr)
        return results
    results.export(stage)
    render(stage / "source", stage, request.pdf)
    publish(stage, request.out)
    kept.write("_site", {"inputs": inputs, "files": digest(intact_book(request.out))})
    return results


def _summary(results: Results, out: Path) -> str:
    counts = Counter(map(verdict, results.rows.values()))
    lines = [
        f"{len(results.figures)} figures, {len(results.tables)} tables, {counts.total()} claims: "
        + ", ".join(f"{counts[name]} {name}" for name in VERDICTS),
        f"The book is at {out / 'html' / 'index.html'}",
    ]
    if missing := results.missing_data():
        lines.insert(1, f"Not recomputed on {', '.join(missing)}: `matsample fetch` downloads them")
    return "\n".join(lines)


def run_chapters(
    source: Path,
    chapters: Sequence[str],
    profile: str,
    parameters: Mapping[str, str],
    kept: KeptRuns | None = None,
    stage: Path | None = None,
    finished: Callable[[str, Run], None] = lambda name, run: None,
) -> dict[str, Notebook]:
    """All the notebooks: those named, or all if none is, executed, and the others as stored.

    With `kept`, a chapter is not run again if nothing that it depends on has changed.
    """
    paths = chapter_paths(source)
    notebooks = {name: read_notebook(path) for name, path in paths.items()}
    if unknown := [name for name in chapters if name not in notebooks]:
        raise ValueError(f"unknown chapter {unknown[0]!r}: there are {', '.join(notebooks)}")
    chosen = {name: as_written(notebooks[name]) for name in chapters or notebooks}
    changes, jobs = changed_parameters(chosen, parameters), {}
    for name, notebook in chosen.items():
        list_references(notebook, bibliography(source))
        notebook.metadata[KEY]["code"] = code_digest(notebook)
        passed = profile_parameters(notebook, profile) | changes[name]
        job = Job(notebook, passed, paths[name].parent.resolve())
        if isinstance(found := kept.reuse(name, job) if kept else "", str):
            jobs[name] = job
            if found:
                print(f"{name}: running again, since {found} changed", file=sys.stderr)
        else:
            notebooks[name] = found
    if reused := [name for name in chosen if name not in jobs]:
        print(f"unchanged, so not run again: {', '.join(reused)}", file=sys.stderr)

    def record(name: str, run: Run) -> None:
        run.notebook.metadata[KEY]["library"] = library_digest(library_files(inputs_of(run)))
        if kept:
            kept.keep(name, run)
        finished(name, run)

    notebooks |= execute(jobs, progress=True, stage=stage, finished=record)
    for name, notebook in notebooks.items():
        if name not in chosen:
            notebook.metadata.setdefault(KEY, {})
            notebook.metadata[KEY]["stored"] = True
        elif changes[name]:
            notebook.metadata[KEY]["changed"] = changes[name]
    return notebooks


def _refresh(
    source: Path, ran: Mapping[str, Notebook], stored: Mapping[str, Notebook], accept: bool
) -> None:
    for name in ran:
        if read_notebook(path := chapter_paths(source)[name]) != stored[name]:
            raise ValueError(f"{path} was edited during the run, so nothing is refreshed")
    if not accept and (changed := _validation.changed_verdicts(ran, stored)):
        raise ValueError(
            f"the book is built, but nothing is stored, since verdicts changed: "
            f"{'; '.join(changed)}. If that is right, add --accept"
        )
    _validation.store(source, ran, stored)


def build_book(request: Request) -> tuple[bool, str]:
    """Build the book. Return whether its check passed, and a summary.

    After a failure, the last book stays.
    """
    if request.refresh and (request.profile != "paper" or request.parameters or not is_checkout()):
        raise ValueError("--refresh needs a checkout, the paper profile and no -p")
    if request.accept and not request.refresh:
        raise ValueError("--accept goes with --refresh")
    source, out = shipped("."), request.out
    check_replaceable(out, request.pdf)
    if request.pdf:
        _pdf.check_tools()
    stored = {name: read_notebook(path) for name, path in chapter_paths(source).items()}
    earlier, other = stored, "the stored run"
    if isinstance(request.check, Path):
        earlier, other = _validation.built_notebooks(request.check), str(request.check)
    for notebook in stored.values() if request.check else ():  # before any time is spent
        list(map(tolerance_of, notebook.cells))
    with staging(out) as stage:
        try:
            kept, how = KeptRuns(out, request.force), (request.profile, request.parameters)
            notebooks = run_chapters(source, request.chapters, *how, kept, stage)
            results = _build(notebooks, source, stage, kept, request)
        except StepError as error:
            write_text(log := _log_path(out), f"{_LOG_HEADING}{error}\n\n{error.details}\n")
            raise RuntimeError(f"{error} (details in {log})") from error
    _log_path(out).unlink(missing_ok=True)
    ran = {name: notebooks[name] for name, run in results.runs.items() if not run["stored"]}
    summary = _summary(results, out) + f", and as a PDF at {out / PDF}" * request.pdf
    if request.check:
        agrees, report = _validation.check(ran, earlier, other)
        summary += f"\n{report}"
        if not agrees:
            return False, summary + "\nSo nothing is stored" * request.refresh
    if request.refresh:
        if missing := results.missing_data():
            raise ValueError(f"the book is built, but --refresh needs {', '.join(missing)} too")
        _refresh(source, ran, stored, request.accept)
    return True, summary
