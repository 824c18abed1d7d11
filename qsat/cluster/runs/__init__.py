"""What a slot does with a task, a slice at a time. A run knows neither Redis nor threads."""

from qsat.cluster.journal import Journal
from qsat.cluster.messages import Role, Task
from qsat.cluster.runs.base import Run, Shelf, new_solver
from qsat.cluster.runs.cubes import CubeRun
from qsat.cluster.runs.lead import LeadRun
from qsat.cluster.runs.listed import ListedRun
from qsat.cluster.runs.trail import TrailRun
from qsat.search.cuber import suits_lookahead
from qsat.search.solver import Solver

__all__ = ["Run", "Shelf", "new_run", "new_solver"]


def new_run(task: Task, solver: Solver, shelf: Shelf, journal: Journal | None = None) -> Run:
    if solver.formula.cubes:
        return ListedRun(task, solver, shelf, journal)
    if task.lease.role is Role.LEAD:
        return LeadRun(task, solver, shelf, journal)
    by_lookahead = task.options.split_by == "lookahead" and suits_lookahead(solver.formula)
    if task.lease.role is Role.TRAIL and by_lookahead:
        return CubeRun(task, solver, shelf, journal)
    return TrailRun(task, solver, shelf, journal)
