"""The chapters' notebooks: which there are, what of them is code, and their outputs."""

import copy
import hashlib
import json
import pickle
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import nbformat
import yaml

from . import _prose
from ._outputs import KEY, record_of

Notebook: TypeAlias = Any


@lru_cache(32)
def _validated(text: str) -> bytes:
    """A build reads each notebook several times. Each reading gets its own copy from a pickle."""
    return pickle.dumps(nbformat.reads(text, as_version=4))


def read_notebook(path: Path) -> Notebook:
    return pickle.loads(_validated(path.read_text(encoding="utf-8")))


def notebook_text(notebook: Notebook) -> str:
    return nbformat.writes(notebook) + "\n"


def has_tag(cell: Any, tag: str) -> bool:
    return tag in cell["metadata"].get("tags", [])


def records_in(notebook: Notebook, kind: str | None = None) -> Iterator[dict[str, Any]]:
    """The record of each output, or only those of one kind."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return (record for record in map(record_of, outputs) if kind in (None, record.get("kind")))


def claims_in(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Those of a table of verdicts, or the one of a single claim. Other records have none."""
    return [record["claim"]] if "claim" in record else record.get("claims", [])


def without_run_details(notebook: Notebook) -> Notebook:
    """Drop the clock times and paths that papermill adds, which differ between equal runs."""
    notebook.metadata.pop("papermill", None)
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if has_tag(cell, "injected-parameters"):
            cell.id = "injected-parameters"
    return notebook


def as_written(notebook: Notebook) -> Notebook:
    """A notebook without what an earlier run has left in it, such as papermill's parameters."""
    notebook, added = copy.deepcopy(notebook), ("injected-parameters", "papermill-error-cell-tag")
    notebook.cells = [c for c in notebook.cells if not any(has_tag(c, tag) for tag in added)]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    own = notebook.metadata.get(KEY, {})
    notebook.metadata[KEY] = {k: v for k, v in own.items() if k not in ("changed", "stored")}
    return without_run_details(notebook)


def _code_cells(notebook: Notebook) -> list[Any]:
    """The notebook's own cells that a run executes."""
    cells = (cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip())
    return [
        c for c in cells if not has_tag(c, "injected-parameters") | has_tag(c, "skip-execution")
    ]


def code_of(notebook: Notebook) -> list[str]:
    """All that a notebook computes, in order: its code, and the expressions in its prose."""
    code = []
    for cell in _code_cells(notebook):
        code += [f"# {tag}" for tag in ("parameters", "raises-exception") if has_tag(cell, tag)]
        text = _prose.wording(cell)
        code += [cell.source] if text is None else [f"{{{{{e}}}}}" for e in _prose.asked(text)]
    return code


def code_digest(notebook: Notebook) -> str:
    """Of the code and the checks that it imports, without the parameters that a run injects."""
    code = code_of(notebook)
    for name in re.findall(r"(?m)^from matsample.book._checks import (\w+)", "\n".join(code)):
        files = sorted((Path(__file__).parent / "_checks" / name).glob("*.py"))
        code += [path.read_text(encoding="utf-8") for path in files]
    return hashlib.sha256(json.dumps(code).encode()).hexdigest()[:16]


def with_outputs(notebook: Notebook, executed: Notebook) -> Notebook:
    """A notebook as if it had been run, from a run of one with the same code."""
    notebook, ran = copy.deepcopy(notebook), _code_cells(executed)
    outputs = (cell.outputs for cell in ran if not _prose.is_prose(cell))
    sentences = (output for cell in ran if _prose.is_prose(cell) for output in cell.outputs)
    values = (value for output in sentences for value in record_of(output).get("values", []))
    for cell in _code_cells(notebook):
        if (text := _prose.wording(cell)) is None:
            cell.outputs = next(outputs)
        else:
            own = [next(values) for _ in _prose.asked(text)]
            cell.outputs = [nbformat.from_dict(_prose.output(text, own))]
    cells = list(notebook.cells)
    after = next((i + 1 for i, cell in enumerate(cells) if has_tag(cell, "parameters")), 0)
    cells[after:after] = [cell for cell in executed.cells if has_tag(cell, "injected-parameters")]
    run = (c for c in cells if c.get("outputs") is not None and not has_tag(c, "skip-execution"))
    for count, cell in enumerate((cell for cell in run if cell.source.strip()), 1):
        cell.execution_count = count
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
    notebook.cells = cells
    return notebook


def listed_files(entry: dict[str, Any]) -> Iterator[str]:
    yield from [entry["file"]] if "file" in entry else []
    for level in ("parts", "chapters", "sections"):
        for child in entry.get(level, []):
            yield from listed_files(child)


def chapter_paths(source: Path) -> dict[str, Path]:
    """The notebooks that the table of contents lists, by name."""
    contents = yaml.safe_load((source / "_toc.yml").read_text(encoding="utf-8"))
    paths = (source / f"{file}.ipynb" for file in listed_files(contents))
    return {path.stem: path for path in paths if path.is_file()}
