"""The process that `qsat worker` starts. qsat.cluster.worker.supervisor says how the two talk."""

import logging
import os
import signal
import sys
import threading
import time
from contextlib import suppress

log = logging.getLogger("qsat.worker")

_RETRY_SECONDS = 0.5


def main() -> None:
    stopping = threading.Event()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the supervisor's business.
    signal.signal(signal.SIGTERM, lambda *_: stopping.set())

    from qsat.cluster.store.connection import without_password
    from qsat.cluster.worker.process import Worker
    from qsat.cluster.worker.supervisor import STOP_SECONDS, ExitReport, WorkerSettings
    from qsat.errors import QsatError, UnreachableError
    from qsat.report.terminal.console import Console
    from qsat.report.text import counted

    def end_with_supervisor() -> None:
        os.read(0, 1)
        stopping.set()
        time.sleep(STOP_SECONDS)
        os._exit(0)

    def log_joining() -> None:
        cluster, slots = without_password(settings.url), counted(settings.slots, "slot")
        log.info("%s has joined %s with %s", settings.name, cluster, slots)

    Console.installed(quiet="-q" in sys.argv)
    settings = WorkerSettings.model_validate_json(sys.stdin.readline() or sys.exit())
    threading.Thread(target=end_with_supervisor, daemon=True).start()
    report = None
    while not report:
        try:
            report = Worker(settings).run(log_joining, stopping.is_set)
        except UnreachableError:
            time.sleep(_RETRY_SECONDS)
        except QsatError as error:
            report = ExitReport(reason=str(error), fatal=True)
    with suppress(OSError):
        print(report.model_dump_json(), flush=True)
    os._exit(0)  # Celery's threads would never let the interpreter end.


if __name__ == "__main__":
    main()
