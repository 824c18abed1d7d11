"""One job, as its owner sees it: waiting for it through any outage, stopping and resuming it."""

import logging
import os
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, closing, nullcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from qsat.cluster.job import Details, Job, JobState, Ledger
from qsat.cluster.models import checked_model
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.connection import FULL
from qsat.errors import ClusterError, FullError, NoSuchJobError, ProofError, UnreachableError
from qsat.formula import Formula
from qsat.output import OutputFile
from qsat.search.problem import Problem
from qsat.search.result import Result, Status, timeout_reason

if TYPE_CHECKING:
    from qsat.cluster.collector import Collector

log = logging.getLogger(__name__)

OUTAGE_SECONDS = 60
"""How long a waiting client keeps trying a cluster that has stopped answering."""
_POLL_SECONDS = 0.2
_REVIEW_SECONDS = 1


class JobHandle:
    def __init__(self, store: Store, job: str, problem: Problem | None = None) -> None:
        self.id, self._store, self._problem = job, store, problem
        self.check_cluster: Callable[[], None] = lambda: None
        """Called now and then while waiting. It raises if waiting is no use."""
        self.collects_proof = False
        self.proof_folder: Path | None = None
        """Whether waiting drains the proof, and where to, if the server does not do that itself."""
        self._blank: Job | None = None
        self._life = self._obstacle = ""

    @classmethod
    def queued(cls, store: Store, blank: Job, problem: Problem) -> Self:
        handle = cls(store, blank.id, problem)
        handle._blank, handle.collects_proof = blank, blank.options.keep_proof
        handle._queue(blank, problem)
        return handle

    def __repr__(self) -> str:
        return f"<qsat job {self.id}>"

    def progress(self) -> Job:
        with explaining(self._store.url):
            return self._store.jobs.get(self.id)

    def details(self, with_samples: bool = True) -> Details:
        with explaining(self._store.url):
            return self._store.jobs.details(self.id, with_samples)

    def cancel(self) -> Job:
        """Return the job as it is then: one that has ended already stays as it was."""
        with explaining(self._store.url):
            return self._store.jobs.end(self.id, JobState.CANCELLED, f"job {self.id} was cancelled")

    def resume(self, timeout: float | None = None) -> Job:
        """Let a job that ended without an answer go on, for at most `timeout` more seconds."""
        if timeout is not None and not timeout > 0:
            raise ValueError("timeout must be greater than 0")

        def reopen(ledger: Ledger) -> None:
            job = ledger.job
            if job.swept and not job.answered:
                raise ClusterError(f"retention has freed the work of job {job.id}: submit it again")
            if not job.active and not job.answered:
                ledger.reopen(self._store.jobs.now(), timeout)

        with explaining(self._store.url):
            return self._store.jobs.change(self.id, reopen)

    def delete(self) -> Job:
        """Stop the job and free all its space, its answer too. Return it as it was."""
        with explaining(self._store.url):
            job = self._store.archive.delete(self.id)
        if job.options.keep_proof:
            self.collector.discard(self.id)
        return job

    def formula(self) -> Formula:
        return self._known_problem().formula

    def _known_problem(self) -> Problem:
        with explaining(self._store.url):
            formulas, jobs = self._store.formulas, self._store.jobs
            return self._problem or Problem(
                formulas.get(jobs.get(self.id).original.formula), jobs.inputs(self.id)
            )

    def write_proof(self, path: str | os.PathLike[str], binary: bool = True) -> None:
        """Wait for a job with `keep_proof`, and write the DRAT proof that it is UNSAT."""
        self.collects_proof = True
        with closing(OutputFile(Path(path), "proof")) as file:
            if (status := self.result().status) is not Status.UNSAT:
                raise ProofError(f"there is no proof of job {self.id}: its answer is {status}")
            file.keep(self.proof_lines(binary, file.folder))

    def proof_lines(self, binary: bool, scratch: Path | None) -> Generator[bytes, None, None]:
        yield from self.collector.lines(self._end, self.formula, binary, scratch)

    def result(
        self, timeout: float | None = None, on_progress: Callable[[Job, float], None] | None = None
    ) -> Result:
        """Wait for the answer. After `timeout` seconds raise TimeoutError; the job goes on."""
        deadline = None if timeout is None else time.monotonic() + timeout
        if not self.collects_proof:
            return self._outlast(deadline, on_progress)
        with self.collector.draining({self.id}):
            result = self._outlast(deadline, on_progress)
        if result.status is Status.SAT:
            self.collector.discard(self.id)
        return result

    @cached_property
    def collector(self) -> "Collector":
        from qsat.cluster.collector import Collector

        return Collector(self._store, self.proof_folder)

    def _outlast(
        self, deadline: float | None, on_progress: Callable[[Job, float], None] | None
    ) -> Result:
        self._in_touch = time.monotonic()
        while True:
            try:
                with explaining(self._store.url):
                    return self._result_of(self._wait(deadline, on_progress))
            except UnreachableError as error:
                patience = "" if isinstance(error, FullError) else f" for {OUTAGE_SECONDS} s"
                self._tell(logging.WARNING, f"{error}; trying again{patience}")
                if time.monotonic() - self._in_touch > OUTAGE_SECONDS:
                    hint = f"once it is back, run `qsat result {self.id} --wait`"
                    raise UnreachableError(f"{error}; {hint}") from None
                self._check(deadline)
                time.sleep(_POLL_SECONDS)

    def _queue(self, blank: Job, problem: Problem) -> None:
        store, life = self._store, self._store.health.life()
        while True:
            store.formulas.put(problem.formula)
            job = blank.model_copy(update={"submitted": store.jobs.now()})
            if store.jobs.create(job, problem.inputs):
                self._life = life
                return

    def _wait(
        self, deadline: float | None, on_progress: Callable[[Job, float], None] | None
    ) -> Job:
        jobs, review = self._store.jobs, time.monotonic() + _REVIEW_SECONDS
        with closing(self._store.bells.for_job(self.id)) as bell:
            while (job := self._fetch()).active:
                self._in_touch, now = time.monotonic(), jobs.now()
                if job.options.timeout and job.is_overdue(now):  # There may be no scheduler.
                    return jobs.end(self.id, JobState.TIMEOUT, timeout_reason(job.options.timeout))
                self._check(deadline)
                if self._in_touch >= review:
                    review = self._in_touch + _REVIEW_SECONDS
                    self._review()
                if on_progress:
                    on_progress(job, job.seconds(now))
                bell.wait(_POLL_SECONDS)
        return job

    def _fetch(self) -> Job:
        """A job that is gone after the server has restarted is submitted again, if it is ours."""
        life = self._store.health.life()
        try:
            job = self._store.jobs.get(self.id)
        except NoSuchJobError:
            if self._store.health.life() == (self._life or life):
                raise NoSuchJobError(f"job {self.id} has been deleted from the server") from None
            lost = f"the server has restarted without job {self.id}"
            if not self._blank or not self._problem:
                raise NoSuchJobError(f"{lost}: submit it again") from None
            log.warning("%s; submitting it again", lost)
            self._queue(self._blank, self._problem)
            return self._fetch()
        self._life = life
        return job

    def _review(self) -> None:
        self._tell(logging.INFO, self._what_it_waits_for())
        if self.collects_proof:
            self.collector.warn_if_lost(self.id)

    def _what_it_waits_for(self) -> str:
        if self._store.health.is_full():
            return f"the server {FULL}"
        if not (workers := self._store.workers.alive()):
            return "waiting for a worker: run `qsat worker` on any machine of the cluster"
        if not any(worker.slots_for(self.id) for worker in workers):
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
            raise TimeoutError(f"job {self.id} has not ended yet")

    def _result_of(self, job: Job) -> Result:
        self._end = job
        stats = {
            "seconds": job.seconds(0),
            "conflicts": job.effort.conflicts,
            "exported": job.effort.exported,
            "epochs": job.epoch + 1,
        }
        if job.state is JobState.FAILED:
            raise ClusterError(f"job {job.id} failed: {job.reason}")
        if job.state is JobState.UNSAT:
            return Result(Status.UNSAT, core=[], stats=stats, count=job.models)
        if job.state is not JobState.SAT:
            return Result(Status.UNKNOWN, reason=job.reason, stats=stats)
        problem = self._known_problem()
        model = checked_model(self._store.jobs.packed_model(job.id), problem.formula)
        return problem.in_own_terms(Result(Status.SAT, model, stats=stats, count=job.models))


def draining_proofs(handles: Iterable[JobHandle]) -> AbstractContextManager[None]:
    """For a batch: while one job is awaited or verified, the others' proofs must not pile up."""
    if not (proving := [handle for handle in handles if handle.collects_proof]):
        return nullcontext()
    collector = proving[0].collector
    for handle in proving:
        handle.collector = collector
    return collector.draining({handle.id for handle in proving})
