"""Simulators' text files: preambles that name the columns, and cells with several numbers."""

import re
from collections.abc import Callable

_N = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_PACKED = {
    rf"[(\[{{]+{_N}(,{_N}\))?|{_N}[)\]}}]+|[(\[{{][(\[{{ ]*{_N}([()\[\]{{}} ]+{_N})+[)\]}} ]+": (
        "is a vector in brackets, or part of one; replace the brackets with spaces"
    ),
    r"(?=.*(\d[eEdD][-+]|\.\d{4}))[-+]?\d*\.\d+([eEdD][-+]\d+)?(-\d*\.\d+([eEdD][-+]\d+)?)+": (
        "is several numbers that have run together; write them with a space between"
    ),
    r"[-+]?\d*\.\d{4,}[-+]\d{3}": "is a Fortran number that has lost its E; write it with E3",
    rf"\(?{_N}(?=[-+]){_N}[ij]\)?": "is complex; write its two parts as columns",
}


def packing(cell: str) -> str | None:
    """Why a cell that holds only figures is no single number, and what would mend it."""
    found = (cause for pattern, cause in _PACKED.items() if re.fullmatch(pattern, cell))
    return next(found, None) if len(cell) < 1000 else None


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s,"]+)', text)]


def _tecplot(match: re.Match[str]) -> list[str]:
    if re.search(r"(?i)\b(F|DATAPACKING|ZONETYPE)\s*=\s*(BLOCK|FE)", match.string):
        raise ValueError("its Tecplot zone holds blocks or elements: export the points as CSV")
    return _words(match[1])


def _grace(match: re.Match[str]) -> list[str]:
    legends = re.findall(r'(?m)^@ *s\d+ +legend +"(.*)"', match.string)
    return [match[1], *(legends or re.findall(r'(?m)^@ *yaxis +label +"(.*)"', match.string))]


#: How each program's preamble gives the names: Tecplot, Fluent, LAMMPS, PLUMED, Grace (which
#: GROMACS writes), COMSOL, OpenFOAM's probes and Athena.
_DECLARATIONS: dict[str, Callable[[re.Match[str]], list[str]]] = {
    r'(?i)^ *VARIABLES *=(.*(?:\n\s*".*)*)': _tecplot,
    r'^\((?:labels )?("[^"]*"(?: +"[^"]*")*)\)\s*$': lambda match: _words(match[1]),
    r"^(?:ITEM: ATOMS|#! FIELDS) (.*)": lambda match: match[1].split(),
    r'^@ *xaxis +label +"(.*)"': _grace,
    r"\A% Model:(?:.*\n)+?% (.*\S  +\S.*)\n(?!%)": lambda match: re.split(
        r"\s\s+", match[1].strip()
    ),
    r"^# +Probe((?: +\d+)+)\s*\n# +Time": lambda m: ["Time", *map("Probe {}".format, m[1].split())],
    r"^# *\[1\]=.*": lambda match: re.findall(r"\]=(\S+)", match[0]),
}


def declared_names(lines: list[str]) -> tuple[list[str], int] | None:
    """The names that a known preamble declares, and the number of lines before the first record."""
    text = "".join(lines).replace("\r", "")
    for pattern, names_in in _DECLARATIONS.items():
        if match := re.search(pattern, text, re.MULTILINE):
            record = re.compile(rf"^[ \t]*{_N}(?=[\s,])", re.MULTILINE).search(text, match.end())
            if record and (match[0].startswith("ITEM") or not _starts_early(text, match)):
                return names_in(match), text.count("\n", 0, record.start())
    return None


def _starts_early(text: str, match: re.Match[str]) -> bool:
    """Whether records come before the declaration, which is then no header."""
    return re.search(rf"(?m)^[ \t]*{_N}[ \t,]+{_N}", text[: match.start()]) is not None
