"""The ``matsample`` command. Each subcommand imports what it needs, so help answers at once."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from . import __version__

_READ_OPTIONS = (
    *("format", "delimiter", "decimal", "encoding", "header"),
    *("skip_rows", "key", "exclude", "drop_incomplete", "missing"),
)
_ANALYSIS_OPTIONS = (
    *("eps", "delta", "top", "columns", "rcond"),
    *("intercept", "standardize", "response"),
)


def _say(kind: str, message: Any) -> None:
    from ._lib.tables import printable

    print(f"matsample: {kind}: {printable(str(message))}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", f"{message} (see {self.prog} --help)")
        raise SystemExit(2)


def _require_book() -> None:
    from importlib.util import find_spec

    from ._lib.resources import load_jsonschema, require

    for module in ("papermill", "ipykernel", "jupyter_book", "matplotlib"):
        if module in sys.modules or not find_spec(module):  # importing the others takes long
            require(module, "book", "matsample book")
    load_jsonschema()


def _book(options: argparse.Namespace) -> None:
    _require_book()
    from .book._pipeline import Request, build_book

    flags = {
        name: getattr(options, name) for name in ("pdf", "force", "check", "refresh", "accept")
    }
    run = options.chapter, options.profile, dict(options.parameter)
    agrees, summary = build_book(Request(*run, options.out, **flags))
    print(summary, flush=True)
    if not agrees:
        raise RuntimeError("--check found results that moved")


def _fetch(options: argparse.Namespace) -> None:
    from .io import data_folder, fetch_datasets

    for name, outcome in fetch_datasets(mirror=options.mirror).items():
        print(f"{name}: {outcome}")
    print(f"The data sets are in {data_folder()}")


def _analyze(options: argparse.Namespace) -> None:
    from .analysis import analyze
    from .analysis._scores_file import check_scores_path, write_scores
    from .analysis._summary import fit_tables, overview, top_records
    from .io import read_matrix

    reading = {name: getattr(options, name) for name in _READ_OPTIONS}
    settings = {name: getattr(options, name) for name in _ANALYSIS_OPTIONS}
    _check_report(options.report)
    if options.scores is not None:
        check_scores_path(options.scores, options.file, options.report)
    analysis = analyze(read_matrix(options.file, **reading), **settings)
    if options.scores is not None:
        write_scores(options.scores, analysis)
    if options.report is not None:
        from ._reports.analysis import write_analysis_report

        write_analysis_report(options.file, options.report, analysis)
    if options.json:
        print(json.dumps(analysis.to_dict(), allow_nan=False))
    else:
        print(overview(analysis).text().partition("\n")[2], end="\n\n")
        print("Records of highest leverage, numbered from 0:")
        print(top_records(analysis).text())
        for heading, table in fit_tables(analysis).values():
            print(f"\n{heading}:\n{table.text()}")


def _check_report(report: Path | None) -> None:
    """Before the work, so that it is not lost."""
    if report is not None:
        from ._lib.resources import require
        from ._lib.storage import check_folder
        from ._reports.page import check_report_path

        require("matplotlib", "book", "--report")
        check_folder(report)
        check_report_path(report)


def _study(options: argparse.Namespace) -> None:
    from ._commands import study

    _check_report(getattr(options, "report", None))
    reading = {name: value for name, value in vars(options).items() if name in _READ_OPTIONS}
    getattr(study, options.command)(options, reading)


def _delimiter(text: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def _add_book(add: Any) -> None:
    add("chapter", nargs="*", help="run only these; the others keep their stored outputs")
    add("--profile", choices=["paper", "quick"], default="paper", help="sizes (default: paper)")
    add(
        *("-p", "--parameter"),
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a name of the chapters' parameters cells",
    )
    add("--out", type=Path, default=Path("_build"), metavar="DIR", help="default: _build")
    add("--pdf", action="store_true", help="also write DIR/book.pdf, which needs Chromium")
    add("--refresh", action="store_true", help="also store the outputs in the source notebooks")
    add("--accept", action="store_true", help="let --refresh store verdicts that have changed")
    add("--force", action="store_true", help="run the chapters even if nothing has changed")
    add(
        "--check",
        nargs="?",
        type=Path,
        const=True,
        default=False,
        metavar="DIR",
        help="fail if the results differ from the stored ones, or from the build in DIR",
    )


def _add_fetch(add: Any) -> None:
    add("--mirror", metavar="URL", help="a server with the same paths as the archives")


def _add_analyze(add: Any) -> None:
    add("file", type=Path, help="text, xlsx, Parquet, ARFF, Matrix Market, LIBSVM, NumPy or .mat")
    add("--json", action="store_true", help="print one JSON object instead of text")
    add("--report", type=Path, metavar="OUT.html", help="also write a page with plots")
    add("--scores", type=Path, metavar="OUT.csv", help="also write every record's leverage")
    add("--intercept", action="store_true", help="add a column of ones, as a regression does")
    add("--standardize", action="store_true", help="give each column mean 0 and deviation 1")
    add("--response", metavar="COLUMN", help="regress it on the others, with an intercept")
    add("--eps", type=float, default=0.1, help="relative error of the Gram estimate (default: 0.1)")
    add("--delta", type=float, default=0.01, help="its failure probability (default: 0.01)")
    add("--top", type=int, default=10, metavar="N", help="records to list (default: 10)")
    add("--columns", type=int, default=5, metavar="N", help="columns to choose (default: 5)")
    add(
        "--rcond", type=float, metavar="R", help="relative tolerance of the rank (default: 5.7e-14)"
    )
    add("--drop-incomplete", action="store_true", help="drop records with a bad or missing cell")
    _add_reading(add)


def _add_design(add: Any) -> None:
    add("file", type=Path, metavar="INPUTS.csv", help="a row an input: name, lower, upper")
    add("--runs", type=int, required=True, metavar="N", help="how many points")
    add("--out", type=Path, required=True, metavar="POINTS.csv", help="a new file")
    add("--seed", type=int, default=0, help="another gives another design (default: 0)")
    add("--extend", type=Path, metavar="RUNS.csv", help="add N runs between those in this file")
    add("--surrogate", type=Path, metavar="SAVED.npz", help="add them where this is least sure")
    _add_reading(add)


def _add_predict(add: Any) -> None:
    add("saved", type=Path, metavar="SAVED.npz", help="from matsample surrogate --save")
    add("file", type=Path, metavar="POINTS.csv", help="a row a point, with the inputs' names")
    add("--out", type=Path, required=True, metavar="OUT.csv", help="a new file")
    add("--confidence", type=float, default=0.9, help="of the intervals (default: 0.9)")
    _add_reading(add)


def _add_surrogate(add: Any) -> None:
    add("file", type=Path, metavar="RUNS.csv", help="one run a row, in any format of analyze")
    add("--response", action="append", required=True, metavar="COLUMN", help="may be repeated")
    add(
        "--gradients",
        action="append",
        default=[],
        metavar="PREFIX",
        help="how the names of a response's derivatives start",
    )
    add("--inputs", type=Path, metavar="INPUTS.csv", help="default: the box of the data")
    add("--json", action="store_true", help="print one JSON object instead of text")
    add("--report", type=Path, metavar="OUT.html", help="also write a page with plots")
    add("--save", type=Path, metavar="FILE", help="also write the surrogate, for Surrogate.load")
    add("--seed", type=int, default=0, help="of the folds and the Sobol points (default: 0)")
    _add_reading(add)


def _add_reading(add: Any) -> None:
    add("--exclude", action="append", default=[], metavar="COLUMN", help="a name, or number from 1")
    add("--missing", action="append", default=[], metavar="CODE", help="stands for no value: -9999")
    add("--key", "--sheet", "--variable", metavar="NAME", help="the sheet or array to read")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row has names")
    add("--skip-rows", type=int, default=0, metavar="N", help="ignore the first N rows")
    add("--delimiter", type=_delimiter, help="one character, 'tab' or 'space'")
    add("--decimal", metavar="MARK", help="'.' or ','")
    add("--encoding", help="such as cp1250")
    add("--format", help="text, xlsx, parquet, arff, mtx, libsvm, npy, npz or mat")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="matsample", description="Sampling in numerical linear algebra.")
    parser.add_argument("--version", action="version", version=f"matsample {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, run, add_options, purpose in [
        ("book", _book, _add_book, "run the chapters and build the book"),
        ("fetch", _fetch, _add_fetch, "download the five data sets that do not ship"),
        ("analyze", _analyze, _add_analyze, "say what sampling can do for a table"),
        ("design", _study, _add_design, "choose the points at which to run a simulator"),
        ("surrogate", _study, _add_surrogate, "fit a surrogate to runs, and rank the inputs"),
        ("predict", _study, _add_predict, "evaluate a saved surrogate, with intervals"),
    ]:
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.set_defaults(run=run, command=name)
        add_options(command.add_argument)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    options = _parser().parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say("notice", message)
            options.run(options)
            sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has what it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError, RuntimeError, MemoryError) as error:
        _say("error", str(error) or type(error).__name__)
        return 1
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    return 0
