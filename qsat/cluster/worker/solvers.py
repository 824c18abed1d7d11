"""A job's solvers on one worker. They stay warm between tasks, and keep what they have learned."""

import logging
import secrets
import threading
from collections import deque
from dataclasses import dataclass, field

from pydantic import StrictInt, TypeAdapter

from qsat.cluster.protocol.messages import Task
from qsat.cluster.protocol.proof_log import ProofLog
from qsat.cluster.store.pool import Batch
from qsat.engines.engine import Engine
from qsat.formula import Formula

log = logging.getLogger(__name__)

_CLAUSES = TypeAdapter(list[list[StrictInt]])
_MOST_WAITING_BATCHES = 500


@dataclass(eq=False)
class WarmSolver:
    solver: Engine
    purpose: tuple[object, ...]
    proof_log: ProofLog | None = None
    origin: str = field(default_factory=lambda: secrets.token_hex(4))
    inbox: deque[Formula] = field(default_factory=lambda: deque(maxlen=_MOST_WAITING_BATCHES))
    busy: bool = True
    used: float = 0
    """When it last became idle."""


def purpose_of(task: Task) -> tuple[object, ...]:
    """Tasks of one job and one purpose can use the same solver."""
    return task.lease.role, task.lease.member, task.lease.version


class SolverCache:
    """Any thread may use it."""

    def __init__(self, variables: int) -> None:
        self._variables = variables
        self._solvers: list[WarmSolver] = []
        self._lock = threading.Lock()

    def take(self, task: Task) -> WarmSolver | None:
        """An idle one that suits. Failing that, drop those that a new one makes useless."""
        with self._lock:
            for warm in self._solvers:
                if not warm.busy and warm.purpose == purpose_of(task):
                    warm.busy = True
                    return warm
            role = task.lease.role
            self._solvers = [w for w in self._solvers if w.busy or w.purpose[0] is not role]
            return None

    def idle(self) -> list[WarmSolver]:
        with self._lock:
            return [warm for warm in self._solvers if not warm.busy]

    def add(self, warm: WarmSolver) -> None:
        with self._lock:
            self._solvers.append(warm)

    def drop(self, warm: WarmSolver) -> None:
        with self._lock:
            self._solvers = [other for other in self._solvers if other is not warm]

    def broadcast(self, batch: Batch) -> None:
        """To all solvers but the one that has learned it."""
        with self._lock:
            readers = [warm for warm in self._solvers if warm.origin != batch.origin]
        self.deliver(batch, readers)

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
