"""Finding and starting Chromium, which prints the PDF."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

from .._lib.resources import require

_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
#: Where the installers of macOS and Windows put it, off the PATH.
_APPLICATIONS = ("Google Chrome", "Chromium")
_WINDOWS_FOLDERS = ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")
_OFFLINE = ("background-networking", "component-update", "sync", "quic")


def _installed_places() -> Iterator[str]:
    for folder, name in product(("/Applications", "~/Applications"), _APPLICATIONS):
        yield str(Path(folder, f"{name}.app", "Contents", "MacOS", name).expanduser())
    folders = filter(None, map(os.environ.get, _WINDOWS_FOLDERS))
    for folder, maker in product(folders, ("Google/Chrome", "Chromium")):
        yield str(Path(folder, maker, "Application", "chrome.exe"))


def find_chromium() -> str:
    names = [name] if (name := os.environ.get("CHROMIUM")) else [*_NAMES, *_installed_places()]
    if program := next(filter(None, map(shutil.which, names)), None):
        return program
    raise FileNotFoundError(
        f"--pdf needs Chromium, and {names[0]} was not found: install it (on Debian, apt-get "
        "install chromium), or give the path of Chromium or Chrome in the variable CHROMIUM"
    )


@contextmanager
def chromium() -> Iterator[Any]:
    """A Playwright browser."""
    with require("playwright.sync_api", "pdf", "--pdf").sync_playwright() as playwright:
        flags = [f"--disable-{name}" for name in _OFFLINE]
        yield playwright.chromium.launch(executable_path=find_chromium(), args=flags)
