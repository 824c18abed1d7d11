"""The process that `qsat worker` supervises. qsat.cluster.supervisor says how the two talk."""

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
    dismissed = threading.Event()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the supervisor's business.
    signal.signal(signal.SIGTERM, lambda *_: dismissed.set())

    from qsat.cluster.store.connection import without_password
    from qsat.cluster.supervisor import STOP_SECONDS, LastWord, Orders
    from qsat.cluster.worker import Worker
    from qsat.errors import QsatError, UnreachableError
    from qsat.report.progress import Console
    from qsat.report.text import counted

    def end_with_supervisor() -> None:
        os.read(0, 1)
        dismissed.set()
        time.sleep(STOP_SECONDS)
        os._exit(0)

    def say_hello() -> None:
        cluster, slots = without_password(orders.url), counted(orders.slots, "slot")
        log.info("%s has joined %s with %s", orders.name, cluster, slots)

    Console.installed(quiet="-q" in sys.argv)
    orders = Orders.model_validate_json(sys.stdin.readline() or sys.exit())
    threading.Thread(target=end_with_supervisor, daemon=True).start()
    word = None
    while not word:
        try:
            word = Worker(orders).run(say_hello, dismissed.is_set)
        except UnreachableError:
            time.sleep(_RETRY_SECONDS)
        except QsatError as error:
            word = LastWord(reason=str(error), fatal=True)
    with suppress(OSError):
        print(word.model_dump_json(), flush=True)
    os._exit(0)  # Celery's threads would never let the interpreter end.


if __name__ == "__main__":
    main()
