"""The study of which verdicts depend on the seed: its file, and whether it is up to date.

For each chapter the file has what its runs depended on, and each claim's status under every seed
that has finished. It goes out of date as a kept run does, but for a change of machine.
"""

import json
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

from .._lib.resources import shipped
from .._lib.storage import VERSIONS, write_text
from ..io import data_folder
from ._dependencies import content, library_digest, library_files

Study: TypeAlias = dict[str, Any]

SEEDS = (0, 1, 2, 3, 4)
_PACKAGES = ("numpy", "scipy", "numba", "scikit-fem", "mpmath", "tensorly")


def _versions() -> dict[str, str]:
    return {package: version(package) for package in _PACKAGES}


def _data_folders() -> list[Path]:
    return [shipped("data").resolve(), data_folder().resolve()]


def dependencies(code: str, inputs: Iterable[Path]) -> dict[str, Any]:
    """What a chapter's verdicts depend on, from its code's digest and the files that it used."""
    paths = [path.resolve() for path in inputs]
    modules = library_files(paths)
    data = {p.name: content(p) for p in paths if p.parent in _data_folders() and p.is_file()}
    library = {"modules": modules, "library": library_digest(modules)}
    return {"code": code, **library, "packages": _versions(), "data": data}


def read_study(source: Path) -> Study:
    """The study in a book's sources, by chapter. It is empty if there is none of this format."""
    path = source / "chapters" / "seeds.json"
    document = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    return dict(document["chapters"]) if document.get("format") == VERSIONS["seeds"] else {}


def write_study(source: Path, study: Study) -> None:
    text = json.dumps({"format": VERSIONS["seeds"], "chapters": study}, indent=1)
    for old, new in [("\n     ", " "), ("\n    ]", " ]")]:  # one line for each claim
        text = text.replace(old, new)
    write_text(source / "chapters" / "seeds.json", text + "\n")


def _other_data(digests: Mapping[str, str]) -> bool:
    """A data set that this machine lacks may well be the same."""
    found = {name: {content(f / name) for f in _data_folders()} - {None} for name in digests}
    return any(found[name] and digest not in found[name] for name, digest in digests.items())


def outdated(study: Study, codes: Mapping[str, str]) -> dict[str, str]:
    """Why the study does not describe a chapter as it is, for each chapter that it does not."""
    reasons = {}
    for name, code in codes.items():
        if name not in study:
            reasons[name] = "it has not been run"
        elif study[name]["code"] != code:
            reasons[name] = "the chapter's code has changed"
        elif study[name]["library"] != library_digest(study[name]["modules"]):
            reasons[name] = "the library code that it uses has changed"
        elif study[name]["packages"] != _versions():
            reasons[name] = "it ran with other versions of the packages"
        elif _other_data(study[name]["data"]):
            reasons[name] = "its data have changed"
    return reasons
