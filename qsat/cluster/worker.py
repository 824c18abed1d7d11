"""A worker process: Celery's thread pool for the slots, and four threads of its own.

The courier sends and fetches mail, the doorman wakes it when the server rings, and the timekeeper
runs the scheduler task while this worker holds the lock. The fourth tells Flower how far each task
is. None of them needs a free slot.
"""

import itertools
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

import psutil
from kombu.exceptions import OperationalError

from qsat.cluster.budget import MEGABYTE, Budget
from qsat.cluster.crew import IDLE_SECONDS, Crew
from qsat.cluster.messages import Failed
from qsat.cluster.policy.speeds import stragglers
from qsat.cluster.store import Store, explaining
from qsat.cluster.supervisor import Crash, LastWord, Orders
from qsat.cluster.tasks import SCHEDULE, consume, tell_progress, worker_app
from qsat.errors import ClusterError, FullError, IncompatibleError, QsatError
from qsat.formula import Formula
from qsat.search.options import SolverOptions
from qsat.search.solver import Solver, prepare

log = logging.getLogger(__name__)

_RETRY_SECONDS, _WATCH_SECONDS = 0.5, 0.1
_STOP_SECONDS = 1.0
_STRAGGLER_SECONDS = 5
_STUCK_SECONDS, _PROGRESS_SECONDS = 6, 2
_PROBATION_SECONDS = 30
_LEAST_MEMORY = 32 * MEGABYTE


