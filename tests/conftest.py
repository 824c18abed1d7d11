import os
import signal
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import pytest

from qsat.native import library
from tests.support.lab import Lab

COMPILED = {"kernel", "formula", "proof", "engines", "circuit", "solving"}
"""The folders whose tests run compiled code in their own process."""

for name in ("QSAT_FLOWER_LOGIN", "QSAT_URL", "CELERY_BROKER_URL"):
    os.environ.pop(name, None)
# Under nohup, or in a script's background, the tests' processes would ignore these.
signal.signal(signal.SIGHUP, signal.SIG_DFL)
signal.signal(signal.SIGINT, signal.default_int_handler)


def compile_all():
    """`python -m tests.conftest` does this ahead of time."""
    engines = (f"engines.{name}" for name in ("dpll", "walk", "tables", "gates"))
    names = "kernel", "kernel.lookahead", "formula", "proof", *engines
    packages = [import_module(f"qsat.{name}") for name in names]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(library.load, (package.__name__ for package in packages)))


def pytest_collection_modifyitems(items):
    """Mark those to run with index checks, and those to run both ways."""
    for item in items:
        if item.path.parent.name in COMPILED and not {"lab", "cluster"} & set(item.fixturenames):
            item.add_marker("compiled")
        if item.path.parent.name == "kernel":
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
