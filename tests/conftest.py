import os
import signal
import sys
from pathlib import Path

import pytest

from qsat.native.library import cache_folder
from tests.support import absent  # noqa: F401 (it must come before the modules that use oracles)
from tests.support.compiled import EVERY_JOB, EVERYTHING, compile_ahead
from tests.support.lab import UNDER_WINE, Lab

COMPILED = {
    "kernel",
    "formula",
    "proof",
    "engines",
    "circuit",
    "solving",
    "structure",
    "incremental",
}
"""The folders whose tests run compiled code in their own process."""
MANY_TESTS = 200

for name in ("QSAT_FLOWER_LOGIN", "QSAT_URL", "CELERY_BROKER_URL"):
    os.environ.pop(name, None)
# The tests' processes have homes of their own, and share this cache all the same.
os.environ["NUMBA_CACHE_DIR"] = str(cache_folder().parent.absolute())
# Under nohup, or in a script's background, the tests' processes would ignore these.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    signal.signal(signal.SIGQUIT, signal.SIG_DFL)
if UNDER_WINE:  # Wine 8 ends a process that calls it, and shutil can do without.
    vars(sys.modules["_winapi"]).pop("CopyFile2", None)


def pytest_collection_modifyitems(items):
    """Mark those to run with index checks, and those to run both ways."""
    for item in items:
        folder = item.path.relative_to(Path(__file__).parent).parts[0]
        if folder in COMPILED and not {"lab", "cluster"} & set(item.fixturenames):
            item.add_marker("compiled")
        if folder == "kernel":
            item.add_marker("kernel")


@pytest.fixture(scope="session", autouse=True)
def compiled(request):
    """A few tests compile only what they use. `python -m tests.conftest` compiles it all."""
    if len(request.session.items) >= MANY_TESTS:
        compile_ahead(EVERYTHING)


@pytest.fixture
def lab(tmp_path):
    """A folder and a home of the test's own, and no cluster yet."""
    compile_ahead(EVERY_JOB)
    with Lab(tmp_path) as own:
        yield own


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A server and two worker processes of one slot each, shared by the tests of a file."""
    compile_ahead(EVERY_JOB)
    with Lab(tmp_path_factory.mktemp("cluster")) as own:
        own.serve()
        own.add_workers(2)
        yield own


if __name__ == "__main__":
    compile_ahead(EVERYTHING)
