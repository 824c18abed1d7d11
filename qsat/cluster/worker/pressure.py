"""What a worker does as it nears its memory limit, so that it need not be started again.

It drops its idle solvers, and has the others keep fewer learned clauses. If that is not enough it
gives up one slot at a time. Freed memory often stays with the process, so each further step waits
until the process has grown again.
"""

import logging
from collections import Counter
from collections.abc import Sequence

from qsat.cluster.worker.job import LocalJob
from qsat.cluster.worker.memory import MEGABYTE, MemoryBudget
from qsat.engines.cdcl.solver import KernelSolver
from qsat.kernel.memory import bytes_held

log = logging.getLogger(__name__)

_REDUCING, _GIVING_UP, _GROWTH = 0.75, 0.9, 0.03
"""Shares of the budget."""
_KEPT, _LEAST_LEARNED_BYTES = 0.8, MEGABYTE


class Pressure:
    def __init__(self, budget: MemoryBudget) -> None:
        self._budget, self._acted_at = budget, 0.0

    def relieve(self, used: int, jobs: Sequence[LocalJob], running: Counter[str]) -> None:
        """`used` is what the process has beyond its own needs."""
        share, solvers = used / self._budget.total, {job.id: _at_work(job) for job in jobs}
        for id, own in solvers.items():
            self._budget.note_need(id, bytes_held(own[-1].state) if own else 0)
        if share < _REDUCING:
            self._acted_at = 0
            return
        for job in jobs:
            job.solvers.drop_idle()
        if share < self._acted_at + _GROWTH:
            return
        if not self._acted_at:
            log.info("memory is short: the solvers keep fewer learned clauses")
        self._acted_at = share
        for solver in (solver for own in solvers.values() for solver in own):
            _keep_fewer_clauses(solver)
        if share >= _GIVING_UP and running.total() > 1:
            self._budget.give_up_slot(running)


def _at_work(job: LocalJob) -> list[KernelSolver]:
    return [warm.solver for warm in job.solvers.busy() if isinstance(warm.solver, KernelSolver)]


def _keep_fewer_clauses(solver: KernelSolver) -> None:
    state = solver.state
    state.learned_limit = max(int(_KEPT * state.learned_bytes), _LEAST_LEARNED_BYTES)
