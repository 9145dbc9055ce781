"""The chapters' notebooks: which there are, and the parameters that they take."""

import ast
import hashlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import nbformat
import yaml

from ._outputs import KEY

Notebook: TypeAlias = Any


def read_notebook(path: Path) -> Notebook:
    return nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)


def notebook_text(notebook: Notebook) -> str:
    return nbformat.writes(notebook) + "\n"


def code_digest(notebook: Notebook) -> str:
    """Of the code and the checks that it imports, without the parameters that a run injects."""
    cells = (c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", []))
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    for name in re.findall(r"^from matsample.book._checks import (\w+)", code, re.MULTILINE):
        files = sorted((Path(__file__).parent / "_checks" / name).glob("*.py"))
        code += "".join(path.read_text(encoding="utf-8") for path in files)
    return hashlib.sha256(code.encode()).hexdigest()[:16]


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


def defaults(notebook: Notebook) -> dict[str, Any]:
    """The names in the cell tagged ``parameters``, with their values."""
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    lines = [line for cell in cells for line in ast.parse(cell.source).body]
    assignments = [line for line in lines if isinstance(line, ast.Assign)]
    return {ast.unparse(line.targets[0]): ast.literal_eval(line.value) for line in assignments}


def profile_parameters(notebook: Notebook, profile: str) -> dict[str, Any]:
    """What to pass for a profile. A chapter may keep its sizes in its metadata, under that name."""
    sizes = notebook.metadata.get(KEY, {}).get(profile, {})
    return {} if profile == "paper" else {"profile": profile, **sizes}


def _parsed(name: str, text: str, default: Any) -> Any:
    if isinstance(default, dict) and "paper" in default:  # see Chapter.size
        default = default["paper"]
    if isinstance(default, str):
        return text
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError):
        value = None
    if type(value) is not type(default) and (type(value), type(default)) != (int, float):
        raise ValueError(f"-p {name} takes a value like {default!r}, not {text!r}")
    return value


def changed_parameters(
    notebooks: Mapping[str, Notebook], given: Mapping[str, str]
) -> dict[str, dict[str, Any]]:
    """For each chapter, those of the command line's parameters that it has, parsed."""
    known = {chapter: defaults(notebook) for chapter, notebook in notebooks.items()}
    names = sorted({name for values in known.values() for name in values} - {"profile"})
    for name in given:
        if name not in names:
            hint = "use --profile" if name == "profile" else f"there are {', '.join(names)}"
            raise ValueError(f"unknown parameter {name!r} for these chapters: {hint}")
    return {
        chapter: {
            name: _parsed(name, given[name], values[name]) for name in given if name in values
        }
        for chapter, values in known.items()
    }
