"""Running notebooks with papermill, in this environment's own Python."""

import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from ..io import data_folder
from . import _engine, _forking
from ._chapter import WATCHED
from ._forking import ForkingProvisioner, Parents
from ._notebooks import Notebook, without_run_details
from ._outputs import KEY
from ._progress import Progress
from ._sockets import kernel_address

_MOST_KERNELS = 4
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
#: Importing, plotting and compiling make many objects that last, so a kernel collects less often.
_PYTHON = [sys.executable, "-P", "-c"]
_KERNEL = "import gc; gc.set_threshold(100_000); import matsample.book._kernel as kernel; kernel."
SERVE = [*_PYTHON, f"{_KERNEL}serve()"]
#: With these, glibc reuses the memory of temporary arrays, and does not map it anew for each.
_KEEP_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(1 << 25),
    "MALLOC_TRIM_THRESHOLD_": str(1 << 28),
}


class Job(NamedTuple):
    notebook: Notebook
    parameters: dict[str, Any]
    #: Where it runs, if not in an empty folder.
    folder: Path | None = None

    @property
    def threaded(self) -> bool:
        """Whether the notebook's metadata asks for the spare cores. Any other runs on one."""
        return bool(self.notebook.metadata.get(KEY, {}).get("threaded"))


class Run(NamedTuple):
    notebook: Notebook
    #: How it used each path: "read", "made", "found" or "missing".
    used: dict[str, str]
    #: A time before it read any of them, on the clock of the files' times.
    started: float


class StepError(RuntimeError):
    """A notebook or Sphinx failed. The message is one line, and `details` has the rest."""

    def __init__(self, message: str, details: str = "") -> None:
        message, self.details = (re.sub(r"\x1b\[[\d;]*m", "", text) for text in (message, details))
        super().__init__(message)


def _manager_class(
    scratch: str, threads: int, managers: list[Any], parents: Parents | None
) -> type:
    """A manager that ignores installed kernels, and the user's IPython and plotting settings."""
    environment = {
        WATCHED: "1",
        "PYDEVD_DISABLE_FILE_VALIDATION": "1",  # or the debugger, which goes unused, gives advice
        "IPYTHONDIR": scratch,
        "TMPDIR": scratch,
        "MPLBACKEND": "agg",
        "MATSAMPLE_DATA": str(data_folder().resolve()),  # the kernel works in another folder
    }
    if threads < (os.cpu_count() or 1):  # further threads would only fight the other kernels
        chosen = threads > 1 and any(name in os.environ for name in _THREAD_VARIABLES)
        environment |= {} if chosen else dict.fromkeys(_THREAD_VARIABLES, str(threads))
    environment |= {name: os.environ.get(name, size) for name, size in _KEEP_FREED_MEMORY.items()}
    command = [*_PYTHON, f"{_KERNEL}launch()", "-f", "{connection_file}"]
    options = ["--log-level=ERROR", "--HistoryManager.enabled=False"]
    spec = KernelSpec(argv=[*command, *options], language="python", env=environment)

    class Manager(AsyncKernelManager):
        kernel_spec = property(lambda _: spec)

        def __init__(self, **options: Any) -> None:
            options |= kernel_address() | {"connection_file": str(Path(scratch) / "kernel.json")}
            super().__init__(**options)
            managers.append(self)
            if parents:
                self.provisioner = ForkingProvisioner(kernel_spec=spec, parent=self)
                self.provisioner.parents = parents

    return Manager


def _execute(
    name: str,
    job: Job,
    progress: Progress,
    manager_class: Callable[[str], type],
    stage: Path | None,
    started: float,
) -> Run:
    progress.start(name)
    used = dict[str, str]()
    with tempfile.TemporaryDirectory(dir=stage, ignore_cleanup_errors=True) as scratch:
        try:
            executed = papermill.execute_notebook(
                job.notebook,
                None,
                job.parameters,
                kernel_name="python3",  # which the manager ignores, but a new notebook lacks
                language="python",
                engine_name=_engine.NAME,
                say=partial(progress.step, name),
                cell_done=partial(progress.cell_done, name),
                used=used,
                progress_bar=False,
                kernel_manager_class=manager_class(scratch),
                shutdown_kernel="immediate",
                coalesce_streams=True,
                resources={"metadata": {"path": str(job.folder or scratch)}},
            )
        except papermill.PapermillExecutionError as error:
            message = f"{name}, cell {error.exec_count}: {error.ename}: {error.evalue}"
            raise StepError(message, "\n".join(error.traceback)) from error
        except DeadKernelError as error:
            raise StepError(f"{name}: the kernel died, perhaps for lack of memory") from error
        except _engine.NoKernelError as error:
            raise StepError(f"{name}: the kernel did not start ({error})") from error
    progress.finish(name)
    within = f"{Path(scratch).absolute()}{os.sep}"
    used = {path: how for path, how in used.items() if not f"{path}{os.sep}".startswith(within)}
    return Run(without_run_details(executed), used, started)


def execute(
    jobs: Mapping[str, Job],
    *,
    progress: bool,
    stage: Path | None = None,
    finished: Callable[[str, Run], None] = lambda name, run: None,
) -> dict[str, Notebook]:
    """The notebooks with fresh outputs. They run side by side, and the first failure stops all.

    Their temporary files go below `stage`, and `finished` is called as each one ends.
    """
    managers: list[Any] = []
    cells = sum(len(job.notebook.cells) + bool(job.parameters) for job in jobs.values())
    shown = Progress(cells, progress)
    cores = os.cpu_count() or 1
    kernels = max(min(cores, _MOST_KERNELS, len(jobs)), 1)
    started = time.time()
    parents = Parents(SERVE)
    forked = parents if len(jobs) >= _forking.FEWEST else None
    with closing(parents), ThreadPoolExecutor(kernels) as pool:
        futures = {}
        for name in sorted(jobs, key=lambda name: not jobs[name].threaded):  # the long one is first
            threads = 1 + (cores - kernels) * jobs[name].threaded
            manager = partial(_manager_class, threads=threads, managers=managers, parents=forked)
            futures[pool.submit(_execute, name, jobs[name], shown, manager, stage, started)] = name
        try:
            for future in as_completed(futures):
                finished(futures[future], future.result())
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            while running := [future for future in futures if not future.done()]:
                for manager in managers:
                    if process := getattr(manager.provisioner, "process", None):
                        process.kill()
                wait(running, timeout=0.5)
            shown.close()
    return {name: future.result().notebook for future, name in futures.items()}
