"""Nested results as the named arrays of an archive. Renaming a field changes the stored format."""

from dataclasses import fields
from typing import Any

import numpy as np

from ._columns import Columns
from ._directions import Directions
from ._forms.curved import CurvedRidges
from ._forms.polynomial import Polynomial
from ._forms.process import Process
from ._forms.quadratic import Quadratic
from ._forms.ridges import Ridges
from ._model import InputScale, Member, Model, OutputScale
from ._output import Output
from ._sensitivity import DeferredSensitivity, Sensitivity
from ._uncertainty import Uncertainty

_KINDS: dict[str, Any] = {
    "columns": Columns,
    "curved-ridges": CurvedRidges,
    "directions": Directions,
    "input-scale": InputScale,
    "member": Member,
    "model": Model,
    "output": Output,
    "output-scale": OutputScale,
    "polynomial": Polynomial,
    "process": Process,
    "quadratic": Quadratic,
    "ridges": Ridges,
    "sensitivity": Sensitivity,
    "uncertainty": Uncertainty,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def to_arrays(value: Any, path: str) -> dict[str, Any]:
    arrays: dict[str, Any]
    parts: dict[Any, Any]
    if isinstance(value, DeferredSensitivity):
        value = value.result()
    if isinstance(value, tuple):
        arrays, parts = {f"{path}.length": len(value)}, dict(enumerate(value))
    elif type(value) in _NAMES:
        arrays = {f"{path}.kind": _NAMES[type(value)]}
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
    else:
        return {} if value is None else {path: value}
    for name, part in parts.items():
        arrays |= to_arrays(part, f"{path}.{name}")
    return arrays


def from_arrays(arrays: dict[str, Any], path: str) -> Any:
    if f"{path}.length" in arrays:
        return tuple(from_arrays(arrays, f"{path}.{i}") for i in range(arrays[f"{path}.length"]))
    if f"{path}.kind" in arrays:
        kind = _KINDS[str(arrays[f"{path}.kind"])]
        names = (
            f.name
            for f in fields(kind)
            if f.default is not None or f"{path}.{f.name}.kind" in arrays
        )
        return kind(**{name: from_arrays(arrays, f"{path}.{name}") for name in names})
    return arrays[path] if np.ndim(arrays[path]) else arrays[path].item()
