"""The generated parts of ``scorecard.md``, which stand between pairs of comments.

The file has the stored run's verdicts in plain Markdown, for JupyterLab and any other viewer. The
site puts its own views of the current build in their place.
"""

import re
from collections import Counter
from collections.abc import Callable

from .._lib.tables import TextTable
from ._claims import VERDICTS, Claim, facts, place, verdict, verdict_label
from ._scorecard import Document, rows_of

_PART = re.compile(r"(?ms)^<!-- generated: (\w+) -->$.*?^<!-- end -->$")
_ON_THE_SITE = "The built book's scorecard shows this."
_DOWNLOAD = 'All of this is also in <a href="../claims.json" download>claims.json</a>.'


def _escaped(text: str) -> str:
    """Text in which only the mathematics, between dollar signs, is markup."""
    parts = text.split("$")
    parts[::2] = [re.sub(r"[*_`<\[\]\\]", r"\\\g<0>", part) for part in parts[::2]]
    return "$".join(parts)


def _entry(claim: Claim) -> str:
    link = f"[{_escaped(place(claim))}]({claim['chapter']}.ipynb)"
    evidence = (f"  - *{name}:* {_escaped(text)}" for name, text in facts(claim).items())
    heading = f"- **{verdict_label(claim)}**, {link}. {_escaped(claim['statement'])}"
    return "\n".join([heading, *evidence])


def _by_source(document: Document, body: Callable[[str], str]) -> str:
    works = document["sources"].items()
    return "\n\n".join(f"## {work}\n\n{body(key)}" for key, work in works if rows_of(document, key))


def with_stored_run(page: str, document: Document) -> str:
    tallies = {key: Counter(map(verdict, rows_of(document, key))) for key in document["sources"]}
    rows = [[document["sources"][k], *(t[v] for v in VERDICTS)] for k, t in tallies.items() if t]
    notice = (
        "These are the verdicts of the stored run. A chapter that you run shows its own, and "
        "`make book` gathers them on this page of the site."
    )
    parts = {
        "counts": f"{notice}\n\n{TextTable(['source', *VERDICTS], rows).markdown().strip()}",
        "scorecard": _by_source(document, lambda k: "\n".join(map(_entry, rows_of(document, k)))),
    }
    return _PART.sub(
        lambda part: (
            f"<!-- generated: {part[1]} -->\n\n{parts.get(part[1], _ON_THE_SITE)}\n\n<!-- end -->"
        ),
        page,
    )


def for_the_site(page: str, document: Document) -> str:
    def view(*arguments: str) -> str:
        return f"```{{book-claims}} {' '.join(arguments)}\n```"

    parts = {
        "counts": f"{view('counts')}\n\n{_DOWNLOAD}",
        "scorecard": _by_source(document, lambda key: view("scorecard", key)),
    }
    return _PART.sub(lambda part: parts.get(part[1], view(part[1])), page)
