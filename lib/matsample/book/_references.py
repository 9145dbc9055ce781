"""A notebook's citations.

A citation is a link to a key of the book's bibliography. The notebook ends with a generated list of
the works that it cites, so that the links work in any viewer.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import nbformat
from pybtex.backends.markdown import Backend
from pybtex.database.input.bibtex import Parser
from pybtex.style.formatting.plain import Style

from ._prose import wording

LINK = re.compile(r"\[([^\[\]]+)\]\(#([\w-]+)\)")
#: The tag of the generated cell.
REFERENCES = "references"


def bibliography(source: Path) -> Any:
    """The entries of the book in this folder, by key."""
    path = source / "chapters" / "references.bib"
    return _entries(path.read_text(encoding="utf-8") if path.exists() else "")


@lru_cache(1)
def _entries(text: str) -> Any:
    return Parser().parse_string(text).entries


#: Making a style searches every installed package for plugins.
_style = lru_cache(Style)


def _listed(entries: Iterable[Any]) -> str:
    items = (
        f'<a id="{entry.key}"></a>{entry.text.render(Backend())}'
        for entry in _style().format_entries(list(entries))
    )
    return "\n\n".join(["## References", *items])


def list_references(notebook: Any, entries: Any) -> None:
    """Make the notebook end with the works that it cites, so that it stands alone."""
    cells = [cell for cell in notebook.cells if REFERENCES not in cell.metadata.get("tags", [])]
    prose = "\n".join(wording(cell) or "" for cell in cells)
    if cited := sorted({key for _, key in LINK.findall(prose) if key in entries}):
        text = _listed(entries[key] for key in cited)
        cells.append(
            nbformat.v4.new_markdown_cell(text, id=REFERENCES, metadata={"tags": [REFERENCES]})
        )
    notebook.cells = cells
