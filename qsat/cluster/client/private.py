"""A private cluster for one `submit`: a server and a worker, in a child process.

The child ends its whole process group when its standard input closes. So nothing is left running,
even if the parent is killed.
"""

import logging
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from qsat.errors import ClusterError

if TYPE_CHECKING:
    from qsat.cluster.client.handle import JobHandle

IS_POSSIBLE = sys.platform != "win32"
"""There is no Valkey for Windows."""


class PrivateCluster:
    def __init__(self, slots: int, scratch: Path | None = None) -> None:
        """Return at once, so that the caller can read its formula while this starts.

        The pieces of proofs go into a folder in `scratch`, or in the system's.
        """
        self._folder = Path(scratch or tempfile.gettempdir(), f".qsat-{secrets.token_hex(8)}")
        level = logging.getLogger("qsat").getEffectiveLevel()
        program = [sys.executable, "-P", "-m", "qsat.cli.private_process"]
        self._process = subprocess.Popen(
            [*program, str(slots), str(level), self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def url(self) -> str:
        """Wait until the worker is ready."""
        assert self._process.stdout
        line = self._process.stdout.readline().strip()
        if not line.startswith("redis://"):
            raise ClusterError(f"the private cluster did not start: {line or 'see above'}")
        return line

    def adopt(self, job: "JobHandle") -> None:
        job.waiter.check_cluster, job.proof_folder = self._check_running, self._folder

    def _check_running(self) -> None:
        if self._process.poll() is not None:
            raise ClusterError("the private cluster has died; the machine may be out of memory")

    def close(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)
