"""Compiling hot loops. Import this only from kernel modules, which load on first use."""

import re
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
    "no_cfunc_wrapper": True,
}


@cache
def _imported_code(file: str) -> str:
    """A checksum of this module, a kernel's file, and the modules beside it that it imports."""
    text = Path(file).read_text(encoding="utf-8") if Path(file).is_file() else ""
    beside = (
        Path(file).with_name(f"{name}.py") for name in re.findall(r"(?m)^from \.(\w+) ", text)
    )
    paths = (path for path in (Path(__file__), Path(file), *beside) if path.is_file())
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in paths)):08x}"


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile without the GIL, caching on disk where some folder is writable."""
    if numba.config.DISABLE_JIT:  # compiled arithmetic gives no warnings, and kernels rely on that
        return np.errstate(all="ignore")(function)
    # Numba's cache sees only the time of the function's own file, and takes its name from this one.
    function.__qualname__ += f"_{_imported_code(function.__code__.co_filename)}"
    try:
        return numba.njit(cache=True, **_OPTIONS | options)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS | options)(function)


def exact_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose arithmetic is not reordered, as a compensated sum needs."""
    return kernel(function, fastmath=False)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. It compiles faster without a Python entry."""
    return register_jitable(**_OPTIONS)(function)
