"""Which files in the output folder are matsample's, and replacing those and no others.

A manifest holds the digest of each file that a build wrote, so a file that was edited since is
the user's. What no manifest covers is recognised by its content.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from .._lib.storage import VERSIONS, write_text
from ._claims import read_claims
from ._notebooks import read_notebook
from ._results import Results

PRODUCTS = ("html", "notebooks", "figures", "tables", "claims.json")
#: A product only of a build that asks for it.
PDF = "book.pdf"
MANIFEST = ".matsample-files.json"
_SPHINX_FILES = (
    *("index.html", "genindex.html", "py-modindex.html", "prf-prf.html", "search.html"),
    *("searchindex.js", "objects.inv", ".buildinfo"),
)

#: For each path below the folder, the digests under which it is ours.
Digests = dict[str, list[str]]


def _digest(path: Path) -> str:
    regular = path.is_file() and not path.is_symlink()
    return hashlib.sha256(path.read_bytes()).hexdigest() if regular else ""


def _files(root: Path, names: tuple[str, ...] = (*PRODUCTS, PDF)) -> Iterator[str]:
    """All but folders at or below these names. Links are listed, and not followed."""
    for name in names:
        if (path := root / name).is_dir() and not path.is_symlink():
            yield from _files(root, tuple(f"{name}/{child.name}" for child in path.iterdir()))
        elif os.path.lexists(path):
            yield name


def _read_manifest(out: Path) -> Digests:
    if not os.path.lexists(path := out / MANIFEST):
        return {}
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        if manifest["format"] > VERSIONS["manifest"]:
            raise ValueError(f"its format {manifest['format']} needs a newer matsample")
        return dict(manifest["files"])
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is not a readable list of a book's files: {error}") from error


def _write_manifest(out: Path, files: Digests) -> None:
    write_text(out / MANIFEST, json.dumps({"format": VERSIONS["manifest"], "files": files}))


def _exported(folder: Path, notebooks: Path) -> Iterator[str]:
    """The claims file, figures and tables in a folder that these notebooks' outputs account for."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        chapters = read_claims(folder / "claims.json")["provenance"]["chapters"]
        results = Results()
        yield "claims.json"
        for name in chapters:
            results.add(name, read_notebook(notebooks / f"{name}.ipynb"))
        with_tex = {f"tables/{name}.csv": t.csv().encode() for name, t in results.tables.items()}
        # Earlier versions left the TeX in a table's CSV file.
        for name, content in [*results.figures_and_tables().items(), *with_tex.items()]:
            if (folder / name).is_file() and (folder / name).read_bytes() == content:
                yield name


def _is_asset(name: str) -> bool:
    """Whether it lies in a folder where Sphinx and its themes put files under any name."""
    return name.startswith("html/_") and name.count("/") > 1


def _recognised(out: Path) -> Iterator[str]:
    """The files of a book that has no manifest, such as one from plain ``jupyter-book build``."""
    sources = out / "html" / "_sources"
    yield from _exported(out, out / "notebooks")
    for path in out.glob("notebooks/*.ipynb"):
        if _digest(path) == _digest(sources / "chapters" / path.name):
            yield f"notebooks/{path.name}"
    if exported := list(_exported(out / "html", sources / "chapters")):
        pages = [p.relative_to(sources).with_suffix(".html") for p in sources.rglob("*.*")]
        yield from (f"html/{n}" for n in (*exported, *_SPHINX_FILES, *map(Path.as_posix, pages)))
        yield from filter(_is_asset, _files(out, ("html",)))


def _owned(out: Path) -> tuple[set[str], set[str]]:
    """The files that may be replaced, and those of them that are surely ours and may be deleted."""
    manifest, present = _read_manifest(out), {name: _digest(out / name) for name in _files(out)}
    listed = {name for name, digest in present.items() if digest in manifest.get(name, [])}
    covered = {name.partition("/")[0] for name in manifest}
    recognised = {
        name
        for name in (() if covered >= set(PRODUCTS) else _recognised(out))
        if present.get(name) and name.partition("/")[0] not in covered
    }
    return listed | recognised, listed | {name for name in recognised if not _is_asset(name)}


def _refuse(out: Path, names: list[str]) -> None:
    if names:
        others = f" (as would {len(names) - 1} more)" if names[1:] else ""
        raise FileExistsError(
            f"{out / names[0]} would be lost{others}: matsample did not write it, or it has been "
            "edited since. Move it, or change --out"
        )


def check_replaceable(out: Path, pdf: bool = False) -> None:
    """Refuse a folder with a user's files among the products. Hidden ones just stay there."""
    strangers = sorted(set(_files(out) if pdf else _files(out, PRODUCTS)) - _owned(out)[0])
    _refuse(out, [name for name in strangers if "/." not in name and not _is_asset(name)])


def intact_book(out: Path) -> Digests | None:
    """The list of the last build's files, if the folder has just those, as they were written."""
    manifest = _read_manifest(out)
    complete = {name.partition("/")[0] for name in manifest} >= {"html", "notebooks", "claims.json"}
    same = complete and all([_digest(out / name)] == digests for name, digests in manifest.items())
    return manifest if same else None


def _above(name: str) -> list[str]:
    return [parent.as_posix() for parent in Path(name).parents]


def publish(stage: Path, out: Path) -> None:
    """Move a finished build into `out`, in place of the last one."""
    new, (replaceable, ours) = {n: [_digest(stage / n)] for n in _files(stage)}, _owned(out)
    folders = {folder for name in new for folder in _above(name)}
    strangers = set(_files(out)) - replaceable
    _refuse(out, sorted(n for n in strangers if n in folders or {n, *_above(n)} & new.keys()))
    # While files move, either version of each is ours, so an interruption blocks no later build.
    old = {name: [_digest(out / name)] for name in ours | (replaceable & new.keys())}
    _write_manifest(out, {name: old.get(name, []) + new.get(name, []) for name in old | new})
    for name in ours - new.keys():
        (out / name).unlink()
        with suppress(OSError):  # the folder may hold other files
            (out / name).parent.rmdir()
    for name in new:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).replace(out / name)
    _write_manifest(out, new)


def forget_site(site: Path) -> None:
    """Sphinx is about to rewrite this folder in place, so a manifest stops describing it."""
    if site.name == "html" and (files := _read_manifest(site.parent)):
        kept = {name: digests for name, digests in files.items() if not name.startswith("html/")}
        _write_manifest(site.parent, kept)
