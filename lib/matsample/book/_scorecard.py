"""The generated parts of the scorecard and the errata, as HTML, from ``claims.json``."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from .._tables import TextTable, inline_html, show
from ._claims import STATUSES, WORKS, Claim, badge, claim_html, facts, work_of

Document = dict[str, Any]


def _link(claim: Claim) -> str:
    return f"{claim['chapter']}.html#claim-{claim['id']}"


def _place(claim: Claim) -> str:
    place = claim["source"].removeprefix(f"{work_of(claim['id'])}, ")
    return f'<a href="{_link(claim)}">{inline_html(place)}</a>'


def scrolling(table: str, kind: str = "") -> str:
    """A table that scrolls sideways on a narrow screen."""
    table = table.replace("<table>", f'<table class="table {kind}">', 1)
    return f'<div class="pst-scrollable-table-container" tabindex="0">{table}</div>'


def _table(header: Iterable[str], rows: Iterable[Iterable[str]], kind: str) -> str:
    head = "".join(f"<th>{cell}</th>" for cell in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return scrolling(f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>", kind)


def _of(document: Document, work: str) -> list[Claim]:
    return [claim for claim in document["claims"] if work_of(claim["id"]) == WORKS[work]]


def counts(document: Document) -> str:
    tallies = {key: Counter(claim["status"] for claim in _of(document, key)) for key in WORKS}
    rows = ([WORKS[key], *(str(tally[s]) for s in STATUSES)] for key, tally in tallies.items())
    return _table(["source", *map(badge, STATUSES)], rows, "counts")


def scorecard(document: Document, work: str) -> str:
    def row(claim: Claim) -> list[str]:
        values = (inline_html(facts(claim).get(name, "")) for name in ("published", "ours"))
        title = f"{_place(claim)}<br>{inline_html(claim['statement'])}"
        return [title, *values, badge(claim["status"])]

    return _table(["claim", "published", "ours", "status"], map(row, _of(document, work)), "score")


def errata(document: Document, work: str) -> str:
    return "".join(claim_html(c, _link(c)) for c in _of(document, work) if c["right"] is not None)


def provenance(document: Document) -> str:
    run = document["provenance"]
    rows = [
        [
            name + " (stored outputs)" * chapter["stored"],
            *(chapter[key] for key in ("profile", "seed", "seconds")),
            ", ".join(
                [f"{key} = {show(value)}" for key, value in chapter["parameters"].items()]
                + [data if found else f"no {data}" for data, found in chapter["data"].items()]
            ),
        ]
        for name, chapter in run["chapters"].items()
    ]
    table = TextTable(["chapter", "profile", "seed", "seconds", "changes and data"], rows)
    versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
    text = f"{run['platform']}; {versions}. BLAS: {', '.join(run['blas']) or 'not identified'}."
    return f"{scrolling(table.html())}<p>{inline_html(text)}</p>"


def seed_dependence(document: Document, study: Document) -> str:
    """The claims whose status is not the same under all the seeds of a stored study."""
    statuses = study["statuses"]
    moving = [claim for claim in document["claims"] if len(set(statuses.get(claim["id"], []))) > 1]
    rows = (
        [f"{work_of(c['id'])}, {_place(c)}<br>{inline_html(c['statement'])}"]
        + [badge(status) for status in statuses[c["id"]]]
        for c in moving
    )
    header = ["claim", *(f"seed {seed}" for seed in study["seeds"])]
    text = f"Of {len(statuses)} claims, {len(moving)} change their status with the seed."
    return f"<p>{text}</p>{_table(header, rows, 'score')}"


def departures(document: Document) -> str:
    """A banner for a build that is not the full reproduction; empty for one that is."""
    runs = document["provenance"]["chapters"]
    notes: dict[str, Callable[[Document], Any]] = {
        "Quick profile, at smaller sizes than the sources'": lambda run: run["profile"] == "quick",
        "Changed parameters": lambda run: run["parameters"],
        "Data missing (matsample fetch downloads it)": lambda run: not all(run["data"].values()),
        "Stored outputs, not run again": lambda run: run["stored"],
    }
    found = {
        note: [name for name, run in runs.items() if test(run)] for note, test in notes.items()
    }
    return " ".join(
        f"{note}: {'all chapters' if len(names) == len(runs) else ', '.join(names)}."
        for note, names in found.items()
        if names
    )
