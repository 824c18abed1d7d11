"""Submits jobs to a cluster, and follows them."""

import logging
import os
import secrets
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from qsat.cluster import config
from qsat.cluster.job import Job, JobState
from qsat.cluster.messages import Version, WorkerInfo
from qsat.cluster.models import checked_model
from qsat.cluster.options import JobOptions
from qsat.cluster.store import Store, explaining
from qsat.errors import ClusterError, UnreachableError
from qsat.formula import Formula
from qsat.formula.source import name_of
from qsat.kernel.options import Options
from qsat.search.local import Source, formula_from
from qsat.search.result import Result, Status, timeout_reason

log = logging.getLogger(__name__)

OUTAGE_SECONDS = 60
"""How long a waiting client keeps trying a cluster that has stopped answering."""
_POLL_SECONDS = 0.2
_LONELY_SECONDS = 1


class Client:
    def __init__(self, url: str | None = None) -> None:
        """Without `url`, the cluster is `QSAT_URL`, else the one in the config file."""
        self._store = Store(config.require_url(url))

    def submit(
        self,
        source: Source,
        *,
        name: str | None = None,
        strict: bool = False,
        fresh: bool = False,
        **options: Any,
    ) -> "JobHandle":
        """Queue a DIMACS file or a list of clauses. `options` are a job's or the kernel's.

        Unless `fresh`, a formula that the cluster has answered before gives that job.
        """
        kernel = {key: options.pop(key) for key in list(options) if key in Options.model_fields}
        chosen = JobOptions(**{"kernel": Options(**kernel), **options})
        formula, store = formula_from(source, strict), self._store
        name = name or (name_of(source) if isinstance(source, str | os.PathLike) else "clauses")
        chosen = chosen.for_cube_file() if formula.cubes else chosen
        with explaining(store.url):
            if not fresh and (earlier := store.jobs.answered(formula.digest)):
                log.info("job %s has answered this formula; --fresh solves it again", earlier)
                return JobHandle(store, earlier, formula)
            store.formulas.put(formula)
            job = Job.new(secrets.token_hex(4), name, Version.of(formula), chosen, store.jobs.now())
            store.jobs.create(job)
        return JobHandle(store, job.id, formula)

    def job(self, job: str) -> "JobHandle":
        handle = JobHandle(self._store, job)
        handle.progress()
        return handle

    def jobs(self) -> list[Job]:
        with explaining(self._store.url):
            return self._store.jobs.all()

    def workers(self) -> list[WorkerInfo]:
        with explaining(self._store.url):
            return self._store.workers.alive()

    def now(self) -> float:
        """The server's clock, which all times of a job are on."""
        with explaining(self._store.url):
            return self._store.jobs.now()


class JobHandle:
    def __init__(self, store: Store, job: str, formula: Formula | None = None) -> None:
        self.id, self._store, self._formula = job, store, formula

    def progress(self) -> Job:
        with explaining(self._store.url):
            return self._store.jobs.get(self.id)

    def cancel(self) -> Job:
        """Return the job as it is then: one that has ended already stays as it was."""
        with explaining(self._store.url):
            return self._store.jobs.end(self.id, JobState.CANCELLED, f"job {self.id} was cancelled")

    def result(
        self, timeout: float | None = None, on_progress: Callable[[Job, float], None] | None = None
    ) -> Result:
        """Wait for the answer. After `timeout` seconds raise TimeoutError; the job goes on."""
        deadline = None if timeout is None else time.monotonic() + timeout
        self._in_touch, warned = time.monotonic(), 0.0
        while True:
            try:
                with explaining(self._store.url):
                    return self._result_of(self._wait(deadline, on_progress))
            except UnreachableError as error:
                if warned < self._in_touch:
                    log.warning("%s; trying again for %d s", error, OUTAGE_SECONDS)
                    warned = time.monotonic()
                if time.monotonic() - self._in_touch > OUTAGE_SECONDS:
                    hint = f"once it is back, run `qsat result {self.id} --wait`"
                    raise UnreachableError(f"{error}; {hint}") from None
                self._check(deadline)
                time.sleep(_POLL_SECONDS)

    def _wait(
        self, deadline: float | None, on_progress: Callable[[Job, float], None] | None
    ) -> Job:
        jobs, told = self._store.jobs, False
        with closing(self._store.bells.for_job(self.id)) as bell:
            while (job := jobs.get(self.id)).active:
                self._in_touch, seconds = time.monotonic(), job.seconds(jobs.now())
                limit = job.options.timeout
                if (
                    limit and seconds >= limit
                ):  # With no worker, there is no scheduler to see to it.
                    return jobs.end(self.id, JobState.TIMEOUT, timeout_reason(limit))
                self._check(deadline)
                if not told and seconds > _LONELY_SECONDS and not self._store.workers.alive():
                    log.info(
                        "waiting for a worker: run `qsat worker` on any machine of the cluster"
                    )
                    told = True
                if on_progress:
                    on_progress(job, seconds)
                bell.wait(_POLL_SECONDS)
        return job

    def _check(self, deadline: float | None) -> None:
        if deadline is not None and time.monotonic() >= deadline:
            raise TimeoutError(f"job {self.id} has not ended yet")

    def _result_of(self, job: Job) -> Result:
        stats = {
            "seconds": job.seconds(0),
            "conflicts": job.effort.conflicts,
            "exported": job.effort.exported,
            "epochs": job.epoch + 1,
        }
        if job.state is JobState.FAILED:
            raise ClusterError(f"job {job.id} failed: {job.reason}")
        if job.state is JobState.UNSAT:
            return Result(Status.UNSAT, core=[], stats=stats)
        if job.state is not JobState.SAT:
            return Result(Status.UNKNOWN, reason=job.reason, stats=stats)
        formula = self._formula or self._store.formulas.get(job.original.formula)
        model = checked_model(self._store.jobs.packed_model(job.id), formula)
        return Result(Status.SAT, assignment=model, stats=stats)
