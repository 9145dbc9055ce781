"""What the front page says of a build: how much of the sources it has computed."""

import html
import re

from docutils.nodes import make_id

from ._claims import verdict
from ._outputs import NOT_RECOMPUTED
from ._results import Results
from ._scorecard import departures


def _not_recomputed(results: Results) -> list[str]:
    """A link to each figure and table that shows a result of the stored run."""
    marked = [
        *(("figure", n) for n, f in results.figures.items() if NOT_RECOMPUTED in str(f.series)),
        *(("table", n) for n, t in results.tables.items() if NOT_RECOMPUTED in t.text()),
    ]
    links = []
    for kind, name in marked:
        chapter, title = results.places[kind, name]
        target = f"{chapter}.html#{make_id(f'{kind}-{name}')}"
        links.append(f'<a href="{target}">{html.escape(title)}</a>')
    return links


def coverage(results: Results) -> str:
    """A paragraph for a full reproduction, and a box for any other build."""
    document = results.document()
    theirs = "|".join(re.escape(name) for name in document["sources"] if name != "matsample")
    figures, tables = (
        sum(bool(re.fullmatch(rf"(?:{theirs})-[\d.]+", name)) for name in names)
        for names in (results.figures, results.tables)
    )
    not_run = sum(verdict(claim) == "not-run" for claim in results.claims.values())
    if not departures(document) and not not_run:
        return (
            f"<p>All {figures} of the sources’ figures and all {tables} of their tables are "
            "regenerated here at full size, and every numbered result has a verdict.</p>"
        )
    parts = [
        f"{html.escape(departures(document))} The book has {figures} of the sources’ figures and "
        f"{tables} of their tables. Of its {len(results.rows)} claims, {not_run or 'none'} "
        f"{'was' if not_run < 2 else 'were'} not run. "
        "The numbers below are this build’s."
    ]
    if missing := results.missing_data():
        links = "".join(f"<li>{link}</li>" for link in _not_recomputed(results))
        parts.append(
            f"It lacks {html.escape(', '.join(missing))}. Their panels and rows in the following "
            f"come from the stored run, and are marked as not recomputed.</p><ul>{links}</ul><p>"
        )
    title = '<p class="admonition-title">This build is not the full reproduction</p>'
    body = "".join(f"<p>{part}</p>" for part in parts).replace("<p></p>", "")
    return f'<div class="admonition note coverage">{title}{body}</div>'
