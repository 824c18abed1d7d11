"""What one worker holds for one job."""

import logging
import time
from collections.abc import Callable

from qsat.cluster.protocol.messages import Task
from qsat.cluster.store.pool import Clauses
from qsat.cluster.store.workers import JobReply, JobUpdate
from qsat.cluster.worker.outbox import Outbox
from qsat.cluster.worker.pacing import Pacing
from qsat.cluster.worker.solvers import SolverCache
from qsat.engines.cdcl.exchange import Exchange
from qsat.formula.limits import MAX_VARIABLES

log = logging.getLogger(__name__)


class LocalJob:
    def __init__(
        self, task: Task, cursor: str, run_id: str, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.id, self.closed, self.clock = task.job, False, clock
        self.solvers = SolverCache()
        variables = MAX_VARIABLES if task.original.increments else task.variables
        # A lemma must be in the outbox before another solver builds on it.
        self.exchange = Exchange(variables, continuous=not task.options.keep_proof)
        self.outbox = Outbox(task, cursor, run_id, self.exchange)
        self.pacing = Pacing(clock, task.slots, task.age)
        self.misses_clauses = True
        """Whether the pool may have clauses that the stream has not brought."""
        self._units = 0

    def update(self, tokens: list[str]) -> JobUpdate:
        update = self.outbox.take(tokens, with_effort=self.pacing.is_effort_due())
        update.round_seconds = self.pacing.round_seconds
        return update

    def receive(self, update: JobUpdate, reply: JobReply, run_id: str) -> None:
        self.outbox.confirm(update, reply, run_id)
        self.pacing.note_solvers(len(self.solvers.busy()), reply.solvers)
        self._adjust_sharing()
        if any(lease and not lease.strengthened for lease in reply.leases.values()):
            self.outbox.may_be_strengthened = False  # A strengthening ends all earlier leases.
        elif reply.news.batches:
            self.outbox.may_be_strengthened = True
        for batch in reply.news.batches:
            self._take_in(Clauses(batch), is_news=True)
        if reply.news.units > max(self.exchange.units, self._units):
            self.misses_clauses, self._units = True, reply.news.units

    def _adjust_sharing(self) -> None:
        pacing = self.pacing
        self.exchange.set_solvers(pacing.local_solvers, pacing.solvers)
        self.exchange.limit_sending(pacing.literals_per_second, self.clock())

    def catch_up(self, pool: Clauses) -> None:
        self.misses_clauses = False
        self.outbox.may_be_strengthened |= bool(pool.batch)
        self._take_in(pool, is_news=False)

    def _take_in(self, clauses: Clauses, is_news: bool) -> None:
        try:
            self.exchange.receive(clauses.batch, is_news)
            if clauses.lists:
                self.exchange.add(clauses.lists)
        except (ValueError, TypeError) as error:
            log.warning("ignoring shared clauses that are not valid: %s", error)
