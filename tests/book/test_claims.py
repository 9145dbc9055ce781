"""What a recorded claim says, and how the scorecard shows it."""

import numpy as np
import pytest
import scipy.stats

from matsample.book import Chapter, _chapter, fails_at_most
from matsample.book._scorecard import counts, scorecard


@pytest.fixture
def record(monkeypatch):
    records = []
    monkeypatch.setattr(_chapter, "use_style", lambda: None)
    monkeypatch.setattr(_chapter, "display", lambda _, record: records.append(record["claim"]))

    def claim(**options):
        defaults = {"published": 1, "ours": 1, "tolerance": "exact", "holds": True}
        Chapter(0, "paper").claim("drineas-x", "(1)", "One.", **defaults | options)
        return records[-1] | {"chapter": "a"}

    return claim


def page(claim):
    document = {"claims": [claim], "stated": [], "provenance": {"chapters": {"a": {}}}}
    document["sources"] = {"drineas": claim["work"]}
    return scorecard(document, "drineas"), counts(document)


def test_a_control_is_recorded_and_shown(record):
    claim = record(control={"what": "half the samples", "rejected": np.True_})
    assert claim["status"] == "reproduced" and claim["control"]["rejected"] is True
    assert "half the samples (rejected)" in page(claim)[0]


def test_a_test_that_passes_its_control_earns_no_tick(record):
    control = {"what": "half the samples", "rejected": False}
    assert record(control=control)["status"] == "not-run"
    assert record(control=control, right=2)["status"] == "not-run"
    assert record(control=control, holds=False)["status"] == "differs"
    assert "PASSED" in page(record(control=control))[0]


@pytest.mark.parametrize("control", [{"what": "x"}, {"what": "x", "rejected": np.array([0, 1])}])
def test_a_malformed_control_is_refused(control, record):
    with pytest.raises(ValueError, match="control must be"):
        record(control=control)


def test_slack_stands_in_place_of_the_tick(record):
    row, tally = page(record(slack=4912.3))
    assert "slack 4900×" in row and "reproduced" not in row
    assert "Muthukrishnan</td><td>0</td><td>1</td>" in tally
    assert "slack" not in page(record(slack=4912.3, holds=False))[0]


@pytest.mark.parametrize(("trials", "delta"), [(20, 0.5), (200, 0.1), (1000, 0.01)])
def test_a_rate_is_refuted_where_the_binomial_tail_says(trials, delta):
    most = scipy.stats.binom.isf(0.0005, trials, delta)
    assert fails_at_most(np.arange(trials) < most, delta)
    assert not fails_at_most(np.arange(trials) < most + 1, delta)


def test_errors_are_not_taken_for_failures():
    with pytest.raises(ValueError, match="truth value"):
        fails_at_most([0.1, 0.2], 0.1)
