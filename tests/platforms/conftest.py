import subprocess
from contextlib import ExitStack

import pytest

from tests.platforms.pythons import OTHERS


@pytest.fixture(scope="package", autouse=True)
def kept_running():
    """Wine's services start with its first process and end after its last, which takes seconds."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with ExitStack() as stack:
        for other in OTHERS:
            command = [other.path, "-c", "import sys; print(flush=True); sys.stdin.read()"]
            stack.enter_context(subprocess.Popen(command, **pipes)).stdout.readline()
        yield
