"""Keeps a worker process running, for as long as the machine may be used.

The two talk through pipes, so that neither needs fork or a signal. The worker reads its settings
from standard input, and stops when that closes. To standard output it writes a line when it has
joined the cluster, and an exit report unless it crashes.
"""

import logging
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from pydantic import BaseModel, ValidationError

from qsat.cluster import config
from qsat.cluster.worker.child import Child
from qsat.cluster.worker.presence import Presence
from qsat.errors import ClusterError, QsatError

log = logging.getLogger(__name__)

JOINED = "joined"
_POLL_SECONDS = 0.1
_SHORT_LIFE_SECONDS, _LONGEST_DELAY = 30, 5
_ATTEMPTS_TO_JOIN = 5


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
    follows_config: bool = False
    """The URL is the config file's, which changes when the server moves."""
    needs: dict[str, int] = {}
    """What earlier processes have found out about the memory that jobs take."""
    crash: Crash | None = None
    """Of the process before."""

    def latest_url(self) -> str:
        with suppress(QsatError):
            return (self.follows_config and config.find_url()) or self.url
        return self.url


class ExitReport(BaseModel):
    reason: str
    fatal: bool = False
    """A restart cannot mend it."""
    final: bool = False
    """A batch system has ended the job."""
    needs: dict[str, int] = {}


def new_worker_name(machine: str) -> str:
    return f"{machine}-{secrets.token_hex(4)}"


class Supervisor:
    def __init__(
        self,
        start_child: Callable[[], Child],
        settings: WorkerSettings,
        limits: Sequence[Callable[[], str | None]],
        presence: Presence,
    ) -> None:
        """Each of `limits` says why the machine may not be used now, if that is so."""
        self._start_child, self._settings, self._limits = start_child, settings, limits
        self._presence, self._delay, self._failed_attempts = presence, 0.0, 0

    def run(self) -> None:
        """Until it is interrupted. Raises ClusterError at a fault that a restart cannot mend."""
        while True:
            if reason_to_pause := self._reason_to_pause():
                log.info("leaving the machine to its owner: %s", reason_to_pause)
                while self._reason_to_pause():
                    time.sleep(_POLL_SECONDS)
            started = time.monotonic()
            if not (report := self._run_worker()):
                continue
            if report.final:
                log.info("%s", report.reason)
                return
            self._note_end(report)
            self._back_off(time.monotonic() - started)

    def _reason_to_pause(self) -> str | None:
        reason = next(filter(None, [reason_to_pause() for reason_to_pause in self._limits]), None)
        self._presence.set_away(reason)
        return reason

    def _run_worker(self) -> ExitReport | None:
        """None if it had to leave the machine to its owner."""
        settings = self._settings
        settings.name = new_worker_name(self._presence.name)
        settings.url = self._presence.url = settings.latest_url()
        child = self._start_child()
        try:
            child.send(settings.model_dump_json())
            settings.crash = None
            while child.keep_running():
                if self._reason_to_pause():
                    return None
                time.sleep(_POLL_SECONDS)
        finally:
            output = child.stop()
        self._failed_attempts = 0 if JOINED.encode() in output else self._failed_attempts + 1
        return self._report_of(child, output)

    def _report_of(self, child: Child, output: list[bytes]) -> ExitReport:
        with suppress(IndexError, ValidationError):
            return ExitReport.model_validate_json(output[-1])
        how, certain = child.death()
        cause = f"the worker's process died: {how}"
        self._settings.crash = Crash(worker=self._settings.name, cause=cause, certain=certain)
        return ExitReport(reason=cause, needs=self._settings.needs)

    def _note_end(self, report: ExitReport) -> None:
        self._settings.needs = report.needs
        if self._settings.latest_url() != self._settings.url:
            log.info("the config file has changed; joining the cluster that it names now")
        elif report.fatal:
            raise ClusterError(report.reason)
        elif self._failed_attempts >= _ATTEMPTS_TO_JOIN:
            raise ClusterError(f"{report.reason} ({_ATTEMPTS_TO_JOIN} times before it could join)")
        elif not self._failed_attempts:
            log.warning("%s; starting it again", report.reason)

    def _back_off(self, lifetime: float) -> None:
        short_lived = lifetime < _SHORT_LIFE_SECONDS
        time.sleep(self._delay if short_lived else 0)
        self._delay = min(2 * self._delay + 0.25, _LONGEST_DELAY) if short_lived else 0
