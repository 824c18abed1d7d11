"""A job's solvers on one worker. They stay warm between tasks, and keep what they have learned."""

import threading
from dataclasses import dataclass

from qsat.cluster.protocol.messages import Lease, Role, Task
from qsat.cluster.protocol.proof_log import ProofLog
from qsat.cluster.worker.runs import FormulaSource, move_solver, new_solver
from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.cdcl.solver import Solver
from qsat.engines.engine import Engine


@dataclass(eq=False)
class WarmSolver:
    solver: Engine
    lease: Lease
    """The last that it has worked on."""
    proof_log: ProofLog | None = None
    busy: bool = True
    used: float = 0
    """When it last became idle."""

    @classmethod
    def new(cls, task: Task, formulas: FormulaSource, exchange: Exchange) -> "WarmSolver":
        proof_log = ProofLog(task) if task.options.keep_proof else None
        return cls(new_solver(task, formulas, exchange, proof_log), task.lease, proof_log)

    def suits(self, lease: Lease) -> bool:
        """A member of a portfolio of CDCL may become any other, or solve trails."""
        own = self.lease
        if not isinstance(self.solver, Solver) or Role.LEAD in (own.role, lease.role):
            return (own.role, own.member, own.version) == (lease.role, lease.member, lease.version)
        return own.version == lease.version or own.version.can_become(lease.version)

    def take_on(self, task: Task, formulas: FormulaSource) -> None:
        """A task that it `suits`."""
        before, self.lease = self.lease.version, task.lease
        if not isinstance(self.solver, Solver) or task.lease.role is Role.LEAD:
            return
        if before != task.lease.version:
            move_solver(self.solver, task, formulas, self.proof_log)
        parts = max(task.slots - 1, 1) if task.lease.role is Role.MEMBER else 1
        self.solver.cooperate(task.lease.member, parts)


class SolverCache:
    """Any thread may use it."""

    def __init__(self) -> None:
        self._solvers: list[WarmSolver] = []
        self._lock = threading.Lock()

    def take(self, lease: Lease) -> WarmSolver | None:
        """An idle one that suits. Failing that, drop those that a new one makes useless."""

        def likeness(warm: WarmSolver) -> tuple[bool, bool]:
            return warm.lease.version == lease.version, warm.lease.member == lease.member

        with self._lock:
            suitable = [warm for warm in self._solvers if not warm.busy and warm.suits(lease)]
            if warm := max(suitable, key=likeness, default=None):
                warm.busy = True
            else:
                self._solvers = [w for w in self._solvers if w.busy or w.lease.role != lease.role]
            return warm

    def idle(self) -> list[WarmSolver]:
        with self._lock:
            return [warm for warm in self._solvers if not warm.busy]

    def busy_count(self) -> int:
        with self._lock:
            return sum(warm.busy for warm in self._solvers)

    def add(self, warm: WarmSolver) -> None:
        with self._lock:
            self._solvers.append(warm)

    def drop(self, warm: WarmSolver) -> None:
        with self._lock:
            self._solvers = [other for other in self._solvers if other is not warm]
