"""A worker process: Celery's thread pool for the slots, and four threads of its own.

They send heartbeats, listen for changed leases, run the scheduler task while this worker holds the
lock, and tell Flower how far each task is. None of them needs a free slot.
"""

import logging
import math
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

import psutil
from kombu.exceptions import OperationalError

from qsat.cluster.broker import SCHEDULE
from qsat.cluster.protocol.messages import Failed
from qsat.cluster.scheduler.policy.speeds import stragglers
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.connection import WrongPasswordError
from qsat.cluster.worker.heartbeat import Heartbeat
from qsat.cluster.worker.memory import MEGABYTE, MemoryBudget
from qsat.cluster.worker.pacing import IDLE_SECONDS
from qsat.cluster.worker.runs import prepare_runs
from qsat.cluster.worker.slots import Slots
from qsat.cluster.worker.speed import measure_speed
from qsat.cluster.worker.supervisor import Crash, ExitReport, WorkerSettings
from qsat.cluster.worker.tasks import consume, send_progress_events, worker_app
from qsat.errors import (
    ClusterError,
    FullError,
    IncompatibleError,
    PermissionDeniedError,
    QsatError,
    UnreachableError,
)

log = logging.getLogger(__name__)

STOPPED = ExitReport(reason="the worker's process was stopped")
_RETRY_SECONDS, _WATCH_SECONDS = 0.5, 0.1
_STOP_SECONDS = 1.0
_STRAGGLER_SECONDS = 5
_STUCK_SECONDS, _PROGRESS_SECONDS = 6, 2
_ONE_AT_A_TIME_SECONDS = 30
_LEAST_MEMORY = 32 * MEGABYTE
_FATAL = (IncompatibleError, PermissionDeniedError)


