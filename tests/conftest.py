import gc

import numpy as np
import pytest
from hypothesis import settings

from matsample._lib.resources import load_jsonschema, shipped

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

load_jsonschema()
gc.disable()


#: The whole book, and then the files that often wait, whose waits its two kernels can fill.
FIRST = ["quick_book", "pipeline", "reuse", "validation", "seeds", "tutorials", "ownership"]
FIRST += ["long_runs", "large_matrices"]


def pytest_collection_modifyitems(items):
    """The short doctests go last, so that both workers end together."""
    places, library = {f"test_{name}.py": i for i, name in enumerate(FIRST)}, str(shipped("lib"))

    def place(item):
        return places.get(item.path.name, len(FIRST) + str(item.path).startswith(library))

    items.sort(key=place)


def pytest_collection_finish():
    """The tests import millions of objects, which the collector need never visit."""
    gc.freeze()
    gc.set_threshold(100_000)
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
