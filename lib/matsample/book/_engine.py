"""A papermill engine that reports a cell's progress, and asks which files a chapter used."""

from collections.abc import Callable
from typing import Any

from jupyter_core.utils import run_sync
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines

from ._outputs import record_of

NAME = "matsample"
_FILES_USED = "__import__('matsample').book._kernel.files_used()"


class NoKernelError(RuntimeError):
    """A kernel died or stayed silent before its first cell."""


class _Client(PapermillNotebookClient):
    say: Callable[[str], None]
    cell_done: Callable[[], None]
    used: dict[str, str]

    def start_new_kernel_client(self) -> Any:
        try:
            return super().start_new_kernel_client()
        except RuntimeError as error:
            raise NoKernelError(str(error)) from error

    def execute_cell(self, cell: Any, index: int) -> Any:
        if cell.cell_type == "code":
            super().execute_cell(cell, index)
            cell.outputs = [output for output in cell.outputs if not _progress(output)]
        if index == len(self.nb.cells) - 1:
            request = self.kc.execute("", silent=True, user_expressions={"used": _FILES_USED})
            reply = run_sync(self.async_wait_for_reply)(request)["content"]["user_expressions"]
            self.used.update(reply["used"]["data"]["application/json"])
        self.cell_done()
        return cell

    def process_message(self, message: Any, *where: Any) -> Any:
        if text := _progress(message["content"]).get("text"):
            self.say(text)
        return super().process_message(message, *where)


def _progress(output: Any) -> dict[str, Any]:
    record = record_of(output)
    return record if record.get("kind") == "progress" else {}


class _Engine(Engine):
    @classmethod
    def execute_managed_notebook(cls, manager: Any, kernel_name: str, **options: Any) -> Any:
        passed = ("kernel_manager_class", "shutdown_kernel", "coalesce_streams", "resources")
        client = _Client(manager, kernel_name=kernel_name, **{k: options[k] for k in passed})
        client.say, client.cell_done = options["say"], options["cell_done"]
        client.used = options["used"]
        return client.execute()


papermill_engines.register(NAME, _Engine)
