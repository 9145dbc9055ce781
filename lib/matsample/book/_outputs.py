"""How a result gets into a notebook, and how it is marked once it is out of date.

A run from top to bottom renews everything. In an editor such as JupyterLab, a reader can also run
one cell, and the results below it would then pass for current ones. So there we mark them.
"""

import json
import os
import re
import sys
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from .._lib.resources import require

#: The key in the metadata of an output, a cell or a notebook under which records are kept.
KEY = "matsample"
#: What follows the name of a data set whose results come from the stored run.
NOT_RECOMPUTED = " (not recomputed)"

_OUT_OF_DATE = "<strong>⚠ Out of date.</strong> A cell above has changed. Run this one again."
_NOT_YET_RUN = (
    "<strong>⚠ The next cells have not been run.</strong> Their numbers, figures and verdicts "
    "are from an earlier run."
)

Bundle = dict[str, str]


def record_of(output: Any) -> dict[str, Any]:
    return output.get("metadata", {}).get(KEY, {})


def shell() -> Any:
    """The running IPython, or None."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def cell_in_editor() -> str | None:
    """The id of the running cell. Editors send one, and tools that run whole notebooks do not."""
    request = getattr(shell(), "parent_header", None) or {}
    return request.get("metadata", {}).get("cellId")


def _send(bundle: Bundle, record: dict[str, Any] | None = None, **options: Any) -> None:
    ipython = require("IPython.display", "book", "a notebook")
    ipython.display(bundle, raw=True, metadata={KEY: record} if record else {}, **options)


def _marked(bundle: Bundle) -> Bundle:
    if "text/markdown" in bundle:
        return {"text/markdown": f"{_OUT_OF_DATE}\n\n{bundle['text/markdown']}"}
    old = bundle.get("text/html", "")
    if "image/png" in bundle:
        old = f'<img src="data:image/png;base64,{bundle["image/png"]}" alt="An old figure">'
    return {"text/html": f'<p>{_OUT_OF_DATE}</p><div style="opacity: 0.45">{old}</div>'}


def _cell_after(id: str) -> str | None:
    """The next cell of code, as the notebook was last saved. JupyterLab says which file that is."""
    with suppress(OSError, LookupError, TypeError, ValueError):
        cells = json.loads(Path(os.environ["JPY_SESSION_NAME"]).read_bytes())["cells"]
        ids = [cell["id"] for cell in cells if cell["cell_type"] == "code" and cell["source"]]
        return str(ids[ids.index(id) + 1])
    return None


@dataclass
class _Cell:
    source: str
    #: Its results that are not marked yet, by their display ids.
    results: dict[str, Bundle] = field(default_factory=dict)


class _Editor:
    """The cells that this kernel has run, in the order of their first runs.

    A kernel can rewrite only the outputs that it made. So until it reaches the end of the chapter,
    a notice also stands below each cell whose successor it has not run.
    """

    def __init__(self, first_cell: str) -> None:
        self._earlier = list(shell().user_ns.get("In", [""]))
        self.cells = {first_cell: _Cell(self._earlier[-1])}
        self.reached_end = False
        #: The display id of each notice, by the cell whose run removes it, or None for any cell.
        self._notices: dict[str | None, str] = {}
        shell().events.register("pre_run_cell", self._before)
        shell().events.register("post_run_cell", self._after)

    def _before(self, run: Any) -> None:
        if (id := cell_in_editor()) is None:
            return
        for notice in filter(None, (self._notices.pop(cell, None) for cell in (id, None))):
            shell().display_pub.publish({}, transient={"display_id": notice}, update=True)
        source = run.raw_cell.strip()
        if id not in self.cells and re.search(r"(?m)^seed\b.*=", source):
            # The parameters cell first ran before the chapter began, so its id is new to us.
            self.cells = {id: _Cell(source if source in self._earlier else "")} | self.cells
        cell = self.cells.setdefault(id, _Cell(source))
        if cell.source != source and not source.startswith("%%prose"):
            for later in list(self.cells.values())[list(self.cells).index(id) + 1 :]:
                while later.results:
                    display_id, bundle = later.results.popitem()
                    _send(_marked(bundle), display_id=display_id, update=True)
        self.cells[id] = _Cell(source)

    def _after(self, _: Any) -> None:
        if (id := cell_in_editor()) is None or self.reached_end:
            return
        if (successor := _cell_after(id)) not in self.cells:
            notice = self._notices[successor] = uuid.uuid4().hex
            _send({"text/html": f"<p>{_NOT_YET_RUN}</p>"}, display_id=notice)


@cache
def editor() -> _Editor:
    """Start following the cells that an editor runs. Call it only from such a cell."""
    return _Editor(cell_in_editor() or "")


def display(bundle: Bundle, record: dict[str, Any] | None = None, **options: Any) -> None:
    """Show a result, with the record from which the book's pages and files are made."""
    if record and not options and (id := cell_in_editor()):
        options = {"display_id": uuid.uuid4().hex}
        editor().cells[id].results[options["display_id"]] = bundle
    _send(bundle, record, **options)
