"""Results of the stored run on the data sets that do not ship, for a run that lacks them.

``chapters/stored`` has a file for each experiment, which ``matsample book --refresh`` writes.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .._lib.resources import shipped
from .._lib.storage import VERSIONS


def path_of(source: Path, experiment: str) -> Path:
    return source / "chapters" / "stored" / f"{experiment}.json"


def to_store(value: Any) -> Any:
    """A result as JSON holds it, to six digits."""
    if isinstance(value, dict):
        if not all(isinstance(key, str) for key in value):
            raise ValueError(f"the keys of a stored result must be text, not {list(value)}")
        return {key: to_store(item) for key, item in value.items()}
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return [to_store(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if np.isfinite(value) else None
    return value


def file_text(results: dict[str, Any]) -> str:
    """One line for each data set."""
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in results.items())
    body = ",\n".join(lines)
    return f'{{"format": {VERSIONS["stored-results"]}, "results": {{\n{body}\n}}}}\n'


def _with_arrays(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_arrays(item) for key, item in value.items()}
    if isinstance(value, list):
        try:
            array = np.array(value)
            return array if array.dtype.kind in "biuf" else np.array(value, dtype=float)
        except (TypeError, ValueError):
            return [_with_arrays(item) for item in value]
    return value


def read(experiment: str) -> dict[str, Any]:
    """By data set, with an array for each list of numbers. It is empty if nothing is stored."""
    try:
        document = json.loads(path_of(shipped("."), experiment).read_text(encoding="utf-8"))
    except FileNotFoundError:
        return {}
    return dict(_with_arrays(document["results"]))
