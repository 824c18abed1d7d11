"""The process of a private cluster. qsat.cluster.client.private starts and ends it."""

import logging
import os
import shutil
import signal
import sys
import threading

from qsat.errors import QsatError
from qsat.report.terminal.streams import protect_errors


def _serve(slots: int, proof_folder: str) -> None:
    from qsat.cluster.server.valkey import Server

    server = Server()

    def end_with_parent() -> None:
        os.read(0, 1)
        logging.disable()
        shutil.rmtree(proof_folder, ignore_errors=True)
        server.stop()
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=end_with_parent).start()
    from qsat.cluster.worker.presence import Presence
    from qsat.cluster.worker.process import Worker
    from qsat.cluster.worker.supervisor import WorkerSettings, new_worker_name

    server.wait_until_ready()
    presence = Presence(server.url, slots, memory=None)
    name = new_worker_name(presence.name)
    worker = Worker(WorkerSettings(url=server.url, slots=slots, name=name))
    with presence.kept_up():
        worker.run(lambda: print(server.url, flush=True), lambda: server.process.poll() is not None)


if __name__ == "__main__":
    protect_errors()
    logging.basicConfig(format="c %(message)s", level=logging.CRITICAL)
    logging.getLogger("qsat").setLevel(int(sys.argv[2]))
    try:
        _serve(int(sys.argv[1]), sys.argv[3])
    except QsatError as error:
        print(error, flush=True)
    except Exception:
        logging.critical("a fault in the private cluster", exc_info=True)
    finally:
        os.killpg(0, signal.SIGKILL)
