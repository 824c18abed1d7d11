"""Keeps a worker process running, for as long as the machine may be used.

The two talk through pipes, so that neither needs fork or a signal. The worker reads its settings
from standard input, stops when that closes, and may write an exit report to standard output.
"""

import logging
import os
import re
import secrets
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from pydantic import BaseModel, ValidationError

from qsat.errors import ClusterError

log = logging.getLogger(__name__)

STOP_SECONDS = 1.7
_POLL_SECONDS = 0.1
_SHORT_LIFE_SECONDS, _LONGEST_DELAY = 30, 5


class Crash(BaseModel):
    worker: str
    cause: str
    certain: bool
    """False if it was killed, and memory was not short."""


class WorkerSettings(BaseModel):
    url: str
    slots: int
    name: str = ""
    memory: int | None = None
    needs: dict[str, int] = {}
    """What earlier processes have found out about the memory that jobs take."""
    crash: Crash | None = None
    """Of the process before."""


class ExitReport(BaseModel):
    reason: str
    fatal: bool = False
    needs: dict[str, int] = {}


def new_worker_name() -> str:
    host = re.sub(r"[^\w-]", "_", socket.gethostname().partition(".")[0], flags=re.ASCII)
    return f"{host}-{os.getpid()}-{secrets.token_hex(2)}"


class Supervisor:
    def __init__(
        self,
        command: list[str],
        settings: WorkerSettings,
        limits: Sequence[Callable[[], str | None]],
    ) -> None:
        """Each of `limits` says why the machine may not be used now, if that is so."""
        self._command, self._settings, self._limits = command, settings, limits
        self._delay = 0.0

    def run(self) -> None:
        """Until it is interrupted."""
        while True:
            if reason_to_pause := self._reason_to_pause():
                log.info("leaving the machine to its owner: %s", reason_to_pause)
                while self._reason_to_pause():
                    time.sleep(_POLL_SECONDS)
            self._run_worker()

    def _reason_to_pause(self) -> str | None:
        return next(filter(None, [reason_to_pause() for reason_to_pause in self._limits]), None)

    def _run_worker(self) -> None:
        settings, started, kills = self._settings, time.monotonic(), _memory_kills()
        settings.name = new_worker_name()
        pipe = subprocess.PIPE
        with subprocess.Popen(self._command, stdin=pipe, stdout=pipe, bufsize=0) as process:
            assert process.stdin and process.stdout
            try:
                with suppress(OSError):
                    process.stdin.write(f"{settings.model_dump_json()}\n".encode())
                settings.crash = None
                while process.poll() is None:
                    if self._reason_to_pause():
                        return
                    time.sleep(_POLL_SECONDS)
            finally:
                _stop(process)
            self._note_end(process.stdout.read(), process.returncode, _memory_kills() > kills)
        short_lived = time.monotonic() - started < _SHORT_LIFE_SECONDS
        time.sleep(self._delay if short_lived else 0)
        self._delay = min(2 * self._delay + 0.25, _LONGEST_DELAY) if short_lived else 0

    def _note_end(self, output: bytes, code: int, memory_was_short: bool) -> None:
        try:
            report = ExitReport.model_validate_json(output)
        except ValidationError:
            killed = code == -getattr(signal, "SIGKILL", 9)
            cause = _cause_of(code) + (", out of memory" if killed and memory_was_short else "")
            certain = memory_was_short or not killed
            self._settings.crash = Crash(worker=self._settings.name, cause=cause, certain=certain)
            report = ExitReport(reason=cause, needs=self._settings.needs)
        if report.fatal:
            raise ClusterError(report.reason)
        self._settings.needs = report.needs
        log.warning("%s; starting it again", report.reason)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdin
    process.stdin.close()
    try:
        process.wait(STOP_SECONDS)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()


def _cause_of(code: int) -> str:
    how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    return f"the worker's process died: {how}"


def _memory_kills() -> int:
    """How many processes the system has killed for lack of memory. Only Linux tells."""
    with suppress(OSError), open("/proc/vmstat") as counters:
        return sum(int(line.split()[1]) for line in counters if line.startswith("oom_kill "))
    return 0
