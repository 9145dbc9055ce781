"""The kernel that ``matsample book`` starts for a chapter. It notes each file that is used."""

import functools
import os
import sys
from types import ModuleType
from typing import Any

#: Each path that was read, listed or looked for, and whether it existed then.
_read: dict[str, bool] = {}
#: What the chapter made is no input.
_made: set[str] = set()
_stat = os.stat


def _full(path: Any) -> str:
    return os.path.abspath(os.fsdecode(path or "."))  # noqa: PTH100, since Path would call os.stat


def _note(event: str, arguments: tuple[Any, ...]) -> None:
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


def launch() -> None:
    from ipykernel.kernelapp import IPKernelApp

    kernel = IPKernelApp.instance()
    kernel.initialize()
    sys.addaudithook(_note)
    os.stat = _noting_stat
    for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
        able.update([_noting_stat] if _stat in able else [])
    kernel.start()
