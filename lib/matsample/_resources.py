"""Where the shipped files and the optional packages are."""

from importlib import import_module
from pathlib import Path
from types import ModuleType


def shipped(name: str) -> Path:
    """A top-level file or folder of the project: inside a wheel, or else in the checkout."""
    package = Path(__file__).resolve().parent
    in_wheel = package / "_shipped"
    return (in_wheel if in_wheel.is_dir() else package.parents[1]) / name


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ModuleNotFoundError(
            f"{purpose} needs {module}: install matsample with its '{extra}' extra "
            f'(in a checkout, pip install ".[{extra}]")'
        ) from error
