"""Starting kernels as forks of one process, which imports the scientific packages for them all.

A new kernel spends over a second on those imports. Only Linux forks safely after them.
"""

import json
import math
import os
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.provisioning import LocalProvisioner

#: The fewest kernels for which it pays.
FEWEST = 3 if sys.platform == "linux" else math.inf
#: How the variables start that choose the code or the arithmetic. Most are read on import.
VARIABLES = ("PYTHON", "OPENBLAS_", "MKL_", "NUMBA_", "NPY_", "MPL", "MATPLOTLIB")


class _Fork:
    """What jupyter_client needs of a `subprocess.Popen`, for a process that is not our child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self._process = psutil.Process(pid)

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if self._process.is_running() and self._process.status() != psutil.STATUS_ZOMBIE:
                return None
        return 1

    wait = poll  # which is called only once the process has ended

    def send_signal(self, number: int) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.send_signal(number)

    def kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.kill()

    terminate = kill


def _fixed_by_imports(environment: Mapping[str, str], folder: str) -> Any:
    """What two kernels must have in common to be forks of one process."""
    variables = {n: v for n, v in environment.items() if n.startswith((*VARIABLES, "OMP_"))}
    places = ("PYTHONPATH", "MPLCONFIGDIR", "MATPLOTLIBRC", "NUMBA_CACHE_DIR")
    paths = (path for n in places if variables.get(n) for path in variables[n].split(os.pathsep))
    own = Path(folder, "matplotlibrc").exists() or not all(Path(p).is_absolute() for p in paths)
    return frozenset(variables.items()), folder if own else None


class Parents:
    """The processes to fork. Kernels share one unless their imports would differ."""

    def __init__(self, command: list[str]) -> None:
        self._command, self._lock = command, threading.Lock()
        self._started: dict[Any, Any] = {}

    def fork(self, arguments: list[str], environment: Mapping[str, str], folder: str) -> int:
        """Start a kernel, and return its process id."""
        key = _fixed_by_imports(environment, folder)
        with self._lock:
            if key not in self._started:
                pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
                place: Any = {"env": environment, "cwd": folder, "start_new_session": True}
                self._started[key] = subprocess.Popen(self._command, **pipes, **place)
            parent = self._started[key]
            print(json.dumps([arguments, dict(environment), folder]), file=parent.stdin, flush=True)
            if not (pid := parent.stdout.readline()):
                raise RuntimeError("no kernel could be started; its error is above")
        return int(pid)

    def close(self) -> None:
        for parent in self._started.values():
            parent.kill()
            with parent:  # which closes its pipes
                pass


class ForkingProvisioner(LocalProvisioner):
    parents: Parents

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        self.cwd = str(options["cwd"])
        self.pid = self.pgid = self.parents.fork(cmd[cmd.index("-f") :], options["env"], self.cwd)
        self.process = _Fork(self.pid)
        return self.connection_info
