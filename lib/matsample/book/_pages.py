"""From a notebook, written for JupyterLab, to the notebook that Sphinx reads."""

import re
from collections.abc import Container, Iterator
from typing import Any

import nbformat

from ._outputs import KEY
from ._prose import LINK, REFERENCES, with_numbers
from ._results import record_of

#: The line in a theorem or an algorithm that names its functions.
_IN_THE_LIBRARY = re.compile(r"^\*In the library:\*(?s:.*?)(?=\n```|\n\n|\Z)", re.MULTILINE)
_STATEMENT = re.compile(r"^(`{3,})\{prf:\w+\}.*\n:label: (\S+)\n((?s:.*?))^\1$", re.MULTILINE)
_NAME = re.compile(r"`(?:ms\.)?([\w.]+)`")


def functions_of_statements(notebook: Any) -> Iterator[tuple[str, str]]:
    """Pairs of a statement's label and a name, below ``matsample``, that implements it."""
    for cell in notebook["cells"]:
        for _, label, body in _STATEMENT.findall("".join(cell["source"])):
            for line in _IN_THE_LIBRARY.findall(body):
                yield from ((label, name) for name in _NAME.findall(line))


def _prose(cell: Any, keys: Container[str]) -> str:
    def cite(link: re.Match[str]) -> str:
        text = " ".join(link[1].split())
        return f"{{book-cite}}`{text} <{link[2]}>`" if link[2] in keys else link[0]

    text = with_numbers(cell, lambda number: f"{{book-number}}`{number}`")
    text = _IN_THE_LIBRARY.sub(lambda line: _NAME.sub(r"{book-function}\g<0>", line[0]), text)
    return LINK.sub(cite, text)


def as_page(notebook: Any, keys: Container[str]) -> None:
    """Fill in numbers, link citations and functions, and place each record by its directive.

    A cell tagged ``caption`` belongs to the last figure or table above it. It is written as a
    block quote, which sets it off in JupyterLab.
    """
    cells, last = [], None
    for cell in notebook["cells"]:
        tags = cell["metadata"].get("tags", [])
        if REFERENCES in tags:  # the site has one bibliography
            continue
        cells.append(cell)
        if cell["cell_type"] == "markdown":
            cell["source"] = _prose(cell, keys)
            if "caption" in tags:
                if last is None:
                    raise ValueError(f"no figure or table is above the caption {cell['source']!r}")
                alt = cell["metadata"].get(KEY, {}).get("alt")
                head = f"```{{book-{last['kind']}}} {last['name']}\n" + f":alt: {alt}\n" * bool(alt)
                caption = re.sub(r"(?m)^> ?", "", cell["source"])
                cell["source"], last = f"{head}\n{caption}\n```", None
        for output in list(cell.get("outputs", [])):
            record = record_of(output)
            if record.get("kind") in ("figure", "table"):
                last = record
            elif record.get("kind") == "verdicts":
                ids = " ".join(claim["id"] for claim in record["claims"])
                text = f"```{{book-verdicts}} {record['name']}\n{ids}\n```"
                cells.append(nbformat.v4.new_markdown_cell(text, id=f"verdicts-{len(cells)}"))
            else:
                continue
            cell["outputs"].remove(output)
    notebook["cells"] = cells
