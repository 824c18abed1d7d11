import os
import signal
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import pytest

from qsat.native import library
from tests.lab import Lab

COMPILED = [
    f"test_{name}"
    for name in (
        "kernel",
        "lookahead",
        "dimacs",
        "checker",
        "merge",
        "engines",
        "circuits",
        "python",
    )
]

for name in ("QSAT_FLOWER_LOGIN", "QSAT_URL", "CELERY_BROKER_URL"):
    os.environ.pop(name, None)
# Under nohup, or in a script's background, the tests' processes would ignore these.
signal.signal(signal.SIGHUP, signal.SIG_DFL)
signal.signal(signal.SIGINT, signal.default_int_handler)


def compile_all():
    """`python -m tests.conftest` does this ahead of time."""
    engines = (f"engines.{name}" for name in ("dpll", "walk", "tables", "gates"))
    packages = [import_module(f"qsat.{name}") for name in ("kernel", "formula", "proof", *engines)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(library.load, (package.__name__ for package in packages)))


def pytest_collection_modifyitems(items):
    """The tests that run compiled code in their own process are those to run with index checks."""
    for item in items:
        if item.path.stem in COMPILED and not {"lab", "cluster"} & set(item.fixturenames):
            item.add_marker("compiled")
        if item.path.stem in ("test_kernel", "test_lookahead"):
            item.add_marker("kernel")


@pytest.fixture(scope="session", autouse=True)
def compiled():
    compile_all()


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


if __name__ == "__main__":
    compile_all()
