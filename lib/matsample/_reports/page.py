"""A report as one self-contained page, with its tables and figures inside it."""

import base64
import html
from pathlib import Path
from typing import Any

from .._lib.pictures import png
from .._lib.storage import is_vacant, starts_with, write_text
from .._lib.style import add_legend
from .._lib.tables import TextTable, without_controls

ANALYSIS_TITLE, SURROGATE_TITLE = "What sampling can do for ", "A surrogate for the runs in "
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
    picture = base64.b64encode(png(figure)).decode()
    return f'<img alt="{html.escape(alt)}" src="data:image/png;base64,{picture}">'


def check_report_path(out: Path) -> None:
    """Refuse to replace anything but an earlier report, which is known by how it opens."""
    openings = (
        _PAGE.partition("{title}")[0] + title for title in (ANALYSIS_TITLE, SURROGATE_TITLE)
    )
    if not is_vacant(out) and not any(starts_with(out, opening) for opening in openings):
        raise FileExistsError(f"--report would overwrite {out}, which is not an earlier report")


def write_page(out: Path, title: str, parts: list[str]) -> None:
    title = html.escape(without_controls(title).encode(errors="replace").decode())
    check_report_path(out)
    write_text(out, _PAGE.format(title=title, body="\n".join(filter(None, parts))))
