"""A report as one self-contained page. That of ``matsample analyze`` is a notebook's outputs."""

import base64
import html
import json
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt

from .._lib.storage import is_vacant, starts_with, write_text
from .._lib.tables import TextTable, without_controls
from ._execution import Job, execute
from ._notebooks import read_notebook
from ._outputs import display
from ._style import add_legend, encoded

_TITLE, SURROGATE_TITLE = "What sampling can do for ", "A surrogate for the runs in "
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; margin: 2rem auto; max-width: 50rem; padding: 0 1rem;
  overflow-wrap: anywhere; }}
table {{ border-collapse: collapse; }}
td, th {{ border-bottom: 1px solid #ddd; padding: 0.25rem 1rem 0.25rem 0; text-align: left; }}
th, td:not(:last-child):not(:first-child) {{ overflow-wrap: break-word; }}
img {{ width: 100%; }}
</style></head>
<body><h1>{title}</h1>
{body}
</body></html>
"""


def table_html(name: str, table: TextTable) -> str:
    """A table, with links that hold it as CSV, Markdown and LaTeX."""
    files = {"csv": table.csv(), "md": table.markdown(), "tex": table.latex()}
    links = (
        f'<a download="{name}.{suffix}" href="data:text/plain;charset=utf-8;base64,'
        f'{base64.b64encode(text.encode()).decode()}">{name}.{suffix}</a>'
        for suffix, text in files.items()
    )
    return f"{table.html()}<p><small>Download {', '.join(links)}</small></p>"


def figure_html(figure: Any, alt: str) -> str:
    add_legend(figure)
    picture = base64.b64encode(encoded(figure)["png"]).decode()
    return f'<img alt="{html.escape(alt)}" src="data:image/png;base64,{picture}">'


def show_heading(text: str) -> None:
    display({"text/html": f"<h2>{html.escape(text)}</h2>"})


def show_table(name: str, table: TextTable) -> None:
    display({"text/html": table_html(name, table)})


def show_figure(figure: Any, alt: str) -> None:
    display({"text/html": figure_html(figure, alt)})


def check_report_path(out: Path) -> None:
    """Refuse to replace anything but an earlier report, which is known by how it opens."""
    openings = (_PAGE.partition("{title}")[0] + title for title in (_TITLE, SURROGATE_TITLE))
    if not is_vacant(out) and not any(starts_with(out, opening) for opening in openings):
        raise FileExistsError(f"--report would overwrite {out}, which is not an earlier report")


def write_page(out: Path, title: str, parts: list[str]) -> None:
    title = html.escape(without_controls(title).encode(errors="replace").decode())
    check_report_path(out)
    write_text(out, _PAGE.format(title=title, body="\n".join(filter(None, parts))))


def write_report(file: Path, out: Path, reading: dict[str, Any], settings: dict[str, Any]) -> None:
    job = json.dumps({"file": str(file.resolve()), "reading": reading, "settings": settings})
    template = read_notebook(Path(__file__).parent / "report.ipynb")
    parts = []
    for cell in execute({"report": Job(template, {"job": job})}, progress=False)["report"].cells:
        if cell.cell_type == "markdown":
            parts.append(MarkdownIt().render(cell.source))
        parts += [output.get("data", {}).get("text/html", "") for output in cell.get("outputs", [])]
    write_page(out, _TITLE + file.name, parts)
