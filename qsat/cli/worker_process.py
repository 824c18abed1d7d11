"""The process that `qsat worker` starts. qsat.cluster.worker.supervisor says how the two talk.

It imports late, so that a signal finds it ready, and a broken installation ends in a report too.
"""

import ctypes
import json
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TextIO

from qsat.cli.failures import explanation
from qsat.cli.signals import Signals
from qsat.errors import PermissionDeniedError, QsatError, UnreachableError

if TYPE_CHECKING:
    from qsat.cluster.worker.supervisor import ExitReport, WorkerSettings

log = logging.getLogger("qsat.worker")

_RETRY_SECONDS, _CONFIG_SECONDS = 0.5, 5
_CTRL_BREAK_EVENT = 1
_CONSOLE_GRACE_SECONDS = 5
_stopping = threading.Event()
_callbacks: list[Any] = []


def main() -> None:
    signals = Signals()
    _leave_keys_to_supervisor()
    try:
        report = _run(signals).model_dump_json()
    except Exception as error:
        reason = _in_one_line(explanation(error) or f"a fault in qsat: {error!r}")
        report = json.dumps({"reason": reason, "fatal": isinstance(error, QsatError)})
    _tell_supervisor(report)
    os._exit(0)  # Celery's threads would never let the interpreter end.


def _run(signals: Signals) -> "ExitReport":
    from qsat.report.terminal.console import Console

    Console.installed(quiet="-q" in sys.argv)
    from qsat.cluster.machine import session
    from qsat.cluster.worker.supervisor import ExitReport, WorkerSettings

    pipe = _take_standard_input()
    settings = WorkerSettings.model_validate_json(pipe.readline() or sys.exit())
    _in_thread(_end_with_supervisor, pipe)
    if sys.platform == "linux" and session.leads_session():
        _in_thread(session.stop_with_parent)
    report = _work(settings, lambda: _stopping.is_set() or bool(signals.received))
    if signals.received in (None, signal.SIGTERM):  # If all should end, the supervisor gets it too.
        return report
    return ExitReport(reason=signals.reason, final=True)


def _work(settings: "WorkerSettings", must_stop: Callable[[], bool]) -> "ExitReport":
    from qsat.cluster.protocol.workers import machine_name
    from qsat.cluster.store.urls import without_password
    from qsat.cluster.worker.process import STOPPED, Worker, exit_report
    from qsat.cluster.worker.supervisor import JOINED
    from qsat.report.text import counted

    def on_joining() -> None:
        _tell_supervisor(JOINED)
        cluster, slots = without_password(settings.url), counted(settings.slots, "slot")
        log.info("%s has joined %s with %s", machine_name(settings.name), cluster, slots)

    if settings.follows_config:
        _in_thread(_stop_if_server_moves, settings)
    has_warned = False
    while not must_stop():
        try:
            return Worker(settings).run(on_joining, must_stop)
        except PermissionDeniedError as error:
            return exit_report(error, settings)
        except UnreachableError as error:
            if not has_warned:
                log.warning("%s; trying again until it works", error)
            has_warned = True
            time.sleep(_RETRY_SECONDS)
    return STOPPED


def _leave_keys_to_supervisor() -> None:
    """Ctrl-C and Ctrl-Break reach every process of a terminal."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        _callbacks.append(ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(_on_console_event))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_callbacks[0], True)


def _on_console_event(event: int) -> bool:
    """When a console closes or its user logs off, Windows ends the process once this returns."""
    if event > _CTRL_BREAK_EVENT:
        _stopping.set()
        time.sleep(_CONSOLE_GRACE_SECONDS)
    return True


def _take_standard_input() -> TextIO:
    """On Windows, a thread that waits for standard input would block the loading of libraries."""
    pipe = os.fdopen(os.dup(0), encoding="utf-8")
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def _tell_supervisor(line: str) -> None:
    with suppress(OSError):
        os.write(1, f"\n{line}\n".encode())


def _end_with_supervisor(pipe: TextIO) -> None:
    from qsat.cluster.worker.child import STOP_SECONDS

    pipe.read()
    _stopping.set()
    time.sleep(STOP_SECONDS)
    os._exit(0)


def _stop_if_server_moves(settings: "WorkerSettings") -> None:
    from qsat.cluster.store import Store

    while not _stopping.wait(_CONFIG_SECONDS):
        try:
            Store(settings.url)
        except QsatError:
            if settings.latest_url() != settings.url:
                _stopping.set()


def _in_thread(function: Callable[..., None], *arguments: object) -> None:
    threading.Thread(target=function, args=arguments, daemon=True).start()


def _in_one_line(message: str) -> str:
    """A compiler's complaint has a traceback between what failed and why."""
    first, *others = message.strip().splitlines() or [""]
    return " ".join([first, *others[-1:]])


if __name__ == "__main__":
    main()
