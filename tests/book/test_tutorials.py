"""The tutorials on a reader's own tables, under plain papermill and as the command runs them."""

import json
import re

import matplotlib
import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest

from matsample._lib.resources import shipped
from matsample.book._figures import series_in
from matsample.book._outputs import record_of
from matsample.book._pipeline import run_chapters
from matsample.book._prose import is_prose

EXAMPLES = re.compile(r"(?i)abalone|animal|\bshell|\brings\b|beam|cantilever|deflection|\bmm\b")
PRICE, AREA = "price in $ or k$", "$area_^$"


def by_papermill(tutorial, table, **parameters):
    papermill.execute_notebook(
        shipped("chapters") / f"{tutorial}.ipynb",
        out := table.with_suffix(".ipynb"),
        {"path": str(table), **parameters},
        kernel_name="python3",
        cwd=table.parent,
        progress_bar=False,
        request_save_on_cell_execute=False,
    )
    return Page(json.loads(out.read_text(encoding="utf-8")))


def by_the_command(tutorial, table, **parameters):
    given = {"path": str(table), **parameters}
    return Page(run_chapters(shipped("."), [tutorial], "paper", given)[tutorial])


class Page:
    """What a reader sees of a tutorial's run."""

    def __init__(self, notebook):
        self.records, passages = {}, []
        for cell in notebook["cells"]:
            passages += [cell["source"]] if cell["cell_type"] == "markdown" else []
            passages.append(cell["metadata"].get("alt", ""))
            for output in cell.get("outputs", []):
                assert output.get("name") != "stderr", output["text"]
                data, record = output.get("data", {}), record_of(output)
                passages += [output.get("text", ""), data.get("text/markdown", "")]
                self.records[record.get("name")] = record
        self.text = " ".join(" ".join(map("".join, passages)).split())

    def number(self, pattern):
        return float(re.search(pattern, self.text)[1].replace("−", "-"))

    def points(self, figure, panel, name):
        (series,) = (s for s in series_in(self.records[figure]) if s[:2] == (panel, name))
        return dict(zip(series.x, series.y, strict=True))


@pytest.fixture
def houses():
    """The price is 3 per unit of area less 2 per year. The area in place 20 is mistyped."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({AREA: rng.uniform(-1, 1, 60), "age": rng.uniform(-1, 1, 60)})
    table[PRICE] = 3 * table[AREA] - 2 * table.age + rng.normal(0, 0.05, 60)
    table.loc[20, AREA] = 500
    return table.round(4)


def fitted(X, y, used):
    X = np.column_stack([np.ones(len(X)), X])
    coefficients = np.linalg.lstsq(X[used], y[used])[0]
    return X @ coefficients, coefficients


def test_your_matrix_names_and_draws_the_outlier_of_an_untidy_table(houses, tmp_path):
    untidy = houses.assign(months=12 * houses.age, storeys=2, street="High Street")
    untidy.loc[5, "age"] = np.nan
    untidy.to_csv(file := tmp_path / "houses.csv", sep=";", decimal=",", index=False)
    page = by_papermill("your-matrix", file, response=PRICE)
    assert not EXAMPLES.search(page.text)

    complete = houses.drop(5)
    X, y, others = complete[[AREA, "age"]], complete[PRICE].to_numpy(), complete.index != 20
    (whole, before), (without, after) = fitted(X, y, slice(None)), fitted(X, y, others)
    cook = np.sum((whole - without) ** 2) / (3 * np.sum((y - whole) ** 2) / (len(y) - 3))
    assert "Row 22 sways the fit most" in page.text  # after the header, and counted from 1
    assert f"In row 22, `{AREA}` is 500." in page.text
    assert "never varies: `storeys`" in page.text and "unique: `months`" in page.text
    assert page.number(r"by analyze: (\S+)") == pytest.approx(cook, rel=1e-4)
    drawn = page.points("tutorial-scores", "Cook's distance", "most influential")
    assert drawn[22] == pytest.approx(cook, rel=1e-4)
    assert 500 in page.points("tutorial-heights", "the unusual column", "set aside")
    slopes = [row[1] for row in page.records["tutorial-fits"]["rows"]]
    assert slopes == pytest.approx([before[1], after[1]])
    assert "Yes. On the kept rows" in page.text


@pytest.mark.usefixtures("warm")
def test_your_matrix_takes_the_last_column_and_finds_a_row_of_leverage_one(tmp_path):
    x = np.arange(12.0) ** 2
    y = -1e9 * (2 * x + np.random.default_rng(1).normal(size=12))
    x[7] = 1e12
    np.savetxt(file := tmp_path / "bare.txt", np.c_[x, y])
    page = by_the_command("your-matrix", file)
    assert "The response is `column 2`, the last column of numbers" in page.text
    assert "Row 8 sways the fit most" in page.text
    others = np.arange(12) != 7
    miss = y[7] - np.polyval(np.polyfit(x[others], y[others], 1), x[7])
    cook = miss**2 / (2 * y[others].var() * 11 / 10)  # the whole fit is level but for that row
    drawn = page.points("tutorial-scores", "Cook's distance", "most influential")
    assert drawn[8] == pytest.approx(cook, rel=1e-3)


def test_your_model_ranks_the_inputs_of_a_known_function(houses, tmp_path):
    runs = houses.drop(20).assign(storeys=2, status="done")
    runs.insert(0, "run", range(len(runs)))
    runs.loc[5, PRICE] = np.nan
    runs.to_csv(file := tmp_path / "runs.csv", sep=";", index=False, decimal=",")
    page = by_papermill("your-model", file)
    assert not EXAMPLES.search(page.text)
    assert f"The output is `{PRICE}`, the last column of numbers" in page.text
    assert f"fitted to `{AREA}` and `age`, in 58 runs" in page.text
    assert "The fit is good" in page.text and "missed most" not in page.text
    assert f"`{AREA}` and `age` weigh most, and with opposite signs" in page.text
    swings = [3, 2] * np.ptp(runs.dropna()[[AREA, "age"]].to_numpy(), axis=0)
    share = swings[1] ** 2 / np.sum(swings**2)
    assert page.number(r"to .*? age (0\.\d+) 0\.\d+") == pytest.approx(share, abs=0.02)
    assert page.number(r"derivatives: .*? age (\S+)") == pytest.approx(-2, abs=0.1)


@pytest.mark.usefixtures("warm")
def test_your_model_names_and_draws_a_wild_run(tmp_path):
    x = np.linspace(1, 2, 30)
    y = np.where(np.arange(30) == 11, -5e4, 100 * x**2)
    np.savetxt(file := tmp_path / "bare.txt", np.c_[y, x])
    page = by_the_command("your-model", file, response="1")
    assert re.search("Row 12 is missed most.*?: its output is -50000,", page.text)
    assert "The fit is poor" in page.text
    assert -5e4 in page.points("tutorial-subspace", "held-out predictions", "runs")


@pytest.mark.parametrize("tutorial", ["your-matrix", "your-model"])
def test_an_unknown_response_gets_the_list_of_columns(tutorial, houses, tmp_path):
    houses.to_csv(file := tmp_path / "houses.csv", index=False)
    notebook, variables = nbformat.read(shipped("chapters") / f"{tutorial}.ipynb", 4), {}
    message = f"response 'cost' is not a column of numbers. Choose one of {list(houses)}"
    with matplotlib.rc_context(), pytest.raises(ValueError, match=re.escape(message)):
        for cell in notebook.cells:  # a kernel would take far longer to start than these to run
            if cell.cell_type == "code" and not is_prose(cell):
                exec(cell.source, variables)
                variables |= {"path": str(file), "response": "cost"}
