"""What one worker has yet to send about one job: reports, shared clauses and proof chunks."""

import threading
from collections import deque

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.messages import Finding, Report, Task
from qsat.cluster.store.proofs import ProofState
from qsat.cluster.store.workers import JobReply, JobUpdate
from qsat.engines.cdcl.exchange import Exchange

_RECENT_REPORTS = 200
_UPDATE_BYTES = 2**22


class Outbox:
    """Slots fill it from their threads, and the heartbeat empties it from its own."""

    def __init__(self, task: Task, cursor: str, run_id: str, exchange: Exchange) -> None:
        self._exchange, self._counted = exchange, 0
        self._worker, self._run_id = task.lease.worker, run_id
        self._recent = deque[Report](maxlen=_RECENT_REPORTS)
        self._update, self._effort = JobUpdate(cursor=cursor), Effort()
        self._proof_buffer = task.options.proof_buffer << 20 if task.options.keep_proof else 0
        self._proof, self._chunks = ProofState(), deque[bytes]()
        self._lock = threading.Lock()
        self.is_strengthened = self.may_be_strengthened = False
        """Whether the solvers here have clauses that hold only with the job's strengthening."""

    def report(self, report: Report) -> None:
        with self._lock:
            if isinstance(report, Effort):
                self._effort += report
            else:
                self._update.reports.append(report)

    def log(self, chunks: list[bytes]) -> None:
        """Before sharing or reporting anything that depends on them."""
        with self._lock:
            self._chunks += () if self._proof.lost else chunks

    @property
    def is_backed_up(self) -> bool:
        """Whether the proof comes faster than it can be stored."""
        if not self._proof_buffer:
            return False
        with self._lock:
            unsent = sum(map(len, self._chunks))
        return unsent > _UPDATE_BYTES // 2 or self._proof.is_crowded(self._proof_buffer)

    def take(self, tokens: list[str], with_effort: bool = True) -> JobUpdate:
        """Clauses and reports stay behind for as long as a chunk does."""
        with self._lock:
            self._update.clauses = self._update.clauses or self._exchange.take_unsent()
            update, room = JobUpdate(cursor=self._update.cursor), _UPDATE_BYTES
            chunks = []
            while self._chunks and room > 0:
                chunks.append(self._chunks.popleft())
                room -= len(chunks[-1])
            if not self._chunks:
                update, self._update = self._update, update
            if self._proof_buffer:
                update.chunks, update.proof_buffer = chunks, self._proof_buffer
            if self._needs_same_server:
                update.run_id = self._run_id
            if with_effort or update.reports:
                update.reports[:0] = self._take_effort()
            update.tokens = tokens
            return update

    @property
    def _needs_same_server(self) -> bool:
        """One that has restarted may lack lemmas of the proof, or come to another strengthening."""
        return bool(self._proof_buffer or self.is_strengthened or self.may_be_strengthened)

    def _take_effort(self) -> list[Effort]:
        admitted = self._exchange.admitted
        effort = self._effort + Effort(exported=admitted - self._counted)
        self._effort, self._counted = Effort(), admitted
        return [effort.model_copy(update={"worker": self._worker})] if effort != Effort() else []

    def put_back(self, update: JobUpdate) -> None:
        """It may not have arrived: all of it goes out again, ahead of newer ones."""
        for effort in (report for report in update.reports if isinstance(report, Effort)):
            self.report(effort)
        with self._lock:
            self._update.clauses = update.clauses + self._update.clauses
            self._chunks.extendleft(reversed(update.chunks))
            self._update.reports[:0] = (r for r in update.reports if not isinstance(r, Effort))

    def confirm(self, update: JobUpdate, reply: JobReply, run_id: str) -> None:
        """A server that has restarted may have lost the last reports, so they go out again."""
        self._proof = reply.proof
        self._recent += (report for report in update.reports if isinstance(report, Finding))
        with self._lock:
            if run_id != self._run_id and not self._needs_same_server:
                self._run_id, self._update.reports[:0] = run_id, self._recent
                self._recent.clear()
            self._update.cursor = reply.news.cursor
