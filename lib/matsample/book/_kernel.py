"""The kernel that ``matsample book`` starts for a chapter. It notes each file that is used."""

import functools
import gc
import json
import os
import re
import signal
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

#: What most chapters import. None is the library's, so that a chapter depends only on its own.
_SHARED = (
    *("ipykernel.kernelapp", "ipykernel.debugger", "numpy.random", "scipy.stats", "yaml"),
    *("matplotlib.pyplot", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
)
_STARTS_A_PROGRAM = ("subprocess.Popen", "os.system", "os.posix_spawn", "os.exec")
#: Each path that was read, listed or looked for, and whether it existed then.
_read: dict[str, bool] = {}
#: What the chapter made is no input.
_made: set[str] = set()
_stat = os.stat


def _full(path: Any) -> str:
    return os.path.abspath(os.fsdecode(path or "."))  # noqa: PTH100, since Path would call os.stat


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _STARTS_A_PROGRAM and re.search("python|matsample", str(arguments[:2])):
        # That program may use any part of the library, and we cannot see which.
        _read.update(dict.fromkeys(map(str, Path(__file__).parents[1].rglob("*.py")), True))
    if event not in ("open", "os.listdir", "os.scandir", "os.mkdir"):
        return
    if isinstance(arguments[0], int):  # a file that is open already
        return
    if event != "open" and sys._getframe(1).f_globals.get("__name__", "").startswith("importlib"):
        return  # Python lists folders to find modules, and those that it finds count anyway
    path = _full(arguments[0])
    if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_TRUNC | os.O_EXCL)):
        if not _read.get(path):
            _read.pop(path, None)
            _made.add(path)
    elif path not in _made:
        _read.setdefault(path, os.path.lexists(path))


@functools.wraps(_stat)
def _noting_stat(path: Any, *arguments: Any, **options: Any) -> os.stat_result:
    """A missing file is often only asked for, and never opened. Its arrival is a change too."""
    try:
        return _stat(path, *arguments, **options)
    except FileNotFoundError:
        if _full(path) not in _made:
            _read.setdefault(_full(path), False)
        raise


def files_used() -> Any:
    """Those paths, and the source of each module that was imported, as a reply to the build."""
    from IPython.display import JSON

    modules = [module for module in list(sys.modules.values()) if isinstance(module, ModuleType)]
    files = (vars(module).get("__file__") for module in modules)
    return JSON(_read | {_full(file): True for file in files if isinstance(file, str)})


def _watch_files() -> None:
    sys.addaudithook(_note)
    os.stat = _noting_stat
    for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
        able.update([_noting_stat] if _stat in able else [])


def _run(arguments: list[str], **options: Any) -> None:
    from ipykernel.kernelapp import IPKernelApp

    kernel = IPKernelApp.instance(**options)
    before = dict(_read)
    kernel.initialize(arguments)
    for path in _read.keys() - before.keys():  # Jupyter's own files are not the chapter's
        del _read[path]
    kernel.start()


def launch() -> None:
    """Become a kernel."""
    _watch_files()
    _run(sys.argv[1:])


def serve() -> None:
    """Fork a kernel for each line of input, and answer with its process id."""
    answers, _ = os.fdopen(os.dup(1), "w"), os.dup2(2, 1)
    _watch_files()
    for module in _SHARED:
        import_module(module)
    gc.freeze()  # or a collection would make each fork copy all of this memory
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that a fork leaves no zombie
    for request in sys.stdin:
        if pid := os.fork():
            print(pid, file=answers, flush=True)
            continue
        answers.close()
        os.setsid()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        arguments, environment = json.loads(request)
        os.environ.update(environment)
        tempfile.tempdir = None
        sys.modules["numpy.random"].seed()  # as in a new process
        _run(arguments, parent_handle=os.getppid())
        return
