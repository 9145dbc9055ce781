"""Names of a model's parameters, kept from one call to put a later call's columns in order."""

import re
import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .labels import aligned, labels_of

Names: TypeAlias = tuple[Any, ...] | None


def names_of(value: Any, axis: int = 0) -> Names:
    """The labels along an axis. Those that pandas gives by default, 0, 1, ..., name nothing."""
    labels = labels_of(value, axis)
    return None if labels is None or list(labels) == list(range(len(labels))) else tuple(labels)


def by_name(value: Any, name: str, names: Names, axis: int = 1) -> Any:
    """`value` with this axis in the parameters' order, if both have names."""
    if names is None or names_of(value, axis) is None:
        return value
    return aligned(value, name, sys.modules["pandas"].Index(names), "the parameters", axis)


def _plain(name: Any) -> str:
    """In lower case, without a closing unit in brackets, and with single spaces for punctuation."""
    text = re.sub(r"\s[\[(].*[\])]$|\[\D*\]$", "", str(name).casefold())
    return " ".join(re.findall(r"[^\W_]+", text))


def derivative_order(names: Sequence[Any], derivatives: Sequence[Any]) -> list[int]:
    """For each parameter, the place of its derivative among as many.

    A derivative's name may end in the parameter's (``dlift_chord``, ``dy/dx``), or in its number
    (``dlift07`` for ``x07``). Names that say nothing pair by position.
    """
    plain, places = [_plain(name) for name in names], list(range(len(names)))

    place_of = {name: i for i, name in reversed(list(enumerate(plain)))}

    def owner(end: str) -> int | None:
        """The parameter with the longest name that ends this one, perhaps after a d."""
        words = end.split(" ")
        tails = (" ".join(words[k:]) for k in range(len(words)))
        endings = (name for tail in tails for name in (tail, tail.removeprefix("d")))
        return next((place_of[name] for name in endings if name in place_of), None)

    def numbers(texts: list[str]) -> list[Any]:
        return [(found := re.search(r"\d+$", text)) and int(found[0]) for text in texts]

    ends = [_plain(name) for name in derivatives]
    wanted, offered = numbers(plain), numbers(ends)
    if set(wanted) == set(offered) and len(set(wanted) - {None}) == len(names):
        return np.argsort(offered)[np.argsort(np.argsort(wanted))].tolist()
    owners = [owner(end) for end in ends]
    if set(owners) == set(places):
        return np.argsort(np.array(owners)).tolist()
    for j, i in enumerate(owners):
        if i not in (None, j) and len(place_of) == len(plain):
            lone = names[min(set(places).difference(owners))]
            raise ValueError(
                f"the gradients are not in the order of the inputs, as {derivatives[j]!r} shows, "
                f"and none is named after the input {lone!r}: rename or reorder them"
            )
    return places


def names_to_arrays(names: Names) -> dict[str, Any]:
    """For an archive, which holds names that are all text or all integers."""
    storable = names and any(all(isinstance(n, kind) for n in names) for kind in (str, int))
    return {"names": np.array(names)} if storable else {}


def names_from_arrays(arrays: dict[str, Any]) -> Names:
    return tuple(arrays["names"].tolist()) if "names" in arrays else None
