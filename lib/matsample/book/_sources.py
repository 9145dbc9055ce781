"""The works whose claims a book checks. Its ``_config.yml`` lists them."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from .._lib.resources import require, shipped


@lru_cache(4)
def _parsed(text: str) -> Any:
    return require("yaml", "book", "a chapter").safe_load(text)


def _listed(config: Path) -> dict[str, str]:
    if not config.is_file():
        return {}
    settings = _parsed(config.read_text(encoding="utf-8"))
    ours = settings.get("matsample") if isinstance(settings, dict) else None
    works = ours.get("sources", {}) if isinstance(ours, dict) else {}
    if not isinstance(works, dict) or not all(isinstance(w, str) for w in works.values()):
        raise ValueError(f"in {config}, matsample.sources must map short names to authors")
    return works


def sources(folder: Path) -> dict[str, str]:
    """Each work's authors by its short name, for the book that a folder is in.

    This book's own sources are always known, so that a downloaded chapter runs anywhere.
    """
    above = (_listed(parent / "_config.yml") for parent in (folder, *folder.resolve().parents))
    return _listed(shipped("_config.yml")) | next(filter(None, above), {})


def short_name(id: str, works: dict[str, str]) -> str:
    """That of the work which a claim is about. It is how the claim's id starts."""
    if not (fitting := [name for name in works if id.startswith(f"{name}-")]):
        raise ValueError(
            f"the id {id!r} must start with one of {', '.join(works)}. To add a source, list it "
            "under matsample.sources in the book's _config.yml"
        )
    return max(fitting, key=len)
