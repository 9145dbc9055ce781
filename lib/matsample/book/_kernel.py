"""The kernel that ``matsample book`` starts for a chapter. It notes each file that is used."""

import functools
import gc
import itertools
import json
import os
import re
import signal
import sys
import tempfile
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from .._lib.pictures import encoded

#: What most chapters import. None is the library's, so that a chapter depends only on its own.
_SHARED = (
    *("ipykernel.kernelapp", "ipykernel.debugger", "numpy.random", "scipy.stats", "yaml"),
    *("matplotlib.pyplot", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
)
_STARTS_A_PROGRAM = ("subprocess.Popen", "os.system", "os.posix_spawn", "os.exec")
_EVENTS = {*_STARTS_A_PROGRAM, "open", "os.listdir", "os.scandir", "os.mkdir"}
#: How each path was used: "read" (or listed), "made", "found" (but not read) or "missing".
_used: dict[str, str] = {}
_stat = os.stat


def _full(path: Any) -> str:
    return os.path.abspath(os.fsdecode(path or "."))  # noqa: PTH100, since Path would call os.stat


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS:
        return
    if event in _STARTS_A_PROGRAM:
        if re.search("python|matsample", str(arguments[:2])):
            # That program may use any part of the library, and we cannot see which.
            _used.update(dict.fromkeys(map(str, Path(__file__).parents[1].rglob("*.py")), "read"))
        return
    if isinstance(arguments[0], int):  # a file that is open already
        return
    if event != "open" and sys._getframe(1).f_globals.get("__name__", "").startswith("importlib"):
        return  # Python lists folders to find modules, and those count by themselves
    if _used.get(path := _full(arguments[0])) in ("read", "made"):
        return
    if event == "os.mkdir":
        _used[path] = "found" if os.path.lexists(path) else "made"
    elif event == "open" and arguments[2] & (os.O_TRUNC | os.O_EXCL):
        _used[path] = "made"
    else:
        _used[path] = "read" if os.path.lexists(path) else "missing"


@functools.wraps(_stat)
def _noting_stat(path: Any, *arguments: Any, **options: Any) -> os.stat_result:
    """Whether a file exists can decide a result, though the file is never opened."""
    how = "missing"
    try:
        status, how = _stat(path, *arguments, **options), "found"
    finally:
        if isinstance(path, str | os.PathLike) and options.get("dir_fd") is None:
            _used.setdefault(_full(path), how)
    return status


class _MissingModules:
    """The last of Python's finders, which is asked only for what no other has found."""

    @staticmethod
    def find_spec(name: str, folders: Any = None, target: Any = None) -> None:
        for folder, suffix in itertools.product(folders or sys.path, ("", ".py")):
            path = f"{_full(folder)}{os.sep}{name.rpartition('.')[2]}{suffix}"
            _used.setdefault(path, "found" if os.path.lexists(path) else "missing")


def files_used() -> Any:
    """Those paths, and the source of each module that was imported, as a reply to the build."""
    from IPython.display import JSON

    modules = [module for module in list(sys.modules.values()) if isinstance(module, ModuleType)]
    files = (vars(module).get("__file__") for module in modules)
    sources = (_full(file) for file in files if isinstance(file, str))
    return JSON(_used | {path: "read" for path in sources if _used.get(path) != "made"})


def _watch_files() -> None:
    sys.addaudithook(_note)
    os.stat = _noting_stat
    for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
        able.update([_noting_stat] if _stat in able else [])


def _run(arguments: list[str], **options: Any) -> None:
    from ipykernel.kernelapp import IPKernelApp

    kernel = IPKernelApp.instance(**options)
    before = dict(_used)
    try:
        kernel.initialize(arguments)
    except Exception:
        traceback.print_exc()
        os._exit(1)  # an orderly exit would wait for ever on the sockets that are half set up
    for path in _used.keys() - before.keys():  # Jupyter's own files are not the chapter's
        del _used[path]
    sys.path.append(str(Path.cwd()))  # a module beside a notebook can be imported, as in JupyterLab
    sys.meta_path.append(_MissingModules)
    kernel.start()


def launch() -> None:
    """Become a kernel."""
    _watch_files()
    _run(sys.argv[1:])


def _draw_once() -> None:
    """A first figure loads fonts and builds the parser of formulas, which the forks then have."""
    from matplotlib.figure import Figure

    (figure := Figure((1, 1))).set_layout_engine("none")
    figure.subplots().set(xticks=[], yticks=[], title="$10^{-1}$")
    encoded(figure)


def serve() -> None:
    """Fork a kernel for each line of input, and answer with its process id."""
    answers, _ = os.fdopen(os.dup(1), "w"), os.dup2(2, 1)
    _watch_files()
    for module in _SHARED:
        import_module(module)
    with suppress(Exception):  # a chapter's own figure will say what is wrong with the settings
        _draw_once()
    if _used.get(settings := _full("matplotlibrc")) == "missing":  # each fork has its own folder
        del _used[settings]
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
        arguments, environment, folder = json.loads(request)
        os.chdir(folder)
        Path("matplotlibrc").exists()  # where a new process would have looked for settings
        os.environ.clear()
        os.environ.update(environment)
        tempfile.tempdir = None
        sys.modules["numpy.random"].seed()  # as in a new process
        _run(arguments, parent_handle=os.getppid())
        return
