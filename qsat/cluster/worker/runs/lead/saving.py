"""What the lead stores for others: versions of the formula, and checkpoints of what it has learned.

A lost lead costs the work since its last checkpoint, so their pauses are a share of the job's age.
"""

from qsat.cluster.protocol.messages import Checkpoint, Saved, Task, Version
from qsat.cluster.protocol.proof_log import ProofLog
from qsat.cluster.worker.runs.loading import FormulaSource
from qsat.engines.cdcl.checkpoint import learned_by, rounds_of
from qsat.engines.cdcl.solver import Solver
from qsat.engines.clock import work_time
from qsat.formula import Formula

SHORTEST_SECONDS, _LONGEST_SECONDS, _SHARE_OF_AGE = 5.0, 600, 0.04
_LEAST_ON_LEAVING = 0.2
"""Of the shortest pause."""
_PAUSE_PER_COST = 100
_NOTICEABLE = 0.97
"""A formula that has shrunk to this share goes with the next checkpoint."""


class Publisher:
    def __init__(
        self, task: Task, solver: Solver, formulas: FormulaSource, proof_log: ProofLog | None
    ) -> None:
        self._task, self._solver, self._formulas, self._proof_log = (
            task,
            solver,
            formulas,
            proof_log,
        )
        self.version = task.latest
        earlier = task.checkpoint.conflicts if task.checkpoint else 0
        self._inherited = max(earlier - solver.conflicts, 0)
        self._saved = self._cost = 0.0

    def publish_if_much_smaller(self) -> Version | None:
        return self._publish() if self.version.is_outdone_by(*self._solver.size) else None

    def save_if_due(self, searched: float) -> Saved | None:
        """After so many seconds of search in this run."""
        by_age = min(_SHARE_OF_AGE * (self._task.age + searched), _LONGEST_SECONDS)
        if searched - self._saved < max(SHORTEST_SECONDS, by_age, _PAUSE_PER_COST * self._cost):
            return None
        started, (variables, clauses) = work_time(), self._solver.size
        has_shrunk = variables < _NOTICEABLE * self.version.variables or (
            clauses < _NOTICEABLE * self.version.clauses
        )
        saved = self._save(with_version=has_shrunk)
        self._saved, self._cost = searched, work_time() - started
        return saved

    def save_on_leaving(self, searched: float) -> Saved | None:
        is_worth_it = searched - self._saved >= _LEAST_ON_LEAVING * SHORTEST_SECONDS
        return self._save(with_version=False) if is_worth_it else None

    def _save(self, with_version: bool) -> Saved | None:
        solver, task = self._solver, self._task
        if solver.loading or not self._formulas.offer(learned := learned_by(solver), task.job):
            return None
        checkpoint = Checkpoint(
            formula=learned.digest,
            author=solver.author,
            conflicts=self._inherited + solver.conflicts,
            rounds=rounds_of(solver),
        )
        version = self._publish() if with_version else None
        return Saved(token=task.lease.token, checkpoint=checkpoint, version=version)

    def _publish(self) -> Version | None:
        solver, (variables, clauses) = self._solver, self._solver.size
        formula, removed = solver.simplified(), self._all_removed()
        if not all(self._formulas.offer(part, self._task.job) for part in (formula, removed)):
            return None
        self.version = Version(
            formula=formula.digest,
            removed=removed.digest,
            variables=variables,
            clauses=clauses,
            literals=len(formula.literals),
            base=self._proof_log.derive(formula) if self._proof_log else 0,
            author=solver.author,
        )
        return self.version

    def _all_removed(self) -> Formula:
        """Those that earlier leads have removed, and then this one's."""
        own, earlier = self._solver.removed_clauses(), self._task.lease.version.removed
        if not earlier:
            return own
        inherited = self._formulas.get(earlier, self._task.job)
        return Formula(max(own.variables, inherited.variables), inherited.literals + own.literals)
