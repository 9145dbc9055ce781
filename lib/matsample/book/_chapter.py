"""A running chapter. Whatever it records goes into its own outputs, and nowhere else."""

import ast
import base64
import html
import io
import linecache
import math
import os
import platform
import sys
import textwrap
import time
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

from .._lib.checks import Array, as_choice, as_count
from .._lib.pictures import encoded
from .._lib.resources import require, shipped
from .._lib.style import add_legend, use_style
from .._lib.tables import show
from . import _figures, _prose, _stored
from ._claims import Claim, claim_html, claim_text, verdicts_html
from ._judges import judge_of
from ._numbers import table_to_read
from ._outputs import NOT_RECOMPUTED, cell_in_editor, display, editor, shell
from ._sources import short_name, sources

PROFILES = ("paper", "quick")
#: ``matsample book`` sets this variable for its kernels, since it reports their progress.
WATCHED = "MATSAMPLE_WATCHED"
_PACKAGES = ("matsample", "numpy", "scipy", "numba", "scikit-fem", "matplotlib")
_REDRAW_SECONDS = 0.25
_GLUE = "application/papermill.record/"
_FETCH = "run `matsample fetch`, or set MATSAMPLE_DATA to a folder that has the files"
#: The sizes that a profile picked. Running their cell again finds them in place of the choices.
_PICKED: dict[tuple[str, str], Any] = {}


def _plain(value: Any) -> Any:
    """A value that JSON can hold. NaN, the mark of a result that was not computed, is None."""
    if isinstance(value, list | tuple) or np.ndim(value):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _control(control: Mapping[str, Any] | None) -> dict[str, Any] | None:
    if control is None:
        return None
    if set(control) != {"what", "rejected"} or not isinstance(control["rejected"], bool | np.bool_):
        raise ValueError('control must be {"what": text, "rejected": bool}')
    return {"what": str(control["what"]), "rejected": bool(control["rejected"])}


def _block_at(frame: Any) -> str:
    """The code inside the ``with`` statement that this frame is entering."""
    lines = linecache.getlines(frame.f_code.co_filename)
    for node in ast.walk(ast.parse("".join(lines))):
        if isinstance(node, ast.With) and node.lineno == frame.f_lineno:
            return textwrap.dedent("".join(lines[node.lineno : node.end_lineno])).strip()
    return ""


@contextmanager
def _folded(code: str) -> Iterator[None]:
    with redirect_stdout(io.StringIO()) as printed:
        yield
    text = printed.getvalue().rstrip()
    blocks = [f"```python\n{code}\n```"] * bool(code) + [f"```text\n{text}\n```"] * bool(text)
    folded = "\n\n".join(["<details><summary>Solution</summary>", *blocks, "</details>"])
    display({"text/markdown": folded}, {"kind": "solution"})