class Worker:
    def __init__(self, settings: WorkerSettings) -> None:
        store, self._settings = Store(settings.url), settings
        with explaining(settings.url):
            store.workers.check_protocol()
            one_at_a_time = settings.crash and _report_crash(store, settings.crash)
        prepare_runs()
        speed = measure_speed()
        self._process = psutil.Process()
        self._own_memory = self._process.memory_info().rss
        spare = (settings.memory or math.inf) - self._own_memory
        if spare < _LEAST_MEMORY:
            least = (self._own_memory + _LEAST_MEMORY) // MEGABYTE + 1
            raise QsatError(f"--memory is too small: a worker needs at least {least}M")
        slots = 1 if one_at_a_time else settings.slots
        budget = MemoryBudget(spare, settings.slots, settings.needs)
        self._store, self._slots = store, Slots(store, settings.name, slots, speed, budget)
        self._heartbeat = Heartbeat(self._slots)
        self._app = worker_app(self._slots)
        self._joined, self._stopping = threading.Event(), threading.Event()
        self._sending, self._outage = threading.Lock(), ""
        self._exit_report: ExitReport | None = None
        self._faults: set[str] = set()
        """Where each was raised. Its traceback is shown once."""

    def run(self, on_joining: Callable[[], None], must_stop: Callable[[], bool]) -> ExitReport:
        """Work until there is a reason not to, and hand all work back. The process should exit."""
        threading.Thread(target=self._consume, name="celery", daemon=True).start()
        started, joined = time.monotonic(), False
        try:
            while not must_stop():
                if joined:
                    time.sleep(_WATCH_SECONDS)
                elif joined := self._joined.wait(_WATCH_SECONDS):
                    on_joining()
                if time.monotonic() - started > _ONE_AT_A_TIME_SECONDS:
                    self._slots.count = self._settings.slots
                if report := self._exit_report or self._trouble():
                    return report
            return STOPPED
        finally:
            self._stop()

    def _trouble(self) -> ExitReport | None:
        if self._heartbeat.unfetched_seconds > _STUCK_SECONDS:
            return ExitReport(reason="the worker's connection for tasks is stuck")
        used, allowed = self._process.memory_info().rss, self._settings.memory
        if allowed and used > allowed:
            needs = self._slots.needs_after_outgrowing(used - self._own_memory)
            reason = f"the worker has outgrown its {allowed // MEGABYTE} MB of memory"
            return ExitReport(reason=reason, needs=needs)
        if allowed:
            self._slots.relieve_memory(used - self._own_memory)
        return None

    def _stop(self) -> None:
        self._stopping.set()
        self._slots.close(_STOP_SECONDS)
        leaving = threading.Thread(target=self._leave, daemon=True)
        leaving.start()
        leaving.join(_STOP_SECONDS / 2)

    def _leave(self) -> None:
        with self._sending, suppress(Exception):  # Its leases then run out by themselves.
            try:
                self._heartbeat.send()
            finally:
                self._store.workers.leave(self._settings.name)

    def _consume(self) -> None:
        try:
            consume(self._app, self._settings.name, self._settings.slots, self._start_threads)
        except Exception as error:
            self._end(exit_report(error, self._settings))
        finally:
            self._end(ExitReport(reason="the worker's Celery has stopped"))

    def _end(self, report: ExitReport) -> None:
        self._exit_report = self._exit_report or report

    def _start_threads(self) -> None:
        for step in (self._send_heartbeat, self._listen, self._schedule, self._send_progress):
            threading.Thread(target=self._repeat, args=[step], daemon=True).start()

    def _repeat(self, step: Callable[[], None]) -> None:
        """Again and again, through any outage."""
        while not self._stopping.is_set():
            try:
                with explaining(self._settings.url):
                    step()
            except Exception as error:
                self._handle(error)
                time.sleep(_RETRY_SECONDS)

    def _handle(self, error: Exception) -> None:
        """Until the worker has joined, only an outage is waited out."""
        may_pass = self._joined.is_set() or isinstance(error, UnreachableError | OperationalError)
        if isinstance(error, _FATAL) or not may_pass:
            self._end(exit_report(error, self._settings))
        elif isinstance(error, ClusterError | OperationalError):
            self._note_outage(error)
        elif (fault := str(traceback.extract_tb(error.__traceback__))) not in self._faults:
            self._faults.add(fault)
            log.error("a fault in qsat; the worker goes on", exc_info=error)

    def _note_outage(self, error: Exception) -> None:
        message = str(error)
        earlier, self._outage = self._outage, message
        if not earlier and not self._stopping.is_set():
            log.warning("%s; trying again until it works", message)
        if isinstance(error, FullError):
            with suppress(ClusterError), explaining(self._settings.url):
                self._store.pool.shed()
                self._store.proofs.shed()

    def _send_heartbeat(self) -> None:
        with self._sending:
            if not self._stopping.is_set():
                self._heartbeat.send()
        if self._outage:
            log.info("in touch with the cluster again")
            self._outage = ""
        self._joined.set()
        self._heartbeat.wait_until_due()

    def _listen(self) -> None:
        with closing(self._store.channels.for_worker(self._settings.name)) as channel:
            while not self._stopping.is_set() and not self._outage:
                if channel.wait(IDLE_SECONDS):
                    self._slots.changed.set()
        time.sleep(_RETRY_SECONDS)

    def _send_progress(self) -> None:
        time.sleep(_PROGRESS_SECONDS)
        if not self._outage:
            send_progress_events(self._app, self._slots)

    def _schedule(self) -> None:
        store, name = self._store, self._settings.name
        if not store.workers.hold_scheduler(name):
            time.sleep(_RETRY_SECONDS)
            return
        with closing(store.channels.for_scheduler()) as channel:
            review = time.monotonic()
            while not self._stopping.is_set() and store.workers.hold_scheduler(name):
                if time.monotonic() >= review:
                    review = time.monotonic() + _RETRY_SECONDS
                    store.retention.sweep_if_due()
                    if name in stragglers(store.workers.alive()):
                        store.workers.release_scheduler(name)  # All would wait on its decisions.
                        time.sleep(_STRAGGLER_SECONDS)
                        return
                pause: Any = self._app.tasks[SCHEDULE].apply(throw=True).result
                channel.wait(pause)


def exit_report(error: Exception, settings: WorkerSettings) -> ExitReport:
    """A new server puts its password into the config file only once it is up."""
    may_change = settings.follows_config and isinstance(error, WrongPasswordError)
    reason = str(error) if isinstance(error, QsatError) else f"a fault in qsat: {error!r}"
    return ExitReport(reason=reason, fatal=isinstance(error, _FATAL) and not may_change)


def _report_crash(store: Store, crash: Crash) -> bool:
    """Free the leases of the process before, and blame their job if there was only one.

    Return whether to take one task at a time for a while, so that a crash points to one job.
    """
    held = store.workers.leases_of(crash.worker)
    for job, leases in held.items() if len(held) == 1 else ():
        how = {"reason": crash.cause, "certain": crash.certain}
        store.workers.report(job, [Failed(token=lease.token, **how) for lease in leases])
    store.workers.leave(crash.worker)
    return len(held) > 1 or bool(held and crash.certain)
