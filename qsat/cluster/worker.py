"""A worker process: Celery's thread pool for the slots, and three threads of its own.

The courier sends and fetches mail, the doorman wakes it when the server rings, and the timekeeper
runs the scheduler task while this worker holds the lock. None of them needs a free slot.
"""

import itertools
import logging
import os
import re
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from celery import bootsteps
from kombu.exceptions import OperationalError

from qsat.cluster.crew import IDLE_SECONDS, Crew
from qsat.cluster.policy.speeds import stragglers
from qsat.cluster.store import Store, explaining
from qsat.cluster.tasks import SCHEDULE, celery_app, queue_of, register_tasks
from qsat.errors import ClusterError
from qsat.formula import Formula
from qsat.kernel.options import Options
from qsat.search.solver import Solver, prepare

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5
_STOP_SECONDS = 1.0
_STRAGGLER_SECONDS = 5


class Worker:
    def __init__(self, url: str, slots: int) -> None:
        store = Store(url)
        prepare()
        host = re.sub(r"[^\w-]", "_", socket.gethostname().partition(".")[0], flags=re.ASCII)
        self.name = f"{host}-{os.getpid()}-{secrets.token_hex(2)}"
        self._joined, self.ended = threading.Event(), threading.Event()
        self._crew = Crew(store, self.name, slots, measure_speed())
        self._app = celery_app(url)
        self._app.conf.task_queues = [queue_of(self.name)]
        self._app.conf.task_default_queue = queue_of(self.name).name
        self._app.steps["consumer"].add(_NeverRestore)
        register_tasks(self._app, self._crew)
        self._stopping, self._outage = threading.Event(), ""
        self._mailing = threading.Lock()

    def start(self) -> None:
        """`ended` is set if Celery gives up."""
        threading.Thread(target=self._consume, name="celery", daemon=True).start()

    def wait_until_ready(self) -> None:
        while not self._joined.wait(0.1):
            if self.ended.is_set():
                raise ClusterError("Celery did not start")

    def stop(self) -> None:
        """Hand all work back. The process should exit after this."""
        self._stopping.set()
        self._crew.close(_STOP_SECONDS)
        farewell = threading.Thread(target=self._sign_off, daemon=True)
        farewell.start()
        farewell.join(_STOP_SECONDS / 2)

    def _sign_off(self) -> None:
        with self._mailing, suppress(ClusterError), explaining(self._crew.store.url):
            self._crew.sync()
            self._crew.store.workers.leave(self.name)

    def _consume(self) -> None:
        try:
            self._app.set_current()
            self._app.set_default()
            self._app.WorkController(
                hostname=f"qsat@{self.name}",
                pool_cls="threads",
                concurrency=self._crew.slots,
                without_mingle=True,
                without_gossip=True,
                ready_callback=self._join,
            ).start()
        finally:
            self.ended.set()

    def _join(self, consumer: Any) -> None:
        for duty in (self._carry_mail, self._answer_door, self._keep_time):
            threading.Thread(target=self._persist, args=[duty], daemon=True).start()

    def _persist(self, duty: Callable[[], None]) -> None:
        """Do a duty again and again, through any outage."""
        while not self._stopping.is_set():
            try:
                with explaining(self._crew.store.url):
                    duty()
                continue
            except (ClusterError, OperationalError) as error:
                if not self._outage and not self._stopping.is_set():
                    log.warning("%s; trying again until it works", error)
                self._outage = str(error)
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
        with closing(self._crew.store.bells.for_worker(self.name)) as bell:
            while not self._stopping.is_set() and not self._outage:
                if bell.wait(IDLE_SECONDS):
                    self._crew.mail_is_due.set()
        time.sleep(_RETRY_SECONDS)

    def _keep_time(self) -> None:
        workers = self._crew.store.workers
        if not workers.hold_scheduler(self.name):
            time.sleep(_RETRY_SECONDS)
            return
        with closing(self._crew.store.bells.for_scheduler()) as bell:
            review = time.monotonic()
            while not self._stopping.is_set() and workers.hold_scheduler(self.name):
                if time.monotonic() >= review:
                    review = time.monotonic() + _RETRY_SECONDS
                    if self.name in stragglers(workers.alive()):
                        workers.release_scheduler(self.name)  # All would wait on its decisions.
                        time.sleep(_STRAGGLER_SECONDS)
                        return
                pause: Any = self._app.tasks[SCHEDULE].apply(throw=True).result
                bell.wait(pause)


class _NeverRestore(bootsteps.StartStopStep):
    """Kombu would put messages back over a dead channel when Redis restarts, and crash."""

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def start(self, parent: Any) -> None:
        parent.task_consumer.channel.do_restore = False


def measure_speed() -> float:
    """Millions of kernel ticks in a second of CPU time, on the pigeonhole formula."""
    holes = 9
    pigeons = [range(p * holes + 1, (p + 1) * holes + 1) for p in range(holes + 1)]
    apart = [
        [-a, -b] for p, q in itertools.combinations(pigeons, 2) for a, b in zip(p, q, strict=True)
    ]
    solver = Solver(Formula.from_clauses([*pigeons, *apart]), Options(simplify=False))
    started = time.thread_time()
    while (seconds := time.thread_time() - started) < 0.015:
        solver.step(ticks=100_000)
    return solver.stats["ticks"] / 1e6 / seconds
