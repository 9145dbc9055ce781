import pytest

from matsample._resources import shipped
from matsample.book._results import gather


@pytest.fixture(scope="session")
def stored():
    """The results in the committed notebooks."""
    return gather(shipped("."))
