"""The one job of a program's `Solver`: clauses are added to it, and it answers call after call."""

import logging
import secrets
import threading
from array import array
from collections.abc import Sequence

from qsat.cluster.client.attached import keep_renewing
from qsat.cluster.protocol.job import Job, JobState, Ledger
from qsat.cluster.protocol.messages import Call, Version
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.protocol.packing import unpack
from qsat.cluster.store import Store
from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.result import Result, Status
from qsat.errors import ClusterError, NoSuchJobError
from qsat.formula import Formula, Model

log = logging.getLogger(__name__)


class IncrementalJob:
    """It ends with this process. After any `ClusterError`, abandon it and make another."""

    def __init__(self, store: Store, name: str, options: JobOptions) -> None:
        self._store, self._run_id = store, store.health.run_id()
        self._call, self._cursor = Call(outcome="stopped"), "0-0"
        self._version = Version.of(nothing := Formula.from_clauses([]))
        job = Job.new(secrets.token_hex(4), name, self._version, options, now := store.jobs.now())
        job.incremental, job.call, job.renewed, job.paused = True, self._call, now, now
        store.formulas.put(nothing)
        while not store.jobs.create(job, None):
            store.formulas.put(nothing)
        self.id, self._abandoned = job.id, threading.Event()
        keep_renewing(store, job.id, self._abandoned)

    @property
    def literals(self) -> int:
        """How many it has been given."""
        return self._version.literals

    def begin(self, added: "array[int]", variables: int, assumptions: Sequence[int]) -> None:
        """A call on all clauses so far."""
        known = self._version
        grown = {
            "variables": variables,
            "clauses": known.clauses + added.count(0),
            "literals": known.literals + len(added),
        }
        if added or not known.increments:
            grown["increments"] = self._store.formulas.append(self.id, added)
        self._version = known.model_copy(update=grown)
        self._call = Call(number=self._call.number + 1, assumptions=tuple(assumptions))

        def begin(ledger: Ledger) -> None:
            if ledger.job.active:
                ledger.begin_call(self._call, self._version)

        if not self._store.jobs.change(self.id, begin).active:
            self._store.formulas.drop_increments(self.id)
            raise NoSuchJobError(f"job {self.id} has ended")

    def trade(self, exchange: Exchange) -> None:
        """Share clauses with the workers, as one more solver of the job."""
        batch = exchange.take_unsent()
        news, solvers = self._store.pool.trade(self.id, batch, self._cursor)
        self._cursor = news.cursor
        exchange.set_solvers(1, 1 + solvers)
        for batch in news.batches:
            try:
                exchange.receive(batch)
            except ValueError as error:
                log.warning("ignoring shared clauses that are not valid: %s", error)

    def answer(self) -> Result | None:
        """To the present call. A model is not checked yet. UNKNOWN says that the job has ended."""
        job = self._store.jobs.get(self.id)
        is_sat = job.call is not None and job.call.outcome == "sat"
        packed = self._store.jobs.packed_model(self.id) if is_sat else b""
        if self._store.health.run_id() != self._run_id:  # It may have lost clauses, or this call.
            raise ClusterError("the server has restarted")
        if not job.active:
            return Result(Status.UNKNOWN, reason=job.reason)
        if not job.call or job.call.number != self._call.number or job.call.outcome == "open":
            return None
        if not is_sat:
            return Result(Status.UNSAT, core=list(job.call.core))
        try:
            return Result(Status.SAT, Model(unpack(packed, self._version.variables)))
        except ValueError as error:
            raise ClusterError(f"the model of job {self.id} is damaged: {error}") from None

    def stop(self) -> None:
        """The present call, which frees its slots."""

        def stop(ledger: Ledger) -> None:
            if ledger.job.wants_slots:
                ledger.end_call(self._store.jobs.now(), outcome="stopped")

        self._store.jobs.change(self.id, stop)

    def abandon(self) -> None:
        """The scheduler ends it soon after. This does not need the server."""
        self._abandoned.set()

    def close(self) -> None:
        self.abandon()
        self._store.jobs.end(self.id, JobState.CANCELLED, "its program has closed its solver")
