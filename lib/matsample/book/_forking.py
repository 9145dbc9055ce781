"""Starting kernels as forks of one process, which imports the scientific packages for them all.

A new kernel spends over a second on those imports. Only Linux forks safely after them.
"""

import json
import math
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import psutil
from jupyter_client.provisioning import LocalProvisioner

#: The fewest kernels for which it pays.
FEWEST = 3 if sys.platform == "linux" else math.inf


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


class Parents:
    """The processes to fork: one for each folder and number of threads, which imports fix."""

    def __init__(self, command: list[str]) -> None:
        self._command, self._lock = command, threading.Lock()
        self._started: dict[Any, Any] = {}

    def fork(self, arguments: list[str], environment: Mapping[str, str], folder: str) -> int:
        """Start a kernel, and return its process id."""
        key = folder, environment.get("OMP_NUM_THREADS")
        with self._lock:
            if key not in self._started:
                pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
                place: Any = {"env": environment, "cwd": folder, "start_new_session": True}
                self._started[key] = subprocess.Popen(self._command, **pipes, **place)
            parent = self._started[key]
            print(json.dumps([arguments, dict(environment)]), file=parent.stdin, flush=True)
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