class Worker:
    def __init__(self, orders: Orders) -> None:
        store, self._orders = Store(orders.url), orders
        with explaining(orders.url):
            store.workers.check_welcome()
            on_probation = orders.crash and _account_for(store, orders.crash)
        prepare()
        speed = measure_speed()
        self._process = psutil.Process()
        self._own_memory = self._process.memory_info().rss
        spare = (orders.memory or math.inf) - self._own_memory
        if spare < _LEAST_MEMORY:
            least = (self._own_memory + _LEAST_MEMORY) // MEGABYTE + 1
            raise QsatError(f"--memory is too small: a worker needs at least {least}M")
        slots, budget = (
            1 if on_probation else orders.slots,
            Budget(spare, orders.slots, orders.needs),
        )
        self._crew = Crew(store, orders.name, slots, speed, budget)
        self._app = worker_app(self._crew)
        self._joined, self._stopping = threading.Event(), threading.Event()
        self._mailing, self._outage = threading.Lock(), ""
        self._last_word: LastWord | None = None

    def run(self, on_joining: Callable[[], None], is_dismissed: Callable[[], bool]) -> LastWord:
        """Work until there is a reason not to, and hand all work back. The process should exit."""
        threading.Thread(target=self._consume, name="celery", daemon=True).start()
        started, joined = time.monotonic(), False
        try:
            while not is_dismissed():
                if joined:
                    time.sleep(_WATCH_SECONDS)
                elif joined := self._joined.wait(_WATCH_SECONDS):
                    on_joining()
                if time.monotonic() - started > _PROBATION_SECONDS:
                    self._crew.slots = self._orders.slots
                if word := self._last_word or self._trouble():
                    return word
            return LastWord(reason="the worker's process was stopped")
        finally:
            self._stop()

    def _trouble(self) -> LastWord | None:
        if self._crew.unfetched_seconds > _STUCK_SECONDS:
            return LastWord(reason="the worker's connection for tasks is stuck")
        used, allowed = self._process.memory_info().rss, self._orders.memory
        if allowed and used > allowed:
            needs = self._crew.needs_after_outgrowing(used - self._own_memory)
            reason = f"the worker has outgrown its {allowed // MEGABYTE} MB of memory"
            return LastWord(reason=reason, needs=needs)
        return None

    def _stop(self) -> None:
        self._stopping.set()
        self._crew.close(_STOP_SECONDS)
        farewell = threading.Thread(target=self._sign_off, daemon=True)
        farewell.start()
        farewell.join(_STOP_SECONDS / 2)

    def _sign_off(self) -> None:
        with self._mailing, suppress(ClusterError), explaining(self._orders.url):
            try:
                self._crew.sync()
            finally:
                self._crew.store.workers.leave(self._orders.name)

    def _consume(self) -> None:
        try:
            consume(self._app, self._orders.name, self._orders.slots, self._join)
        finally:
            self._last_word = LastWord(reason="the worker's Celery has stopped")

    def _join(self) -> None:
        for duty in (self._carry_mail, self._answer_door, self._keep_time, self._tell_progress):
            threading.Thread(target=self._persist, args=[duty], daemon=True).start()

    def _persist(self, duty: Callable[[], None]) -> None:
        """Do a duty again and again, through any outage."""
        while not self._stopping.is_set():
            try:
                with explaining(self._orders.url):
                    duty()
                continue
            except IncompatibleError as error:
                self._last_word = LastWord(reason=str(error), fatal=True)
            except (ClusterError, OperationalError) as error:
                if not self._outage and not self._stopping.is_set():
                    log.warning("%s; trying again until it works", error)
                self._outage = str(error)
                if isinstance(error, FullError):
                    with suppress(ClusterError), explaining(self._orders.url):
                        self._crew.store.pool.shed()
                        self._crew.store.proofs.shed()
            except Exception:
                log.exception("a fault in qsat; the worker goes on")
            time.sleep(_RETRY_SECONDS)

    def _carry_mail(self) -> None:
        with self._mailing:
            if not self._stopping.is_set():
                self._crew.sync()
        if self._outage:
            log.info("in touch with the cluster again")
            self._outage = ""
        self._joined.set()
        self._crew.wait_for_mail()

    def _answer_door(self) -> None:
        with closing(self._crew.store.bells.for_worker(self._orders.name)) as bell:
            while not self._stopping.is_set() and not self._outage:
                if bell.wait(IDLE_SECONDS):
                    self._crew.mail_is_due.set()
        time.sleep(_RETRY_SECONDS)

    def _tell_progress(self) -> None:
        time.sleep(_PROGRESS_SECONDS)
        if not self._outage:
            tell_progress(self._app, self._crew)

    def _keep_time(self) -> None:
        store, name = self._crew.store, self._orders.name
        if not store.workers.hold_scheduler(name):
            time.sleep(_RETRY_SECONDS)
            return
        with closing(store.bells.for_scheduler()) as bell:
            review = time.monotonic()
            while not self._stopping.is_set() and store.workers.hold_scheduler(name):
                if time.monotonic() >= review:
                    review = time.monotonic() + _RETRY_SECONDS
                    store.archive.sweep_if_due()
                    if name in stragglers(store.workers.alive()):
                        store.workers.release_scheduler(name)  # All would wait on its decisions.
                        time.sleep(_STRAGGLER_SECONDS)
                        return
                pause: Any = self._app.tasks[SCHEDULE].apply(throw=True).result
                bell.wait(pause)


def _account_for(store: Store, crash: Crash) -> bool:
    """Free the leases of the process before, and blame their job if there was only one.

    Return whether to take one task at a time for a while, so that the next crash has one suspect.
    """
    held = store.workers.leases_of(crash.worker)
    for job, leases in held.items() if len(held) == 1 else ():
        how = {"reason": crash.cause, "certain": crash.certain}
        store.workers.report(job, [Failed(token=lease.token, **how) for lease in leases])
    store.workers.leave(crash.worker)
    return len(held) > 1 or bool(held and crash.certain)


def measure_speed() -> float:
    """Millions of kernel ticks in a second of CPU time, on the pigeonhole formula."""
    holes = 9
    pigeons = [range(p * holes + 1, (p + 1) * holes + 1) for p in range(holes + 1)]
    apart = [
        [-a, -b] for p, q in itertools.combinations(pigeons, 2) for a, b in zip(p, q, strict=True)
    ]
    solver = Solver(Formula.from_clauses([*pigeons, *apart]), SolverOptions(simplify=False))
    started = time.thread_time()
    while (seconds := time.thread_time() - started) < 0.015:
        solver.step(ticks=100_000)
    return solver.stats["ticks"] / 1e6 / seconds
