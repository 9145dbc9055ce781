"""``matsample design`` and ``matsample surrogate``."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from bs4 import BeautifulSoup
from numpy.testing import assert_allclose, assert_array_equal

import matsample as ms
from matsample.cli import main
from matsample.io._ranges import read_ranges
from matsample.io._runs import read_runs

NAME = r"<b>$\bad$"


@pytest.fixture
def runs(tmp_path, rng):
    a, b = rng.uniform(-1, 1, (2, 30))
    columns = {"Run": np.arange(1, 31), "a": a, NAME: b, "lift": 3 * a + 4 * b, "drag": a * a}
    columns |= {f"dlift_{NAME}": 4, "dlift_a": 3, "ddrag1": 2 * a, "ddrag2": 0}
    table = pd.DataFrame(columns).astype({"lift": object})
    table.loc[[3, 4], "lift"] = ["FAILED", ""]
    table.to_csv(path := tmp_path / "runs.csv", index=False)
    return path


def surrogate(runs, *arguments):
    return main(["surrogate", str(runs), *map(str, arguments)])


LIFT = ("--response", "Lift", "--gradients", "dlift", "--exclude", "drag", "--exclude", "ddrag*")


def test_json_and_a_saved_surrogate(runs, tmp_path, capsys):
    (inputs := tmp_path / "inputs.csv").write_text(f"name,lower,upper\n{NAME},-1,1\na,-1,1\n")
    assert surrogate(runs, *LIFT, "--json", "--inputs", inputs, "--save", tmp_path / "s.npz") == 0
    out, err = capsys.readouterr()
    found = json.loads(out)
    assert (found["runs"], found["failed"], found["dimension"]) == (28, 2, 1)
    assert found["sobol_total"] == pytest.approx({"a": 0.36, NAME: 0.64}, abs=0.002)
    assert_allclose([found["error"], found["mean"], found["variance"]], [0, 0, 25 / 3], atol=0.01)
    assert "'Run', which only numbers" in err and "'FAILED'" in err and "disagree" not in err
    assert_allclose(ms.Surrogate.load(tmp_path / "s.npz")([[0.5, 0.5]]), 3.5)


def test_two_responses_as_text_and_as_a_report(runs, tmp_path, capsys):
    both = (*LIFT[:4], "--response", "drag", "--gradients", "ddrag")
    page = tmp_path / "page.html"
    assert surrogate(runs, *both, "--report", page) == 0
    out = capsys.readouterr().out
    assert "28 used, 2 failed" in out and "30 used, 0 failed" in out
    soup = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser")
    assert [h.text for h in soup("h2")] == ["Notices", "lift", "drag"]
    assert len(soup("img")) == 12 and not soup("b") and NAME in soup.text


@pytest.mark.parametrize("option", ["--report", "--save"])
def test_no_file_is_overwritten(option, runs, capsys):
    before = runs.read_bytes()
    assert surrogate(runs, *LIFT, option, runs) == 1
    assert "overwrite" in capsys.readouterr().err and runs.read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--response", "thrust"], "no column 'thrust'"),
        (LIFT[:6], "2 column(s) start with 'dlift', but there are 4 inputs"),
        ([*LIFT, "--response", "a"], "once for each --response"),
        ([*LIFT, "--exclude", "q*"], "no column matches"),
        (["--response", "a", "--exclude", "*"], "no column is left"),
    ],
)
def test_mistakes_are_named(arguments, cause, runs, capsys):
    assert surrogate(runs, *arguments) == 1
    assert cause in capsys.readouterr().err


def test_an_array_without_names_keeps_its_failed_runs(tmp_path):
    np.save(
        path := tmp_path / "runs.npy", [[0.5, 7, 2, 3], [0.1, 7, -9999, 5], [0.2, 7, 1, np.inf]]
    )
    found = read_runs(path, ["4"], [], ["2"], missing=["-9999"])
    assert found.names == ("column 1", "column 3")
    assert_array_equal(np.c_[found.X, found.Y], [[0.5, 2, 3], [0.1, np.nan, 5], [0.2, 1, np.nan]])


@pytest.mark.parametrize(
    "text",
    [
        "name,lower,upper\np,1,2.5\nq,-3,4\n",
        "\ufeffInput;Max;Min;unit\r\np;2,5;1;m\r\nq;4;-3;s\r\n",
        "p 1 2.5\nq -3 4\n",
        "unit,name,kind,lower,upper\nm,p,loguniform,1,2.5\nkg,q,uniform,-3,4\n",
        "bound,p,q\nlower,1,-3\nupper,2.5,4\n",
        "distribution,name,lower,upper,mean,std\nuniform,p,1,2.5,,\nUniform,q,-3,4,,\n",
    ],
)
def test_layouts_of_the_inputs(text, tmp_path):
    (path := tmp_path / "inputs.csv").write_text(text, encoding="utf-8", newline="")
    assert {name: d.support() for name, d in read_ranges(path).items()} == {
        "p": (1, 2.5),
        "q": (-3, 4),
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,lower,upper\np,2,1\nq,0,1\n", "'p': lower must be below"),
        ("name,lower,upper\np,0,1\np,0,2\n", "name of its own"),
        ("name,lower,upper\np,0,\nq,0,1\nr,0,1\n", "'p': a uniform input needs"),
        ("name,distribution,lower,upper\np,cauchy,0,1\nq,uniform,0,1\n", "'cauchy' is not one of"),
        ("name,distribution,lower,upper\np,loguniform,0,1\nq,uniform,0,1\n", "positive lower"),
        ("name,law,lower,upper\np,log-uniform,0,1\nq,uniform,0,1\n", "positive lower"),
        ("name,a,b\np,0,1\nq,0,1\n", "must have a row for each input"),
    ],
)
def test_bad_inputs(text, cause, tmp_path):
    (path := tmp_path / "inputs.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_ranges(path)


def test_a_design_follows_its_inputs_and_spares_results(tmp_path, capsys):
    (inputs := tmp_path / "inputs.csv").write_text(
        "name,distribution,lower,upper,mean,std\n"
        "u,,1,3,,\nn,,,,10,2\nl,loguniform,1e-3,10,,\ng,lognormal,,,5,1\nt,normal,0,,0,1\n"
    )
    command = ["design", str(inputs), "--runs", "200", "--out", str(out := tmp_path / "points.csv")]
    assert main(command) == main(command) == 0
    points = pd.read_csv(out)
    assert list(points) == list("unlgt") and len(points) == 200
    points["l"] = np.log10(points["l"])
    half = scipy.stats.halfnorm
    assert_allclose(points.mean(), [2, 10, -1, 5, half.mean()], rtol=0.01)
    assert_allclose(points.std(), [3**-0.5, 2, 2 * 3**-0.5, 1, half.std()], rtol=0.04)
    points.assign(y=1).to_csv(out)
    assert main(command) == 1 and "would overwrite" in capsys.readouterr().err
    assert "y" in pd.read_csv(out)
