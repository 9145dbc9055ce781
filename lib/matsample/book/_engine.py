"""A papermill engine that also computes the numbers in the prose, and reports a cell's progress."""

from collections.abc import Callable
from typing import Any

import nbformat
from jupyter_core.utils import run_sync
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines

from ._outputs import KEY
from ._prose import expressions

NAME = "matsample"


class ExpressionError(RuntimeError):
    """An ``{eval}`` role failed."""


class _Client(PapermillNotebookClient):
    say: Callable[[str], None]
    cell_done: Callable[[], None]

    def execute_cell(self, cell: Any, index: int) -> Any:
        if cell.cell_type == "markdown":
            cell.metadata.pop("user_expressions", None)
            if wanted := expressions(cell.source):
                cell.metadata["user_expressions"] = self._evaluated(wanted)
        else:
            super().execute_cell(cell, index)
            cell.outputs = [output for output in cell.outputs if not _progress(output)]
        if index == len(self.nb.cells) - 1:
            self._check_numbers_stay()
        self.cell_done()
        return cell

    def _evaluated(self, wanted: list[str]) -> Any:
        asked = {str(i): expression for i, expression in enumerate(wanted)}
        request = self.kc.execute("", silent=True, user_expressions=asked)
        reply = run_sync(self.async_wait_for_reply)(request)
        results = [reply["content"]["user_expressions"][i] for i in asked]
        for expression, result in zip(wanted, results, strict=True):
            if result["status"] != "ok":
                raise ExpressionError(f"{expression}: {result['ename']}: {result['evalue']}")
        return nbformat.from_dict(
            [{"expression": e, "result": r} for e, r in zip(wanted, results, strict=True)]
        )

    def _check_numbers_stay(self) -> None:
        """JupyterLab evaluates the prose after the last cell, and must find the same numbers."""
        shown = [e for cell in self.nb.cells for e in cell.metadata.get("user_expressions", [])]
        again = self._evaluated([e.expression for e in shown]) if shown else []
        if changed := [a.expression for a, b in zip(shown, again, strict=True) if a != b]:
            raise ExpressionError(f"a later cell changes {', '.join(changed)}: use another name")

    def process_message(self, message: Any, *where: Any) -> Any:
        if text := _progress(message["content"]).get("text"):
            self.say(text)
        return super().process_message(message, *where)


def _progress(output: Any) -> dict[str, Any]:
    record = output.get("metadata", {}).get(KEY, {})
    return record if record.get("kind") == "progress" else {}


class _Engine(Engine):
    @classmethod
    def execute_managed_notebook(cls, manager: Any, kernel_name: str, **options: Any) -> Any:
        passed = ("kernel_manager_class", "shutdown_kernel", "coalesce_streams", "resources")
        client = _Client(manager, kernel_name=kernel_name, **{k: options[k] for k in passed})
        client.say, client.cell_done = options["say"], options["cell_done"]
        return client.execute()


papermill_engines.register(NAME, _Engine)
