"""Submits jobs to a cluster, and finds those that it has."""

import logging
import os
import secrets
from contextlib import suppress
from typing import Any

from qsat.cluster import config
from qsat.cluster.handle import JobHandle
from qsat.cluster.job import Job
from qsat.cluster.messages import Version, WorkerInfo
from qsat.cluster.options import JobOptions
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.proofs import SERVER
from qsat.errors import NoSuchJobError
from qsat.formula import Formula
from qsat.formula.source import name_of
from qsat.kernel.options import Options
from qsat.search.sources import Source, formula_from

log = logging.getLogger(__name__)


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
    ) -> JobHandle:
        """Queue a DIMACS file or a list of clauses. `options` are a job's or the kernel's.

        Unless `fresh`, a formula that the cluster has answered before gives that job.
        """
        kernel = {key: options.pop(key) for key in list(options) if key in Options.model_fields}
        chosen = JobOptions(**{"kernel": Options(**kernel), **options})
        formula, store = formula_from(source, strict), self._store
        name = name or (name_of(source) if isinstance(source, str | os.PathLike) else "clauses")
        chosen = chosen.for_cube_file() if formula.cubes else chosen
        with explaining(store.url):
            if not fresh and (earlier := self._answered(formula, chosen)):
                log.info("job %s has answered this formula; --fresh solves it again", earlier)
                return JobHandle(store, earlier, formula)
            if store.health.evicts():
                log.warning("the server drops data when full: set its maxmemory-policy noeviction")
            job = Job.new(secrets.token_hex(4), name, Version.of(formula), chosen, 0)
            return JobHandle.queued(store, job, formula)

    def _answered(self, formula: Formula, options: JobOptions) -> str | None:
        """UNSAT does not do if a proof is wanted, and the server does not have that job's."""
        with suppress(NoSuchJobError):
            if earlier := self._store.jobs.answered(formula.digest):
                job, proof = self._store.jobs.get(earlier), self._store.proofs.state(earlier)
                proved = proof.keeper == SERVER and not proof.lost
                return earlier if proved or not options.keep_proof or job.state == "sat" else None
        return None

    def job(self, job: str) -> JobHandle:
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
