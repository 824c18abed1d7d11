"""One job, as its owner sees it."""

import os
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from qsat.cluster.client.waiting import Waiter
from qsat.cluster.protocol.job import Job, JobState, Ledger
from qsat.cluster.protocol.models import checked_model
from qsat.cluster.protocol.progress import Details, Progress
from qsat.cluster.store import Store, explaining
from qsat.engines.result import Result, Status
from qsat.errors import ClusterError, ProofError
from qsat.formula import Formula
from qsat.output import OutputFile, refuse_loss
from qsat.solving.problem import Problem

if TYPE_CHECKING:
    from qsat.cluster.client.proofs import ProofFetcher


class JobHandle:
    def __init__(self, store: Store, job: str, problem: Problem | None = None) -> None:
        self.id, self._url, self._store, self._problem = job, store.url, store, problem
        self.spools_proof = False
        self.proof_folder: Path | None = None
        """Whether waiting drains the proof, and where to, if the server does not do that itself."""

    @classmethod
    def queued(cls, store: Store, new: Job, problem: Problem) -> Self:
        handle = cls(store, new.id, problem)
        handle.spools_proof = new.options.keep_proof
        handle.waiter.submit(new, problem)
        return handle

    def __repr__(self) -> str:
        return f"<qsat job {self.id}>"

    def __getstate__(self) -> dict[str, Any]:
        """A copy is as from `Client.job`. It connects on first use, as that of a client does."""
        kept = ("id", "_url", "spools_proof", "proof_folder")
        return {name: getattr(self, name) for name in kept} | {"_problem": None}

    @cached_property
    def _store(self) -> Store:
        return Store(self._url)

    @cached_property
    def waiter(self) -> Waiter:
        return Waiter(self._store, self.id)

    def progress(self) -> Progress:
        details = self.details(with_samples=False)
        events = tuple(details.history.timeline)
        return Progress.model_construct(**vars(details.job), events=events, proof=details.proof)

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
            if job.incremental:
                raise ClusterError(
                    f"job {job.id} belongs to a program's Solver, and has ended with it"
                )
            if job.swept and not job.answered:
                raise ClusterError(f"retention has freed the work of job {job.id}: submit it again")
            if not job.active and not job.answered:
                ledger.reopen(self._store.jobs.now(), timeout)

        with explaining(self._store.url):
            return self._store.jobs.change(self.id, reopen)

    def delete(self) -> Job:
        """Stop the job and free all its space, its answer too. Return it as it was."""
        with explaining(self._store.url):
            job = self._store.retention.delete(self.id)
        if job.options.keep_proof:
            self.proof_fetcher.discard(self.id)
        return job

    def formula(self) -> Formula:
        return self._known_problem().formula

    def _known_problem(self) -> Problem:
        with explaining(self._store.url):
            formulas, jobs = self._store.formulas, self._store.jobs
            return self._problem or Problem(
                formulas.get(jobs.get(self.id).original.formula), jobs.inputs(self.id)
            )

    def write_proof(
        self, path: str | os.PathLike[str], binary: bool = True, *, force: bool = False
    ) -> None:
        """Wait for a job with `keep_proof`, and write the DRAT proof that it is UNSAT."""
        refuse_loss(Path(path), "proof", force=force)
        self.spools_proof = True
        self.proof_fetcher.expect_output(Path(path), binary)
        with closing(OutputFile(Path(path), "proof")) as file:
            if (status := self.result().status) is not Status.UNSAT:
                raise ProofError(f"there is no proof of job {self.id}: its answer is {status}")
            file.keep(self.proof_lines(binary, file.folder))

    def proof_lines(self, binary: bool, scratch: Path | None) -> Generator[bytes, None, None]:
        yield from self.proof_fetcher.lines(self._end, self.formula, binary, scratch)

    def result(
        self, timeout: float | None = None, on_progress: Callable[[Job, float], None] | None = None
    ) -> Result:
        """Wait for the answer. After `timeout` seconds raise TimeoutError; the job goes on."""
        deadline = None if timeout is None else time.monotonic() + timeout
        if not self.spools_proof:
            return self._wait(deadline, on_progress)
        with self.proof_fetcher.draining({self.id}):
            result = self._wait(deadline, on_progress)
        if result.status is Status.SAT:
            self.proof_fetcher.discard(self.id)
        return result

    @cached_property
    def proof_fetcher(self) -> "ProofFetcher":
        from qsat.cluster.client.proofs import ProofFetcher

        return ProofFetcher(self._store, self.proof_folder)

    def _wait(
        self, deadline: float | None, on_progress: Callable[[Job, float], None] | None
    ) -> Result:
        def attempt() -> Result:
            job = self.waiter.until_ended(deadline, on_progress, check_proof)
            return replace(self._result_of(job), structure=list(job.findings))

        def check_proof() -> None:
            if self.spools_proof:
                self.proof_fetcher.warn(self.id)

        return self.waiter.retrying(attempt, deadline)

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
        count = job.models
        projected = count is not None and self._store.formulas.is_projected(job.original.formula)
        if job.state is JobState.UNSAT:
            core = list(job.call.core) if job.call else []
            return Result(Status.UNSAT, core=core, stats=stats, count=count, projected=projected)
        if job.state is not JobState.SAT:
            return Result(Status.UNKNOWN, reason=job.reason, stats=stats)
        problem, assumed = self._known_problem(), job.call.assumptions if job.call else ()
        model = checked_model(self._store.jobs.packed_model(job.id), problem.formula, assumed)
        result = Result(Status.SAT, model, stats=stats, count=count, projected=projected)
        return problem.in_own_terms(result)


def draining_proofs(handles: Iterable[JobHandle]) -> AbstractContextManager[None]:
    """For a batch: while one job is awaited or verified, the others' proofs must not pile up."""
    if not (proving := [handle for handle in handles if handle.spools_proof]):
        return nullcontext()
    proof_fetcher = proving[0].proof_fetcher
    for handle in proving:
        handle.proof_fetcher = proof_fetcher
    return proof_fetcher.draining({handle.id for handle in proving})
