"""``matsample design``, ``surrogate`` and ``predict``: the steps of a simulation study."""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._lib.checks import as_fraction
from .._lib.storage import check_archive_path, check_folder, is_vacant, write_text
from .._lib.tables import TextTable, printable, show
from ..io._ranges import Input, read_inputs, read_ranges
from ..io._runs import read_points, read_runs
from ..io._table import listing
from ..surrogates import Surrogate, _summary, fit_surrogate, space_filling_design
from ..surrogates._design import extended_design


def _write_table(out: Path, table: TextTable) -> None:
    if out.suffix.lower() in (".xlsx", ".xls", ".parquet", ".npy", ".npz", ".tsv", ".gz"):
        raise ValueError(f"--out is written as CSV, so it cannot end in {out.suffix}")
    text = table.csv()
    if not is_vacant(out) and not (out.is_file() and out.read_bytes() == text.encode()):
        raise FileExistsError(f"--out would overwrite {out}, which may hold results by now")
    write_text(out, text)


def _understood(inputs: dict[str, Input]) -> TextTable:
    rows = []
    for name, found in inputs.items():
        given = ", ".join(f"{key} {value:.10g}" for key, value in found.parameters.items())
        quantiles = map(show, found.marginal.ppf([0.01, 0.5, 0.99]).tolist())
        rows.append([name, found.kind, given, *quantiles, found.remark])
    return TextTable(["input", "distribution", "given", "1%", "median", "99%", ""], rows)


def design(options: argparse.Namespace, reading: dict[str, Any]) -> None:
    if options.surrogate is not None and options.extend is None:
        raise ValueError("--surrogate goes with --extend, which names the runs so far")
    inputs = read_inputs(options.file)
    marginals = {name: found.marginal for name, found in inputs.items()}
    if options.extend is None:
        points = space_filling_design(marginals, options.runs, rng=options.seed)
    else:
        surrogate = options.surrogate and Surrogate.load(options.surrogate)
        old = read_points(options.extend, list(inputs), **reading)
        points = extended_design(marginals, options.runs, old, surrogate, options.seed)
    _write_table(options.out, TextTable(list(inputs), points.tolist()))
    print(_understood(inputs).text(), end="\n\n")
    further = "" if options.extend is None else "further "
    print(f"Wrote {len(points)} {further}runs of {len(inputs)} input(s) to {options.out}")


def _print(surrogate: Surrogate, assumed: str, as_json: bool) -> None:
    names = surrogate.outputs or ()
    if as_json:
        found = {name: _summary.to_dict(surrogate[name]) for name in names}
        print(json.dumps(found[names[0]] if len(names) == 1 else found, allow_nan=False))
        return
    for name in names:
        print("\n" * (name != names[0]) + printable(name))
        print(_summary.overview(surrogate[name], assumed).text().partition("\n")[2], end="\n\n")
        print(
            "Sobol indices" + ", of the 30 leading inputs" * (len(surrogate.names or ()) > 30) + ":"
        )
        print(_summary.indices(surrogate[name], 30).text())


def surrogate(options: argparse.Namespace, reading: dict[str, Any]) -> None:
    if options.save is not None:  # before the fit, so that it is not lost
        check_folder(options.save)
        check_archive_path(options.save)
        if options.report is not None and options.report.resolve() == options.save.resolve():
            raise ValueError("--report and --save name the same file")
    inputs = options.inputs and read_ranges(options.inputs)
    runs = read_runs(
        options.file, options.response, options.gradients, known=inputs or (), **reading
    )
    for notice in runs.notices:
        warnings.warn(f"{options.file.name}: {notice}", stacklevel=1)
    X, Y = (
        dict(zip(runs.names, runs.X.T, strict=True)),
        dict(zip(runs.outputs, runs.Y.T, strict=True)),
    )
    fitted = fit_surrogate(X, Y, gradients=runs.G, inputs=inputs, rng=options.seed)
    fitted = fitted[0] if len(Y) == 1 else fitted
    assumed = f"as in {options.inputs.name}" if options.inputs else "uniform on the box of the data"
    try:
        _print(fitted, assumed, options.json)
    finally:  # a reader such as head may have closed the output
        if options.save is not None:
            fitted.save(options.save)
        if options.report is not None:
            from .._reports.surrogate import write_surrogate_report

            notices = [*runs.notices, *fitted.notes]
            write_surrogate_report(
                options.file, options.report, fitted, runs.X, runs.Y, notices, assumed
            )


def predict(options: argparse.Namespace, reading: dict[str, Any]) -> None:
    confidence, fitted = (
        as_fraction(options.confidence, "--confidence"),
        Surrogate.load(options.saved),
    )
    names = [str(name) for name in fitted.names or ()] or len(fitted[0].basis)
    X = read_points(options.file, names, **reading)
    if (gaps := np.flatnonzero(np.isnan(X).any(axis=1))).size:
        raise ValueError(
            f"{options.file}: the record(s) {listing([*map(str, gaps + 1)], str)} lack an input"
        )
    columns = {"": fitted(X).reshape(len(X), -1)}
    try:
        ends = fitted.interval(X, confidence, outside="extrapolate")
        columns |= {
            f"_{end}": v.reshape(len(X), -1) for end, v in zip(("low", "high"), ends, strict=True)
        }
    except ValueError as error:
        warnings.warn(f"no intervals are written: {error}", stacklevel=1)
    count = columns[""].shape[1]
    outputs = fitted.outputs or (["y"] if count == 1 else [f"y{j + 1}" for j in range(count)])
    header = names if isinstance(names, list) else [f"x{j + 1}" for j in range(names)]
    header += [f"{output}{suffix}" for output in outputs for suffix in columns]
    values = np.stack(list(columns.values()), axis=2).reshape(len(X), -1)
    _write_table(options.out, TextTable(header, np.hstack([X, values]).tolist()))
    intervals = f", with {100 * confidence:g}% intervals," * (len(columns) > 1)
    print(f"Wrote {len(X)} prediction(s){intervals} to {options.out}")
