import pytest

from matsample._resources import shipped
from matsample.book._results import gather


@pytest.fixture(scope="session")
def stored():
    """The results in the committed notebooks."""
    return gather(shipped("."))


@pytest.fixture
def changed_statuses(stored):
    """The new statuses of a run's claims, apart from those that this machine cannot repeat."""

    def changed(claims):
        statuses = {}
        for claim in claims:
            was = stored.claims[claim["id"]]
            if claim["id"] == "holodnak-section-4.5-parameters":  # a count that is cut at round-off
                assert claim["ours"] == pytest.approx(was["ours"], abs=10)
            elif claim["status"] != was["status"] and "fetch" not in (claim["reason"] or ""):
                statuses[claim["id"]] = claim["status"]
        return statuses

    return changed
