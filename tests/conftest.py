import gc

import numpy as np
import pytest
from hypothesis import settings

from matsample._lib.resources import load_jsonschema, shipped

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

load_jsonschema()
gc.disable()


def pytest_collection_modifyitems(items):
    """The longest file goes first, and the short doctests last, so that both workers end together.

    The second worker then gets all the tiny books, which share the processes that they fork.
    """
    items.sort(key=lambda item: item.path.is_relative_to(shipped("lib")))
    items.sort(key=lambda item: item.path.name != "test_quick_book.py")


def pytest_collection_finish():
    """The tests import millions of objects, which the collector need never visit."""
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def fails_at_most():
    """Whether these outcomes are consistent with a failure probability of delta or less."""

    from matsample.sampling import clopper_pearson  # here, so that xdist's controller starts sooner

    def check(failed, delta):
        return clopper_pearson(int(np.sum(failed)), np.size(failed), 0.999)[0] <= delta

    return check