class Chapter:
    """Records a notebook's figures, tables, numbers and claims.

    Creating it sets the plot style, and defines the cell magic ``%%prose``. The rest of such a cell
    is Markdown, in which each ``{{expression}}`` becomes its value.

    Parameters
    ----------
    seed : int
    profile : {"paper", "quick"}
    """

    def __init__(self, seed: int, profile: str) -> None:
        self._seed = as_count(seed, "seed", 0)
        self._profile = as_choice(profile, "profile", PROFILES)
        self._data: dict[str, bool] = {}
        self._changed: dict[str, Any] = {}
        self._section: list[Claim] | None = None
        self._start = time.perf_counter()
        self._to_store: dict[str, dict[str, Any]] = {}
        self._works = sources(Path.cwd())
        use_style()
        if shell() is not None:
            _prose.register(shell())
            for earlier in shell().user_ns.values():  # if this cell is run again by itself
                if isinstance(earlier, Chapter):
                    self._data, self._to_store = earlier._data, earlier._to_store
        if cell_in_editor():
            editor()

    def size(self, name: str, value: Any) -> Any:
        """A parameter's value in this run.

        The parameters cell gives ``{"paper": ..., "quick": ...}``, and the profile picks one. Any
        other value was set by the reader or by papermill: it is used, and recorded as a change.
        """
        if isinstance(value, Mapping):
            value = _PICKED[name, self._profile] = value[self._profile]
        elif _PICKED.get((name, self._profile)) is not value:
            self._changed[name] = _plain(value)
        return value

    def rng(self, experiment: str) -> np.random.Generator:
        """A generator for this experiment alone, so that changing one leaves the others as is."""
        return np.random.default_rng([self._seed, zlib.crc32(experiment.encode())])

    def datasets(self, names: Iterable[str]) -> dict[str, Array]:
        """Those of the data sets that are at hand. A notice says how to get the others."""
        from ..io import DatasetNotFoundError, load_dataset  # only some chapters depend on it

        names, found = list(names), {}
        for name in names:
            try:
                found[name] = load_dataset(name)
            except DatasetNotFoundError:
                continue
        self._data |= {name: name in found for name in names}
        if reason := self.lacks(*names):
            display({"text/plain": f"Some results are not recomputed, since this {reason}."})
        return found

    @staticmethod
    def data_file(name: str) -> Path:
        """Where a file that ships with the book is, such as ``abalone.data``."""
        files = sorted(path.name for path in shipped("data").iterdir())
        return shipped("data") / as_choice(name, "name", files)

    def lacks(self, *names: str) -> str | None:
        """Why a result on these data sets cannot be computed, or None if it can."""
        missing = [name for name in names if not self._data[name]]
        return f"needs {', '.join(missing)}: {_FETCH}" if missing else None

    def with_stored(self, experiment: str, results: Mapping[str, Any]) -> dict[str, Any]:
        """An experiment's results by data set, with the stored run's for each missing data set.

        Use them to fill panels and rows, under the name that `label` gives, and never for a
        sentence or a verdict. A result may hold numbers, arrays, text and dictionaries of these.
        """
        from ..io._datasets import SOURCES

        optional = [name for name in results if name in SOURCES and SOURCES[name].downloads]
        self._to_store[experiment] = {name: _stored.to_store(results[name]) for name in optional}
        missing = [name for name, found in self._data.items() if not found]
        stored = _stored.read(experiment) if missing else {}
        found = {name: stored[name] for name in missing if name in stored} | dict(results)
        return {name: found[name] for name in (*self._data, *found) if name in found}

    def label(self, name: str) -> str:
        """A data set's name for a panel or a row. It is marked if this run lacks the data."""
        return name if self._data.get(name, True) else name + NOT_RECOMPUTED

    @staticmethod
    def blank(*axes: Any) -> None:
        """Mark panels whose data set is missing."""
        for ax in axes:
            ax.set_axis_off()
            ax.text(
                0.5, 0.5, "not run: needs\nmatsample fetch", ha="center", transform=ax.transAxes
            )

    def values(self, **numbers: Any) -> None:
        """Keep numbers or phrases for another page, which quotes them with ``glue:text``."""
        ipython = require("IPython.display", "book", "a notebook")
        for name, value in numbers.items():
            value = _plain(value)
            value = float(f"{value:.3g}") if isinstance(value, float) else value
            # This is the output of myst_nb.glue, whose import takes longer than most cells.
            bundle = {f"{_GLUE}text/plain": repr("(not run)" if value is None else show(value))}
            bundle["text/html"] = ""  # nbconvert warns of an output that it cannot show
            scrapbook = {"name": name, "mime_prefix": _GLUE}
            ipython.display(bundle, raw=True, metadata={"scrapbook": scrapbook})

    def figure(self, name: str, figure: Any) -> None:
        """Show a figure under one shared legend, and keep it for the site and as files.

        Its CSV file has the points that it draws, by each panel's title and each series' label.
        A label that starts with an underscore names a series, but stays off the legend.
        """
        add_legend(figure)
        files = encoded(figure)
        kept = _figures.packed(files["pdf"], _figures.series_of(figure))
        picture = base64.b64encode(files["png"]).decode()
        bundle = {"image/png": picture, "text/plain": f"<figure {name}>"}
        display(bundle, {"kind": "figure", "name": name, **kept})

    def table(
        self, name: str, rows: Sequence[Mapping[str, Any]], digits: int | None = None
    ) -> None:
        """Show a table of one dictionary a row, and keep it for the site and as files.

        With `digits`, its numbers are shown as by `rounded`. The CSV file has them in full.
        """
        header = list(dict.fromkeys(column for row in rows for column in row))
        cells = [[_plain(row.get(column)) for column in header] for row in rows]
        table = table_to_read(header, cells, digits)
        record = {"kind": "table", "name": name, "header": header, "rows": cells, "digits": digits}
        display({"text/html": table.html(), "text/plain": table.text()}, record)

    def claim(
        self,
        id: str,
        source: str,
        statement: str,
        *,
        published: Any,
        ours: Any,
        tolerance: str,
        holds: Any,
        right: Any = None,
        unless: str | None = None,
        control: Mapping[str, Any] | None = None,
        slack: float | None = None,
        labels: Sequence[str] | None = None,
    ) -> None:
        """Record a published statement with its check.

        Parameters
        ----------
        id : str
            Starts with the source's short name, as ``_config.yml`` lists it.
        source : str
            The place in that source.
        statement, tolerance : str
            What is claimed, and the test that `holds` applies. Dollar signs mark TeX.
        published, ours : number, list or str
        holds : bool
            The outcome of the test. If it fails, the status is ``differs``.
        right : optional
            For an erratum, the right form. The test must then show both that the printed form
            fails and that this one holds, and passing it gives ``corrected``.
        unless : str, optional
            A reason why this run cannot test the claim, which gives ``not-run``. Give one
            whenever the experiment is not at the source's setting.
        control : dict, optional
            ``{"what": text, "rejected": bool}``: a plausible wrong version, and whether the same
            test refused it in this run. A test that passes its control decides nothing, so the
            claim is then ``not-run``. Every claim about a bound, a guarantee or a rate needs one.
        slack : float, optional
            For a bound too loose for any experiment to refute, the factor by which it exceeds
            what was needed. The pages show it in place of ``reproduced``.
        labels : list of str, optional
            What each entry of the list `ours` is, and of the other lists of that length.
        """
        control = None if unless else _control(control)
        blind = bool(holds) and control is not None and not control["rejected"]
        reason = "its control passed the test too" if blind else unless
        passed = "reproduced" if right is None else "corrected"
        claim = {
            **self._about(id, source),
            "statement": statement,
            "published": _plain(published),
            "right": _plain(right),
            "ours": None if unless else _plain(ours),
            "tolerance": tolerance,
            "status": "not-run" if reason else passed if holds else "differs",
            "reason": reason,
            "control": control,
            "slack": None if unless or slack is None else _plain(float(slack)),
        }
        if labels is not None:
            claim["labels"] = list(labels)
            if not unless and len(claim["labels"]) != len(claim["ours"]):
                raise ValueError(f"labels must name each of the {len(claim['ours'])} values")
        self._record(claim)

    def stated(self, id: str, source: str, statement: str, *, reason: str) -> None:
        """Record a numbered item of a source that has nothing to check, with the reason."""
        self._record({**self._about(id, source), "statement": statement, "reason": reason})

    def _about(self, id: str, place: str) -> dict[str, str]:
        work = self._works[short_name(id, self._works)]
        return {"id": id, "work": work, "source": f"{work}, {place}"}

    def _record(self, claim: Claim) -> None:
        if judge := judge_of(claim):
            claim["judge"] = judge
        if self._section is not None:
            self._section.append(claim)
            return
        bundle = {"text/html": claim_html(claim), "text/plain": claim_text(claim)}
        display(bundle, {"kind": "claim", "name": claim["id"], "claim": claim})

    @contextmanager
    def verdicts(self, title: str) -> Iterator[None]:
        """Show the claims recorded in this ``with`` block as one table, not as a box each."""
        claims = self._section = []
        try:
            yield
        finally:
            self._section = None
        text = "\n".join(map(claim_text, claims))
        bundle = {"text/html": verdicts_html(title, claims), "text/plain": text}
        display(bundle, {"kind": "verdicts", "name": title, "claims": claims})

    @staticmethod
    def solution() -> AbstractContextManager[None]:
        """Show the code of this ``with`` block and what it prints, folded under "Solution"."""
        return _folded(_block_at(sys._getframe(1)))

    @staticmethod
    @contextmanager
    def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
        """Show how far a long ``with`` block is. Call what it gives with each amount done.

        JupyterLab shows a bar, and ``matsample book`` reports a block that takes long.
        """
        total, name, start = as_count(total, "total", 1), uuid.uuid4().hex, time.perf_counter()
        done, due, update = 0, start, False

        def advance(amount: int) -> None:
            nonlocal done, due, update
            done += amount
            if (now := time.perf_counter()) >= due or done - amount < total <= done:
                percent = min(100 * done // total, 100)
                text = f"{label}: {percent}% of {total:,} in {now - start:.0f} s"
                bar = f'<progress max="100" value="{percent}"></progress> {html.escape(text)}'
                record = {"kind": "progress", "text": text}
                bundle = {"text/html": bar, "text/plain": text}
                display(bundle, record, display_id=name, update=update)
                due, update = now + _REDRAW_SECONDS, True

        if not cell_in_editor() and not os.environ.get(WATCHED):  # a bar would stay in the file
            yield lambda _: None
            return
        advance(0)
        yield advance

    def finish(self) -> None:
        """Record how this run came about. It is a chapter's last call."""
        libraries = [library for library in threadpool_info() if library["user_api"] == "blas"]
        blas = {
            f"{b['internal_api']} {b['version']} ({b.get('architecture')}, threads: "
            f"{b['num_threads']})"
            for b in libraries
        }
        run = {
            "profile": self._profile,
            "seed": self._seed,
            "seconds": round(time.perf_counter() - self._start, 1),
            "data": self._data,
            "parameters": self._changed,
            "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
            "blas": sorted(blas),
            "platform": f"{platform.system()} {platform.machine()}",
        }
        changes = self._changed.items()
        settings = ", ".join([f"seed {self._seed}", *(f"{k} = {v}" for k, v in changes)])
        text = f"Run at the {self._profile} profile with {settings}."
        record = {"kind": "run", "name": "run", "run": run}
        display(
            {"text/plain": text}, record | ({"store": self._to_store} if self._to_store else {})
        )
        if cell_in_editor():
            editor().reached_end = True
