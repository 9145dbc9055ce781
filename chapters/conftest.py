"""Lets nbval judge a cell as ``matsample book --check`` does: ``pytest --nbval chapters``.

By itself nbval compares text letter for letter, and skips pictures. Here a verdict's status must be
the same, and the numbers in sentences, tables and figures must agree to the cell's tolerance.
"""

from functools import partial

import pytest
from jupyter_client import KernelManager

from matsample.book._compare import moved, results_in
from matsample.book._sockets import kernel_address
from matsample.io import data_folder
from matsample.io._datasets import SOURCES


def _lacks_data():
    files = (file for source in SOURCES.values() if source.downloads for file in source.files)
    return not all((data_folder() / file).is_file() for file in files)


def _agree(item, new, stored):
    results = (results_in(item.cell, outputs) for outputs in (new, stored))
    item.comparison_traceback = list(moved(*results, _lacks_data()))
    return not item.comparison_traceback


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """Start nbval's kernels as the book's are started, so that ``-n 2`` cannot mix their ports."""
    with pytest.MonkeyPatch.context() as patch:
        if hasattr(item, "compare_outputs"):
            patch.setattr("nbval.kernel.KernelManager", partial(KernelManager, **kernel_address()))
        return (yield)


def pytest_collection_modifyitems(items):
    for item in items:
        if hasattr(item, "compare_outputs"):  # one of nbval's cells
            item.compare_outputs = partial(_agree, item)
