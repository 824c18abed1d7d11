"""Submits jobs to a cluster, and finds those that it has."""

import logging
import secrets
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

from qsat.cluster import config
from qsat.cluster.client.attached import keep_renewing
from qsat.cluster.client.handle import JobHandle
from qsat.cluster.client.machines import list_machines
from qsat.cluster.protocol.job import Job
from qsat.cluster.protocol.machines import MachineStatus
from qsat.cluster.protocol.messages import Call, Version
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.proofs import SERVER
from qsat.cluster.store.urls import without_password
from qsat.engines.choice import check_formula
from qsat.errors import ClusterError, QsatError
from qsat.solving.problem import Problem
from qsat.solving.sources import Source, problem_from, source_name

log = logging.getLogger(__name__)


class Client:
    def __init__(self, url: str | None = None) -> None:
        """Without `url`, the cluster is `QSAT_URL`, else the one in the config file."""
        self._url = config.require_url(url)
        self._store = Store(self._url)

    def __repr__(self) -> str:
        return f"<qsat client of {without_password(self._url)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_store"}

    @cached_property
    def _store(self) -> Store:
        """A copy connects on first use: an error while unpickling would hang a process pool."""
        return Store(self._url)

    def submit(
        self,
        source: Source,
        *,
        name: str | None = None,
        strict: bool = False,
        output: str | None = None,
        unroll: int | None = None,
        fresh: bool = False,
        attached: bool = False,
        assume: Iterable[int] = (),
        **options: Any,
    ) -> JobHandle:
        """Queue anything that `qsat.solve` takes. `options` are a job's or the kernel's.

        Unless `fresh`, a formula that the cluster has answered before gives that job. An `attached`
        job is cancelled some ten seconds after this process has ended. With literals to `assume`,
        UNSAT comes with the core of those that were needed.
        """
        chosen, problem = JobOptions.given(**options), problem_from(source, strict, output, unroll)
        problem = problem.for_counting() if chosen.kernel.count else problem
        formula, store = problem.formula, self._store
        check_formula(formula, chosen.kernel)
        name = name or source_name(source)
        chosen = chosen.for_cube_file() if formula.cubes else chosen
        call = _call_on(problem, chosen, tuple(assume))
        with explaining(store.url):
            if not (fresh or call) and (earlier := self._answered(problem, chosen)):
                log.info("job %s has answered this formula; --fresh solves it again", earlier)
                return JobHandle(store, earlier, problem)
            if store.health.evicts():
                log.warning("the server drops data when full: set its maxmemory-policy noeviction")
            job = Job.new(secrets.token_hex(4), name, Version.of(formula), chosen, 0)
            job.call, job.renewed = call, store.jobs.now() if attached else None
            handle = JobHandle.queued(store, job, problem)
        if attached:
            keep_renewing(store, job.id)
        return handle

    def _answered(self, problem: Problem, options: JobOptions) -> str | None:
        """An earlier job that has all that is asked for. Another engine is there to be run."""
        jobs = self._store.jobs
        with suppress(ClusterError):  # It may be gone, or unreadable to this qsat.
            if options.kernel.engine == "cdcl" and (
                earlier := jobs.answered(problem.formula.digest)
            ):
                job, proof = jobs.get(earlier), self._store.proofs.state(earlier)
                proved = job.state == "sat" or (proof.spooler == SERVER and not proof.lost)
                is_alike = jobs.inputs(earlier) == problem.inputs and job.models is None
                return earlier if is_alike and (proved or not options.keep_proof) else None
        return None

    def job(self, job: str) -> JobHandle:
        with explaining(self._store.url):
            self._store.jobs.get(job)
        return JobHandle(self._store, job)

    def jobs(self) -> list[Job]:
        with explaining(self._store.url):
            return self._store.jobs.all()

    def workers(self) -> list[WorkerInfo]:
        with explaining(self._store.url):
            return self._store.workers.alive()

    def machines(self) -> list[MachineStatus]:
        """Those that are away too."""
        with explaining(self._store.url):
            return list_machines(self._store)

    def now(self) -> float:
        """The server's clock, which all times of a job are on."""
        with explaining(self._store.url):
            return self._store.jobs.now()


def _call_on(problem: Problem, options: JobOptions, assumptions: tuple[int, ...]) -> Call | None:
    if not assumptions:
        return None
    formula = problem.formula
    obstacles = {
        "a circuit": problem.inputs is not None,
        "a cube file": bool(formula.cubes),
        f"--engine {options.kernel.engine}": options.kernel.engine != "cdcl",
        "splitting": options.strategy == "split",
        "a proof": options.keep_proof,
    }
    if obstacle := next((what for what, holds in obstacles.items() if holds), None):
        raise QsatError(f"assumptions cannot be combined with {obstacle}")
    variables = formula.variables - formula.auxiliary
    for literal in assumptions:
        if not 0 < abs(literal) <= variables:
            raise QsatError(f"cannot assume {literal}: the formula has {variables} variables")
    return Call(assumptions=assumptions)
