"""What one worker holds for one job: warm solvers, and the mail that is yet to be sent."""

import logging
import secrets
import threading
from collections import deque
from dataclasses import dataclass, field

from pydantic import StrictInt, TypeAdapter

from qsat.cluster.journal import Journal
from qsat.cluster.messages import Effort, Finding, Report, Task
from qsat.cluster.store.pool import Batch
from qsat.cluster.store.proofs import ProofState
from qsat.cluster.store.workers import Letter, Reply
from qsat.formula import Formula
from qsat.search.engine import Engine

log = logging.getLogger(__name__)

_CLAUSES = TypeAdapter(list[list[StrictInt]])
_MOST_WAITING_BATCHES = 500
_MOST_UNSENT_CLAUSES = 20_000
_RECENT_REPORTS = 200
_LETTER_BYTES = 2**22


@dataclass(eq=False)
class WarmSolver:
    solver: Engine
    purpose: tuple[object, ...]
    journal: Journal | None = None
    origin: str = field(default_factory=lambda: secrets.token_hex(4))
    inbox: deque[Formula] = field(default_factory=lambda: deque(maxlen=_MOST_WAITING_BATCHES))
    busy: bool = True
    used: float = 0
    """When it last became idle."""


def purpose_of(task: Task) -> tuple[object, ...]:
    """Tasks of one job and one purpose can use the same solver."""
    return task.lease.role, task.lease.member, task.lease.version


class Desk:
    """Slots and the courier use it from their own threads."""

    def __init__(self, task: Task, cursor: str, life: str) -> None:
        self.job, self.solvers_in_job, self.closed = task.job, 1, False
        self._variables, self._worker, self._life = task.variables, task.lease.worker, life
        self._recent = deque[Report](maxlen=_RECENT_REPORTS)
        self._letter, self._effort = Letter(cursor=cursor), Effort()
        self._proof_buffer = task.options.proof_buffer << 20 if task.options.keep_proof else 0
        self._proof, self._chunks = ProofState(), deque[bytes]()
        self._solvers: list[WarmSolver] = []
        self._lock = threading.Lock()

    def take_solver(self, task: Task) -> WarmSolver | None:
        """An idle one that suits. Failing that, drop those that a new one makes useless."""
        with self._lock:
            for warm in self._solvers:
                if not warm.busy and warm.purpose == purpose_of(task):
                    warm.busy = True
                    return warm
            role = task.lease.role
            self._solvers = [w for w in self._solvers if w.busy or w.purpose[0] is not role]
            return None

    def idle_solvers(self) -> list[WarmSolver]:
        with self._lock:
            return [warm for warm in self._solvers if not warm.busy]

    def add_solver(self, warm: WarmSolver) -> None:
        with self._lock:
            self._solvers.append(warm)

    def drop_solver(self, warm: WarmSolver) -> None:
        with self._lock:
            self._solvers = [other for other in self._solvers if other is not warm]

    def report(self, report: Report) -> None:
        with self._lock:
            if isinstance(report, Effort):
                self._effort += report
            else:
                self._letter.reports.append(report)

    def share(self, origin: str, clauses: list[list[int]]) -> None:
        with self._lock:
            unsent = self._letter.clauses.setdefault(origin, [])
            unsent += clauses[: _MOST_UNSENT_CLAUSES - len(unsent)]

    def log(self, chunks: list[bytes]) -> None:
        """Before sharing or reporting anything that depends on them."""
        with self._lock:
            self._chunks += () if self._proof.lost else chunks

    @property
    def is_backed_up(self) -> bool:
        """Whether the proof comes faster than it can be stored."""
        with self._lock:
            unsent = sum(map(len, self._chunks))
        return unsent > _LETTER_BYTES // 2 or self._proof.is_crowded(self._proof_buffer)

    def seal(self, tokens: list[str]) -> Letter:
        """Clauses and reports stay behind for as long as a chunk does."""
        with self._lock:
            letter, room = Letter(cursor=self._letter.cursor), _LETTER_BYTES
            chunks = []
            while self._chunks and room > 0:
                chunks.append(self._chunks.popleft())
                room -= len(chunks[-1])
            if not self._chunks:
                letter, self._letter = self._letter, letter
            if self._proof_buffer:
                letter.chunks, letter.proof_buffer = chunks, self._proof_buffer
                letter.life = self._life
            if self._effort != Effort():
                letter.reports.insert(0, self._effort.model_copy(update={"worker": self._worker}))
            letter.tokens, self._effort = tokens, Effort()
            return letter

    def unseal(self, letter: Letter) -> None:
        """It may not have arrived: its chunks and reports go out again, ahead of newer ones."""
        for effort in (report for report in letter.reports if isinstance(report, Effort)):
            self.report(effort)
        with self._lock:
            self._chunks.extendleft(reversed(letter.chunks))
            self._letter.reports[:0] = (r for r in letter.reports if not isinstance(r, Effort))

    def receive(self, letter: Letter, reply: Reply, life: str) -> None:
        """A server that has restarted may have lost the last reports, so they go out again."""
        self.solvers_in_job, self._proof = reply.solvers, reply.proof
        self._recent += (report for report in letter.reports if isinstance(report, Finding))
        with self._lock:
            if life != self._life:
                self._life, self._letter.reports[:0] = life, self._recent
                self._recent.clear()
            self._letter.cursor = reply.cursor
            solvers = list(self._solvers)
        for batch in reply.batches:
            self.deliver(batch, [warm for warm in solvers if warm.origin != batch.origin])

    def deliver(self, batch: Batch, readers: list[WarmSolver]) -> None:
        if not readers:
            return
        try:
            clauses = _CLAUSES.validate_json(batch.clauses)
            formula = Formula.from_clauses(clauses)
            if formula.variables > self._variables or not all(clauses):
                raise ValueError("a clause is empty, or has a variable that the formula has not")
        except ValueError as error:
            log.warning(
                "ignoring shared clauses that are not valid: %s", str(error).splitlines()[0]
            )
            return
        for warm in readers if clauses else ():
            warm.inbox.append(formula)
