"""--check, --refresh and nbval fail when a result moves, and only then."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from matsample._lib.resources import shipped
from matsample.book import rounded
from matsample.book._compare import FETCHED, moved, results_in
from matsample.book._figures import Series, packed
from matsample.book._prose import output
from matsample.cli import main

#: Another program listens on each port that Jupyter has found free.
PORTS_TAKEN = """
import socket
from jupyter_client.connect import LocalPortCache
other = socket.create_server(("127.0.0.1", 0))
LocalPortCache.find_available_port = lambda *_: other.getsockname()[1]
"""
#: A chapter whose numbers come from a file, as a real one's come from the library.
CHAPTER = """
import matplotlib.pyplot as plt
from matsample.book import Chapter
chapter = Chapter(seed, profile)
bound, entry, point = map(float, open("../numbers.txt").read().split())
chapter.claim("holodnak-a", "(1)", "One.", published=1, ours="", tolerance="", holds=bound >= 1)
chapter.table("t", [dict(name="first", value=entry)], digits=1)
figure, ax = plt.subplots()
ax.plot([1, 2], [1, point], label="curve")
chapter.figure("f", figure)
chapter.finish()
"""


def differences(new, old, other_data=False, **metadata):
    cell = {"id": "a", "source": "code", "metadata": metadata}
    return list(moved(results_in(cell, [new]), results_in(cell, [old]), other_data))


def record(kind, **fields):
    return {"metadata": {"matsample": {"kind": kind, "name": "n", **fields}}}


def printed(text):
    return {"output_type": "stream", "name": "stdout", "text": text}


def curve(*y, panel="p"):
    return record("figure", **packed(b"", [Series(panel, "s", list(range(len(y))), list(y))]))


def claim(status, ours=1.0, reason=None):
    return record(
        "verdicts", claims=[{"id": "c", "status": status, "ours": ours, "reason": reason}]
    )


@pytest.mark.parametrize(
    ("new", "old", "same"),
    [
        ("error 0.58", "error 0.59", True),
        ("error 0.58", "error 0.60", False),
        ("14 of 30", "15 of 30", False),
        ("1,200 rows", "1,300 rows", False),
        ("9.9 × 10⁻⁵", "1.0 × 10⁻⁴", True),
        ("1.0 × 10⁻⁵", "1.0 × 10⁻⁴", False),
        ("3e-16", "-8e-15", True),
        ("−0.5", "0.5", False),
        ("[-0.  1.]", "[0. 1.]", True),
        ("it rises", "it falls", False),
        ("nan", "0.1", False),
    ],
)
def test_text_agrees_to_its_last_digit(new, old, same):
    assert (not differences(printed(new), printed(old))) == same


@given(st.floats(1e-9, 1e9))
def test_round_off_never_moves_a_rounded_number_and_half_of_it_always_does(value):
    near, far = (printed(rounded(value * factor, 3)) for factor in (1 + 1e-9, 1.5))
    assert not differences(near, printed(rounded(value, 3))) and differences(near, far)


def test_a_cell_states_its_tolerance_but_never_for_a_status():
    def tolerance(**parts):
        return {"matsample": {"tolerance": parts}}

    assert differences(curve(1, 2.002), curve(1, 2)) and differences(curve(1), curve(1, 2))
    assert differences(curve(1, None), curve(1, 2)) and differences(curve(1), curve(1, panel="q"))
    assert not differences(curve(1, 2.002), curve(1, 2), **tolerance(rtol=0.01))
    assert not differences(curve(3e-9, 1, 2e-9), curve(1e-9, 5e-9, 0), **tolerance(factor=10))
    assert differences(curve(3e-7, 1, 2e-7), curve(1e-9, 5e-9, 0), **tolerance(factor=10))
    assert differences(claim("reproduced", 1.1), claim("reproduced"))
    assert differences(claim("differs"), claim("reproduced"), **tolerance(rtol=9, factor=9))


def test_sentences_are_compared_by_their_expressions_however_they_are_split():
    def results(*cells):
        cells = [
            ({"cell_type": "code", "source": f"%%prose\n{t}", "metadata": {}}, output(t, v))
            for t, v in cells
        ]
        return [result for cell, shown in cells for result in results_in(cell, [shown])]

    whole = results(("{{x}} and {{y}}", ["1", "2"]))
    assert not list(
        moved(results(("So {{y}}.", ["2"]), ("{{x}}, {{z}}", ["1", "3"])), whole, False)
    )
    assert list(moved(results(("{{y}}", ["1"])), whole, False)) == [
        "a sentence's y: '2' is now '1'"
    ]


def test_a_misspelt_tolerance_names_its_cell():
    with pytest.raises(ValueError, match="starts 'code' has the tolerance"):
        differences(curve(1), curve(1), matsample={"tolerance": {"rel": 0.1}})


def test_missing_data_excuse_only_what_needs_them():
    lacking, partly = (
        claim("not-run", None, "needs wilt: run `matsample fetch`"),
        {"tags": [FETCHED]},
    )
    assert not differences(lacking, claim("reproduced"), True, **partly)
    assert differences(lacking, claim("reproduced"), False, **partly)
    assert differences(lacking, claim("reproduced"), True)
    assert differences(claim("differs"), claim("reproduced"), True, **partly)
    assert not differences(curve(2, panel="p (not recomputed)"), curve(1), True, **partly)
    assert differences(curve(2), curve(1), True, **partly)


def test_checking_and_refreshing(source, write_chapter, no_pages, capsys, run_module):
    def build(numbers, *options):
        (source / "numbers.txt").write_text(numbers)
        return main(["book", *options]), "".join(capsys.readouterr())

    write_chapter("a", code=CHAPTER)
    assert build("1 1 1", "--refresh")[0] == 0
    shutil.copytree("_build", "first")
    assert Path("first/figures/f.csv").read_text().split()[1:] == [
        "panel,curve,1,1",
        "panel,curve,2,1",
    ]
    stored = (source / "chapters" / "a.ipynb").read_bytes()
    status, said = build("1 1.00001 1.00001", "a", "--check")
    assert status == 0 and "1 verdicts, 1 tables, 1 figures" in said and "nothing moved" in said

    for options in (["--check"], ["--check", "first"], ["--check", "--refresh", "--accept"]):
        status, said = build("0.9 1.01 1.01", "a", *options)
        assert status == 1 and "3 moved" in said
        assert "a: verdict holodnak-a: reproduced is now differs" in said
        assert "a: table t: row 1 (first), value: 1 is now 1.01" in said
        assert "a: figure f: panel 'panel', series 'curve', y: moved at 1 of 2 points" in said
    status, said = build("0.9 1.01 1.01", "a", "--refresh")
    assert status == 1 and "holodnak-a from reproduced to differs" in said
    assert (source / "chapters" / "a.ipynb").read_bytes() == stored

    assert build("0.9 1.01 1.01", "a", "--refresh", "--accept")[0] == 0
    assert build("0.9 1.01 1.01", "a", "--check")[0] == 0
    assert "finds no build in b" in build("1 1 1", "--check", "b")[1]

    shutil.copy(shipped("chapters") / "conftest.py", source / "chapters")
    if sys.platform == "linux":
        (source / "conftest.py").write_text(PORTS_TAKEN)
    command = [sys.executable, "-m", "pytest", "-p", "nbval", "--nbval", "--nbval-current-env"]
    command, alone = [*command, "chapters/a.ipynb"], {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    for numbers, status in [("0.9 1.010001 1.010001", 0), ("0.9 1.01 1.02", 1)]:
        (source / "numbers.txt").write_text(numbers)
        run = run_module(
            command, cwd=source, env=os.environ | alone, capture_output=True, text=True
        )
        assert run.returncode == status and ("figure f" in run.stdout) == status, run.stdout
