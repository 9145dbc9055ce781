"""The library's source as pages of the site, in which each name leads to its definition.

Pygments and the theme's template would take longer for these pages than Sphinx takes for half of
the book. So one regular expression colours the code, and the pages are plain.
"""

import ast
import html
import keyword
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

_FOLDER = "_code"
_PACKAGE = Path(__file__).parents[1]
_TOKEN = re.compile(
    r"""(?P<c>\#.*)
    |(?P<s>(?i:[rbf]{0,2})(?P<quote>"{3}|'{3}|"|')(?:\\[\s\S]|[^\\])*?(?P=quote))
    |(?P<m>\d[\w.]*(?:(?<=e)[-+]\d+)?)
    |(?P<name>\.?\w+(?:\.[^\W\d]\w*)*)
    |[<>&]""",
    re.VERBOSE,
)
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{path}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="stylesheet" href="{root}_static/code.css"></head>
<body><header><a href="{root}index.html">{book}</a><h1>{path}</h1><nav>{others}</nav></header>
<pre>{lines}</pre></body></html>
"""


class _Module(NamedTuple):
    path: Path
    text: str
    #: The first and the last line of each function, class, method and constant.
    defined: dict[str, tuple[int, int]]
    #: The dotted name for which each imported name stands.
    imported: dict[str, str]


def _definitions(body: list[ast.stmt], owner: str = "") -> Iterator[tuple[str, tuple[int, int]]]:
    for node in body:
        end = node.end_lineno or node.lineno
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield owner + node.name, (min(n.lineno for n in (node, *node.decorator_list)), end)
        if isinstance(node, ast.ClassDef):
            yield from _definitions(node.body, f"{owner}{node.name}.")
        elif isinstance(node, ast.Assign) and isinstance(name := node.targets[0], ast.Name):
            yield owner + name.id, (node.lineno, end)


def _file(module: str) -> Path | None:
    first, *rest = module.split(".")
    stem = _PACKAGE.joinpath(*rest)
    paths = (stem / "__init__.py", stem.with_name(f"{stem.name}.py"))
    return next(filter(Path.is_file, paths), None) if first == "matsample" else None


@cache
def _module(name: str) -> _Module | None:
    if (path := _file(name)) is None:
        return None
    tree = ast.parse(text := path.read_text(encoding="utf-8"))
    package = name if path.stem == "__init__" else name.rpartition(".")[0]
    # An import may stand under TYPE_CHECKING, for a name that loads on demand.
    statements = (s for top in tree.body for s in (top.body if isinstance(top, ast.If) else [top]))
    imported = {
        alias.asname or alias.name: f"{resolve_name(origin, package)}.{alias.name}"
        for node in statements
        if isinstance(node, ast.ImportFrom) and (origin := "." * node.level + (node.module or ""))
        for alias in node.names
    }
    return _Module(path, text, dict(_definitions(tree.body)), imported)


def _page(path: Path) -> str:
    return f"{_FOLDER}/{path.relative_to(_PACKAGE.parent).as_posix()}.html"


def _look_up(module: str, name: str) -> str | None:
    if not name or (found := _module(module)) is None:
        return None
    first, dot, rest = name.partition(".")
    if first in found.defined:  # an inherited method or a field leads to its class
        return f"{_page(found.path)}#{name if name in found.defined else first}"
    if found.imported.get(first, f"{module}.{first}") != f"{module}.{first}":
        return code_address(found.imported[first] + dot + rest)
    return _look_up(f"{module}.{first}", rest) if found.path.stem == "__init__" else None


@cache
def code_address(name: str) -> str | None:
    """Where ``matsample.cx`` or any other dotted name is defined, from the root of the site."""
    package, _, rest = name.partition(".")
    return _look_up(package, rest)


def _coloured(name: str, module: _Module, root: str) -> list[str]:
    def mark(token: re.Match[str]) -> str:
        text, kind = html.escape(token[0], quote=False), token.lastgroup
        if kind == "name":
            first, dot, rest = text.partition(".")
            if first in module.defined or first in module.imported:
                meant = module.imported.get(first, f"{name}.{first}") + dot + rest
                to = _look_up(name, text) if first in module.defined else code_address(meant)
                return f'<a href="{root}{to}">{text}</a>' if to else text
            kind = "k" if keyword.iskeyword(text) else None
        start = f'<span class="{kind}">'
        return start + text.replace("\n", f"</span>\n{start}") + "</span>" if kind else text

    return _TOKEN.sub(mark, module.text).removesuffix("\n").split("\n")


def _lines(name: str, module: _Module, root: str) -> str:
    lines = [
        f'<span class="line" id="L{i}"><a href="#L{i}" data-line="{i}"></a>{line}\n</span>'
        for i, line in enumerate(_coloured(name, module, root), 1)
    ]
    for defined, (first, last) in reversed(module.defined.items()):  # a method before its class
        lines[first - 1] = f'<span class="definition" id="{defined}">{lines[first - 1]}'
        lines[last - 1] += "</span>"
    return "".join(lines)


def write_pages(site: Path, book: str) -> None:
    """Write a page for each file of the library. `book` is the title of the site."""
    paths = sorted(path for path in _PACKAGE.rglob("*.py") if "_shipped" not in path.parts)
    folders = dict[Path, list[str]]()
    for path in paths:
        folders.setdefault(path.parent, []).append(path.name)
    for path in paths:
        shown = path.relative_to(_PACKAGE.parent)
        name = ".".join(shown.with_suffix("").parts).removesuffix(".__init__")
        if module := _module(name):
            root = "../" * len(shown.parts)
            others = (other for other in folders[path.parent] if other != path.name)
            page = _PAGE.format(
                path=shown.as_posix(),
                root=root,
                book=html.escape(book),
                others=" ".join(f'<a href="{other}.html">{other}</a>' for other in others),
                lines=_lines(name, module, root),
            )
            (site / _page(path)).parent.mkdir(parents=True, exist_ok=True)
            (site / _page(path)).write_text(page, encoding="utf-8")
