"""Waits for a job through any outage, and says what it is waiting for."""

import logging
import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import TypeVar

from qsat.cluster.protocol.job import Job, JobState
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.connection import FULL, DiskFullError
from qsat.engines.result import timeout_reason
from qsat.errors import FullError, NoSuchJobError, UnreachableError
from qsat.solving.problem import Problem

log = logging.getLogger(__name__)
T = TypeVar("T")

OUTAGE_SECONDS = 60
"""How long a waiting client keeps trying a cluster that has stopped answering."""
_POLL_SECONDS = 0.2
_REVIEW_SECONDS = 1
_DISK_SECONDS = 10
"""`qsat serve` needs far less to go on without its disk."""


class Waiter:
    def __init__(self, store: Store, job: str) -> None:
        self._store, self._id = store, job
        self.check_cluster: Callable[[], None] = lambda: None
        """Called now and then while waiting. It raises if waiting is no use."""
        self._submission: tuple[Job, Problem] | None = None
        self._run_id = self._obstacle = ""
        self._in_touch = time.monotonic()

    def submit(self, new: Job, problem: Problem) -> None:
        """Queue the job: now, and again should the server come back without it."""
        deadline = time.monotonic() + _DISK_SECONDS
        while time.monotonic() < deadline:
            with suppress(DiskFullError), explaining(self._store.url):
                return self._queue(new, problem)
            time.sleep(_POLL_SECONDS)
        return self._queue(new, problem)

    def _queue(self, new: Job, problem: Problem) -> None:
        store, run_id = self._store, self._store.health.run_id()
        while True:
            store.formulas.put(problem.formula)
            job = new.model_copy(update={"submitted": store.jobs.now()})
            if store.jobs.create(job, problem.inputs):
                self._submission, self._run_id = (new, problem), run_id
                return

    def retrying(self, attempt: Callable[[], T], deadline: float | None) -> T:
        """Until it works, or the cluster has been away for too long."""
        self._in_touch = time.monotonic()
        while True:
            try:
                with explaining(self._store.url):
                    return attempt()
            except UnreachableError as error:
                patience = "" if isinstance(error, FullError) else f" for {OUTAGE_SECONDS} s"
                self._tell(logging.WARNING, f"{error}; trying again{patience}")
                if time.monotonic() - self._in_touch > OUTAGE_SECONDS:
                    hint = f"once it is back, run `qsat result {self._id} --wait`"
                    raise UnreachableError(f"{error}; {hint}") from None
                self._check(deadline)
                time.sleep(_POLL_SECONDS)

    def until_ended(
        self,
        deadline: float | None,
        on_progress: Callable[[Job, float], None] | None,
        every_second: Callable[[], None],
    ) -> Job:
        jobs, review = self._store.jobs, time.monotonic() + _REVIEW_SECONDS
        with closing(self._store.channels.for_job(self._id)) as channel:
            while (job := self._fetch()).active:
                self._in_touch, now = time.monotonic(), jobs.now()
                if job.options.timeout and job.is_overdue(now):  # There may be no scheduler.
                    return jobs.end(self._id, JobState.TIMEOUT, timeout_reason(job.options.timeout))
                self._check(deadline)
                if self._in_touch >= review:
                    review = self._in_touch + _REVIEW_SECONDS
                    self._tell(logging.INFO, self._what_it_waits_for())
                    every_second()
                if on_progress:
                    on_progress(job, job.seconds(now))
                channel.wait(_POLL_SECONDS)
        return job

    def _fetch(self) -> Job:
        """A job that is gone after the server has restarted is submitted again, if it is ours."""
        run_id = self._store.health.run_id()
        try:
            job = self._store.jobs.get(self._id)
        except NoSuchJobError:
            if self._store.health.run_id() == (self._run_id or run_id):
                raise NoSuchJobError(f"job {self._id} has been deleted from the server") from None
            lost = f"the server has restarted without job {self._id}"
            if not self._submission:
                raise NoSuchJobError(f"{lost}: submit it again") from None
            log.warning("%s; submitting it again", lost)
            self.submit(*self._submission)
            return self._fetch()
        self._run_id = run_id
        return job

    def _what_it_waits_for(self) -> str:
        if self._store.health.is_full():
            return f"the server {FULL}"
        if not (workers := self._store.workers.alive()):
            return "waiting for a worker: run `qsat worker` on any machine of the cluster"
        if not any(worker.slots_for(self._id) for worker in workers):
            return "waiting for memory: no worker has enough free; see `qsat worker --memory`"
        return ""

    def _tell(self, level: int, obstacle: str) -> None:
        """Once, for as long as it lasts."""
        gist = obstacle.partition(": ")[0]
        if obstacle and gist != self._obstacle:
            log.log(level, "%s", obstacle)
        self._obstacle = gist

    def _check(self, deadline: float | None) -> None:
        self.check_cluster()
        if deadline is not None and time.monotonic() >= deadline:
            raise TimeoutError(f"job {self._id} has not ended yet")
