"""A study from its inputs file to its predictions, by the commands."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import matsample as ms
from matsample.cli import main
from matsample.io._ranges import read_ranges


def run(*arguments):
    return main([*map(str, arguments)])


@pytest.fixture
def inputs(tmp_path):
    def written(text):
        (path := tmp_path / "inputs.csv").write_text(text)
        return path

    return written


@pytest.mark.parametrize(
    ("kind", "headings", "numbers", "expected"),
    [
        ("triangular", "lower,mode,upper", "1,2,5", scipy.stats.triang(0.25, 1, 4)),
        ("lognormal", "mu,sigma", "7.71,1.0056", scipy.stats.lognorm(1.0056, 0, np.exp(7.71))),
        ("Gumbel", "location,scale", "1013,558", scipy.stats.gumbel_r(1013, 558)),
        ("weibull", "shape,scale", "2,3", scipy.stats.weibull_min(2, 0, 3)),
        ("beta", "alpha,beta,min,max", "2,5,10,12", scipy.stats.beta(2, 5, 10, 2)),
    ],
)
def test_each_distribution_by_its_parameters(inputs, kind, headings, numbers, expected):
    with pytest.warns(UserWarning, match="'type' is taken to name"):
        found = read_ranges(inputs(f"name,type,{headings}\nx,{kind},{numbers}\n"))["x"]
    assert_allclose(found.ppf([0.01, 0.5, 0.9]), expected.ppf([0.01, 0.5, 0.9]))


def test_each_distribution_by_its_mean_and_deviation(inputs):
    rows = [f"{kind},{kind},50,4,," for kind in ("normal", "lognormal", "gumbel", "weibull")]
    text = "\n".join(["name,distribution,mean,std,lower,upper", *rows, "b,beta,50,4,30,60"])
    found = read_ranges(inputs(text)).values()
    assert_allclose([[d.mean(), d.std()] for d in found], [[50, 4]] * 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lower,upper,variance\na,0,1,2\n", "'variance' would not be used"),
        ("name,lower,upper,scale\na,1,10,log\n", "scale is 'log'"),
        ("name,lower,upper\nangle,-pi,pi\nb,0,1\n", "row 2, input 'angle': lower is '-pi'"),
        ("name,lower,upper\ndepth,,\nb,0,1\n", "'depth': a uniform input needs lower, upper"),
        ("name,lower,upper,mean\na,0,1,0.2\n", "This row has lower, upper, mean"),
        ("name,lower,upper\na,0,1\na,0,2\n", "a name of its own"),
        ("name,min,lower,upper\na,0,0,1\n", "mean the same"),
        ("name,lower,upper\na,0,1,7\n", "would not be used"),
    ],
)
def test_nothing_in_an_inputs_file_is_passed_over(inputs, text, message):
    with pytest.raises(ValueError, match=message):
        read_ranges(inputs(text))


@pytest.mark.parametrize(
    "names", [["T", "F"], ["101", "102"], ["+5V rail", "total pressure"], ["run", "a, b"]]
)
def test_what_design_writes_is_fitted_and_predicted(inputs, names, tmp_path, capsys):
    given = inputs(f'name,lower,upper\n"{names[0]}",0,1\n"{names[1]}",10,20\n')
    points, runs, saved, out = (tmp_path / n for n in ("p.csv", "r.csv", "s.npz", "out.csv"))
    assert run("design", given, "--runs", 12, "--out", points) == 0
    assert "lower 10, upper 20" in capsys.readouterr().out
    table = pd.read_csv(points)
    table.assign(y=table.to_numpy() @ [3, 1]).to_csv(runs, index=False)
    assert run("surrogate", runs, "--response", "y", "--inputs", given, "--save", saved) == 0
    assert list(ms.Surrogate.load(saved).names) == names
    table.iloc[:, ::-1].assign(other=0.5).to_csv(points, index=False)
    assert run("predict", saved, points, "--out", out) == 0
    found = pd.read_csv(out)
    assert list(found) == [*table, "y", "y_low", "y_high"]
    assert_allclose(found.iloc[:, 2:].T, [table.to_numpy() @ [3, 1]] * 3, rtol=1e-6)


def test_predict_names_what_is_missing_and_overwrites_nothing(tmp_path, rng, capsys):
    X = pd.DataFrame(rng.random((12, 2)), columns=["a", "b"])
    with pytest.warns(UserWarning, match="too few"):
        ms.fit_surrogate(X, X["a"], rng=0).save(saved := tmp_path / "s.npz")
    for text, out, message in [
        ("a,c\n0.5,0.5\n", "out.csv", "named 'b'"),
        ("a,b\n0.5,0.5\n0.4,\n", "out.csv", "record(s) 2 lack an input"),
        ("a,b\n0.5,0.5\n", "p.csv", "would overwrite"),
    ]:
        (points := tmp_path / "p.csv").write_text(text)
        assert run("predict", saved, points, "--out", tmp_path / out) == 1
        assert message in capsys.readouterr().err and points.read_text() == text


def test_a_surrogate_of_format_1_predicts_without_intervals(tmp_path, capsys):
    s = ms.Surrogate.load(saved := Path(__file__).parents[1] / "stored" / "surrogate-1.npz")
    point = s._units[:1]
    for ask in (lambda: s.interval(point), lambda: s.exceedance(0)):
        with pytest.raises(ValueError, match="fit it again"):
            ask()
    pd.DataFrame(point, columns=s.names).to_csv(points := tmp_path / "p.csv", index=False)
    out = tmp_path / "out.csv"
    assert run("predict", saved, points, "--out", out) == 0
    assert "fit it again" in capsys.readouterr().err
    assert_allclose(pd.read_csv(out).iloc[:, point.shape[1] :], s(point).reshape(1, -1))


def test_further_runs_fill_the_gap_or_go_where_the_fit_is_unsure(inputs, tmp_path, rng):
    given, runs = inputs("name,lower,upper\na,0,1\nb,0,1\n"), tmp_path / "r.csv"

    def further(X, out, *options):
        pd.DataFrame({"b": X[:, 1], "a": X[:, 0], "y": 1.5}).to_csv(runs, index=False)
        assert run("design", given, "--runs", 20, "--extend", runs, *options, "--out", out) == 0
        return pd.read_csv(out)

    X = ms.surrogates.space_filling_design(ms.BoxInputs([[0, 1]] * 2), 60, rng=0)
    assert (further(X[X[:, 0] < 0.5], tmp_path / "gaps.csv")["a"] > 0.5).all()
    y = X[:, 0] + (X[:, 0] > 0.7) * 0.2 * rng.normal(size=60) + 0.3 * X[:, 1]
    ms.fit_surrogate({"b": X[:, 1], "a": X[:, 0]}, y, rng=0).save(saved := tmp_path / "s.npz")
    assert (further(X, tmp_path / "unsure.csv", "--surrogate", saved)["a"] > 0.6).mean() > 0.6


def test_a_counter_under_any_heading_and_a_column_of_categories(tmp_path, rng, capsys):
    a, runs = rng.random(24), tmp_path / "r.csv"
    table = pd.DataFrame({"Versuch": range(1, 25), "a": a, "y": a * a})
    table.assign(alloy=["steel", "tin", "brass"] * 8).to_csv(runs, index=False)
    assert run("surrogate", runs, "--response", "y") == 0
    out, err = capsys.readouterr()
    assert "Versuch" not in out and "'Versuch'" in err and "'alloy'" in err and "categor" in err


def test_subspaces_does_not_import_surrogates_but_keeps_its_old_names():
    code = (
        "import sys, matsample.subspaces as s; assert 'matsample.surrogates' not in sys.modules;"
        "import matsample.surrogates as t; assert s.fit_response_surface is t.fit_response_surface"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_response_surface_takes_scipy_distributions(tmp_path):
    marginals = [scipy.stats.lognorm(0.3), scipy.stats.uniform(2, 3), scipy.stats.gumbel_r()]
    X = ms.surrogates.space_filling_design(marginals, 20, rng=1)

    def f(X):
        return (X @ [2, 1, 0.5]) ** 2

    ms.fit_response_surface(f, marginals, rng=0).save(tmp_path / "s.npz")
    surface = ms.ResponseSurface.load(tmp_path / "s.npz")
    assert surface.basis.shape == (3, 1)
    assert_allclose(surface(X), f(X), rtol=1e-4)
