import os

import pytest

from qsat.search.solver import prepare
from tests.lab import Lab

for name in ("QSAT_URL", "CELERY_BROKER_URL"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session", autouse=True)
def compiled():
    prepare()


@pytest.fixture
def lab(tmp_path):
    """A folder and a home of the test's own, and no cluster yet."""
    with Lab(tmp_path) as own:
        yield own


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A server and two worker processes of one slot each, shared by the tests of a file."""
    with Lab(tmp_path_factory.mktemp("cluster")) as own:
        own.serve()
        own.add_workers(2)
        yield own
