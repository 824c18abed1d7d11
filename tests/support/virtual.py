"""Any number of workers on one core, in virtual time.

The policy, the runs, the solvers and the sharing are the real ones. Each slot has a clock, which
advances by the CPU time that it takes. Messages take fixed times. Redis and Celery are left out.
"""

import heapq
import itertools
from collections import deque
from time import thread_time
from unittest.mock import patch

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.protocol.messages import Version
from qsat.cluster.protocol.models import checked_model
from qsat.cluster.protocol.proof_log import tree_chunks
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.scheduler.policy import Snapshot, plan
from qsat.cluster.store.pool import News
from qsat.cluster.store.workers import JobReply
from qsat.cluster.worker.active import ActiveTask
from qsat.cluster.worker.job import LocalJob
from qsat.cluster.worker.runs import base
from qsat.engines.cdcl.exchange import encoded
from tests.support.simulated import MemoryFormulas

MESSAGE_SECONDS, TICK_SECONDS, TASK_SECONDS = 0.001, 0.002, 0.007
"""From a worker to the server or back; from there to a decision; from that to a task's start."""
SLICE_TICKS = 100_000
"""A real solver trades as it searches. Here it can only between slices, so these are short."""


class VirtualCluster:
    def __init__(self, formula, workers, options, slots=1):
        self.formula, self.formulas, self.now = formula, MemoryFormulas(), 0.0
        self.formulas.offer(formula)
        self.ledger = Ledger(Job.new("job", "", Version.of(formula), options, 0))
        self.workers = {f"w{n}": _Worker(self, f"w{n}", slots) for n in range(workers)}
        self.reports, self.stream, self.chunks = [], [], []
        self._events, self._order, self._tick_due = [], itertools.count(), False

    def after(self, seconds, action):
        heapq.heappush(self._events, (self.now + seconds, next(self._order), action))

    def run(self):
        self._tick_regularly()
        with patch.object(base, "SLICE_TICKS", SLICE_TICKS):
            while self.ledger.job.active:
                self.now, _, action = heapq.heappop(self._events)
                action()
        if self.ledger.packed_model:
            checked_model(self.ledger.packed_model, self.formula)
        return self.ledger.job

    def store(self, update):
        self.chunks += update.chunks
        if update.clauses:
            self.after(update.round_seconds / 2, lambda: self.stream.append(update.clauses))
        self.reports += update.reports
        if not self._tick_due and not all(isinstance(r, Effort) for r in update.reports):
            self._tick_due = True
            self.after(TICK_SECONDS, self._tick)

    def _tick_regularly(self):
        self.after(self._tick(), self._tick_regularly)

    def _tick(self):
        workers = {name: worker.info() for name, worker in self.workers.items()}
        reports, self.reports, self._tick_due = {"job": self.reports}, [], False
        before = self.ledger.leases
        decided = plan(Snapshot(self.now, str(next(self._order)), workers, [self.ledger], reports))
        (self.ledger,) = decided.ledgers
        self.chunks += tree_chunks(self.ledger.resolutions)
        if self.ledger.lemmas:
            self.stream.append(encoded(self.ledger.lemmas, self.formula.variables))
        for name in {old.worker for t, old in before.items() if self.ledger.leases.get(t) != old}:
            self.workers[name].call_now()
        for task in decided.tasks:
            self.after(TASK_SECONDS, lambda t=task: self.workers[t.lease.worker].take(t))
        return decided.pause


class _Worker:
    def __init__(self, cluster, name, slots):
        self.cluster, self.name, self.slots = cluster, name, slots
        self.job, self.active, self._queue, self._call = None, {}, deque(), None

    def info(self):
        tokens = (*self.active, *(task.lease.token for task in self._queue))
        advances = {token: task.advance for token, task in self.active.items() if task.advance}
        return WorkerInfo(name=self.name, slots=self.slots, tokens=tokens, advances=advances)

    def take(self, task):
        self._queue.append(task)
        self._begin_next()

    def call_now(self):
        self._call_after(MESSAGE_SECONDS)

    def _begin_next(self):
        cluster = self.cluster
        while self._queue and len(self.active) < self.slots:
            task = self._queue.popleft()
            if lease := cluster.ledger.leases.get(task.lease.token):
                self.job = self.job or LocalJob(task, "0", "", lambda: cluster.now)
                self.job.exchange.continuous = False  # Or clauses would come before their time.
                active = self.active[lease.token] = ActiveTask(task, self.job, self.call_now, 1)
                active.update(lease)
                self._advance(active, active.slices(cluster.formulas, lambda: None))
                self.call_now()

    def _advance(self, active, slices):
        """What a slice has found is passed on as the next begins, so once its time is over."""
        started = thread_time()
        if next(slices, "done") == "done":
            del self.active[active.task.lease.token]
            self.cluster.after(thread_time() - started, self._begin_next)
        else:
            self.cluster.after(thread_time() - started, lambda: self._advance(active, slices))

    def _call_after(self, seconds):
        due = self.cluster.now + seconds
        if self.job and (self._call is None or due < self._call):
            self._call = due
            self.cluster.after(seconds, lambda: self._call == due and self._heartbeat())

    def _heartbeat(self):
        cluster, job, self._call = self.cluster, self.job, None
        update, leases = job.update(list(self.active)), cluster.ledger.leases
        news = News(cluster.stream[int(update.cursor) :], str(len(cluster.stream)))
        cluster.after(MESSAGE_SECONDS, lambda: cluster.store(update))
        for token, active in self.active.items():
            active.update(leases.get(token))
        job.receive(update, JobReply(True, {}, len(leases), news), "")
        self._call_after(job.pacing.heartbeat_seconds + MESSAGE_SECONDS)
