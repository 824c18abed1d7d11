"""A job's solvers on one worker. They stay warm between tasks, and keep what they have learned."""

import logging
import threading
from dataclasses import dataclass

from qsat.cluster.protocol.messages import Checkpoint, Lease, Role, Task
from qsat.cluster.protocol.proof_log import ProofLog
from qsat.cluster.worker.runs.loading import FormulaSource, add_increments, move_solver, new_solver
from qsat.engines.cdcl.checkpoint import restore
from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.cdcl.incremental import IncrementalSolver
from qsat.engines.cdcl.solver import Solver
from qsat.engines.engine import Engine
from qsat.errors import UnreadableFormulaError
from qsat.formula import Formula

log = logging.getLogger(__name__)


@dataclass(eq=False)
class WarmSolver:
    solver: Engine
    task: Task
    """The last that it has worked on. A lead keeps the version that it has started from."""
    proof_log: ProofLog | None = None
    checkpoint: Checkpoint | None = None
    """The job's, when it started."""
    removed: Formula | None = None
    """Of a lead's version. The server drops them once the lead has published the next."""
    is_restored: bool = False
    busy: bool = True
    used: float = 0
    """When it last became idle."""

    @classmethod
    def new(cls, task: Task, formulas: FormulaSource, exchange: Exchange) -> "WarmSolver":
        proof_log = ProofLog(task) if task.options.keep_proof else None
        solver = new_solver(task, formulas, exchange, proof_log)
        digest = task.lease.version.removed if task.lease.role is Role.LEAD else None
        removed = formulas.get(digest, task.job) if digest else None
        return cls(solver, task, proof_log, task.checkpoint, removed)

    @property
    def lease(self) -> Lease:
        return self.task.lease

    def suits(self, task: Task) -> bool:
        """A member of a portfolio of CDCL may become any other, or solve trails."""
        own, lease = self.lease, task.lease
        if isinstance(self.solver, IncrementalSolver):
            return own.version.increments <= lease.version.increments
        if not isinstance(self.solver, Solver):
            return (own.role, own.member, own.version) == (lease.role, lease.member, lease.version)
        if Role.LEAD in (own.role, lease.role):
            is_alike = (own.role, self.task.start) == (lease.role, task.start)
            return is_alike and not self._is_behind(task.checkpoint)
        return own.version == lease.version or own.version.can_become(lease.version)

    def take_on(self, task: Task, formulas: FormulaSource) -> None:
        """A task that it `suits`."""
        before, self.task = self.lease.version, task
        if isinstance(self.solver, IncrementalSolver):
            add_increments(self.solver, before.increments, task, formulas)
        if not isinstance(self.solver, Solver):
            return
        if task.lease.role is Role.LEAD:
            lease = task.lease.model_copy(update={"version": before})
            self.task = task.model_copy(update={"lease": lease})
            return
        if before != task.lease.version:
            move_solver(self.solver, task, formulas, self.proof_log)
        has_lead = task.lease.role is Role.MEMBER and not task.is_call
        self.solver.cooperate(task.lease.member, max(task.slots - 1, 1) if has_lead else 1)

    def restore_once_loaded(self, formulas: FormulaSource) -> None:
        """Between two slices. It can do without."""
        solver, saved = self.solver, self.checkpoint
        if self.is_restored or not saved or not isinstance(solver, Solver) or solver.loading:
            return
        self.is_restored = True
        try:
            restore(solver, formulas.get(saved.formula, self.task.job), saved.rounds, saved.author)
        except UnreadableFormulaError as error:
            log.warning("job %s goes on without its saved state: %s", self.task.job, error)

    def _is_behind(self, checkpoint: Checkpoint | None) -> bool:
        """Whether another lead has got further."""
        inherited = self.checkpoint.conflicts if self.checkpoint else 0
        return bool(checkpoint and checkpoint.conflicts > inherited + self.solver.conflicts)


class SolverCache:
    """Any thread may use it."""

    def __init__(self) -> None:
        self._solvers: list[WarmSolver] = []
        self._lock = threading.Lock()

    def take(self, task: Task) -> WarmSolver | None:
        """An idle one that suits. Failing that, drop those that a new one makes useless."""
        lease = task.lease

        def likeness(warm: WarmSolver) -> tuple[bool, bool]:
            return warm.lease.version == lease.version, warm.lease.member == lease.member

        with self._lock:
            suitable = [warm for warm in self._solvers if not warm.busy and warm.suits(task)]
            if warm := max(suitable, key=likeness, default=None):
                warm.busy = True
            else:
                self._solvers = [w for w in self._solvers if w.busy or w.lease.role != lease.role]
            return warm

    def idle(self) -> list[WarmSolver]:
        with self._lock:
            return [warm for warm in self._solvers if not warm.busy]

    def busy(self) -> list[WarmSolver]:
        with self._lock:
            return [warm for warm in self._solvers if warm.busy]

    def drop_idle(self) -> None:
        with self._lock:
            self._solvers = [warm for warm in self._solvers if warm.busy]

    def add(self, warm: WarmSolver) -> None:
        with self._lock:
            self._solvers.append(warm)

    def drop(self, warm: WarmSolver) -> None:
        with self._lock:
            self._solvers = [other for other in self._solvers if other is not warm]
