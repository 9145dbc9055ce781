"""The parameters that a notebook takes, and the command line's values for them."""

import ast
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._notebooks import Notebook, has_tag
from ._outputs import KEY

_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)
_LITERALS = (ast.Expression, ast.Constant, ast.List, ast.Tuple, ast.Dict, ast.Load)


def defaults(notebook: Notebook) -> dict[str, Any]:
    """The names that the cell tagged ``parameters`` assigns, with their values."""
    cells = [cell for cell in notebook.cells if has_tag(cell, "parameters")]
    code, values = ast.parse("\n".join(cell.source for cell in cells)), dict[str, Any]()
    exec(compile(code, "<parameters>", "exec"), values)
    assignments = (line for line in code.body if isinstance(line, ast.Assign | ast.AnnAssign))
    names = (node for line in assignments for node in ast.walk(line) if isinstance(node, ast.Name))
    return {name.id: values.get(name.id) for name in names if isinstance(name.ctx, ast.Store)}


def profile_parameters(notebook: Notebook, profile: str) -> dict[str, Any]:
    """What to pass for a profile. A chapter may keep its sizes in its metadata, under that name."""
    sizes = notebook.metadata.get(KEY, {}).get(profile, {})
    return {} if profile == "paper" else {"profile": profile, **sizes}


def _value(text: str) -> Any:
    """Of a literal, or of arithmetic on literals such as ``10**3``. Else None."""
    try:
        tree = ast.parse(text.strip(), mode="eval")
        if all(isinstance(node, _ARITHMETIC + _LITERALS) for node in ast.walk(tree)):
            return eval(compile(tree, "<parameter>", "eval"), {})
    except (ArithmeticError, SyntaxError, TypeError, ValueError):
        pass
    return None


def _parsed(name: str, text: str, default: Any) -> Any:
    if isinstance(default, dict) and "paper" in default:  # see Chapter.size
        default = default["paper"]
    value = _value(text)
    if isinstance(default, str | Path) or (default is None and value is None):
        # A chapter runs in its own folder, so it needs the full path of a file.
        is_path = name.endswith(("file", "path")) or isinstance(default, Path)
        return str(Path(text).expanduser().absolute()) if is_path and text else text
    if type(default) not in (type(value), type(None)) and (type(value), type(default)) != (
        int,
        float,
    ):
        raise ValueError(f"-p {name} takes a value like {default!r}, not {text!r}")
    return value


def changed_parameters(
    notebooks: Mapping[str, Notebook], given: Mapping[str, str]
) -> dict[str, dict[str, Any]]:
    """For each chapter, those of the command line's parameters that it has, parsed."""
    known = {}
    for chapter, notebook in notebooks.items():
        try:
            known[chapter] = defaults(notebook) if given else {}
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise ValueError(f"{chapter}, in its parameters cell: {cause}") from error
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
