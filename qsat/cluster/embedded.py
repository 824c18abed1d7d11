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
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from qsat.errors import ClusterError, QsatError

if TYPE_CHECKING:
    from qsat.cluster.handle import JobHandle


class EmbeddedCluster:
    def __init__(self, slots: int, scratch: Path | None = None) -> None:
        """Return at once, so that the caller can read its formula while this starts.

        The pieces of proofs go into a folder in `scratch`, or in the system's.
        """
        self._folder = Path(scratch or tempfile.gettempdir(), f".qsat-{secrets.token_hex(8)}")
        if os.name != "posix":
            raise ClusterError("a private cluster needs Linux or macOS: give --url, or use `solve`")
        level = logging.getLogger("qsat").getEffectiveLevel()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(slots), str(level)],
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
        job.check_cluster, job.proof_folder = self._check_running, self._folder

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


def _serve(slots: int) -> None:
    from qsat.cluster.server import Server

    server = Server()

    def end_with_parent() -> None:
        os.read(0, 1)
        logging.disable()
        server.stop()
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=end_with_parent).start()
    from qsat.cluster.supervisor import Orders, new_worker_name
    from qsat.cluster.worker import Worker

    server.wait_until_ready()
    worker = Worker(Orders(url=server.url, slots=slots, name=new_worker_name()))
    worker.run(lambda: print(server.url, flush=True), lambda: server.process.poll() is not None)


if __name__ == "__main__":
    logging.basicConfig(format="c %(message)s", level=logging.CRITICAL)
    logging.getLogger("qsat").setLevel(int(sys.argv[2]))
    try:
        _serve(int(sys.argv[1]))
    except QsatError as error:
        print(error, flush=True)
    except Exception:
        logging.critical("a fault in the private cluster", exc_info=True)
    finally:
        os.killpg(0, signal.SIGKILL)
