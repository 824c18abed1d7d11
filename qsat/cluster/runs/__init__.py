"""What a slot does with a task, a slice at a time. A run knows neither Redis nor threads."""

from typing import Any

from qsat.cluster.journal import Journal
from qsat.cluster.messages import Role, Task
from qsat.cluster.runs.base import Run, Shelf, new_solver
from qsat.cluster.runs.cubes import CubeRun
from qsat.cluster.runs.lead import LeadRun
from qsat.cluster.runs.listed import ListedRun
from qsat.cluster.runs.trail import TrailRun
from qsat.search.cuber import suits_lookahead
from qsat.search.engine import Engine

__all__ = ["Run", "Shelf", "new_run", "new_solver"]


def new_run(task: Task, solver: Engine, shelf: Shelf, journal: Journal | None = None) -> Run[Any]:
    return _kind_of_run(task, solver)(task, solver, shelf, journal)


def _kind_of_run(task: Task, solver: Engine) -> type[Run[Any]]:
    role, split_by, kernel = task.lease.role, task.options.split_by, task.options.kernel
    if kernel.engine == "cdcl":
        if solver.formula.cubes:
            return ListedRun
        if role is Role.TRAIL and split_by == "lookahead" and suits_lookahead(solver.formula):
            return CubeRun
        return LeadRun if role is Role.LEAD else TrailRun
    if role is not Role.TRAIL or not task.options.divides_itself:
        return TrailRun
    from qsat.cluster.runs.dividing import CountingRun, DividingRun

    return CountingRun if kernel.count else DividingRun
