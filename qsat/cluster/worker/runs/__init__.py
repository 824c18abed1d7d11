"""What a slot does with a task, a slice at a time. A run knows neither Redis nor threads."""

from typing import Any

from qsat.cluster.protocol.messages import Role, Task
from qsat.cluster.protocol.proof_log import ProofLog
from qsat.cluster.worker.runs.base import Run
from qsat.cluster.worker.runs.cubes import CubeRun
from qsat.cluster.worker.runs.lead import LeadRun
from qsat.cluster.worker.runs.listed import ListedRun
from qsat.cluster.worker.runs.loading import FormulaSource
from qsat.cluster.worker.runs.trail import TrailRun
from qsat.engines.cdcl.cuber import prepare_lookahead, suits_lookahead
from qsat.engines.cdcl.solver import prepare
from qsat.engines.engine import Engine
from qsat.solving.compiling import compiling_structure_meanwhile

__all__ = ["FormulaSource", "Run", "new_run", "prepare_runs"]


def prepare_runs() -> None:
    """Load the compiled code that every job needs, compiling it if this is its first use."""
    with compiling_structure_meanwhile():
        prepare()
        prepare_lookahead()


def new_run(
    task: Task, solver: Engine, formulas: FormulaSource, proof_log: ProofLog | None = None
) -> Run[Any]:
    return _kind_of_run(task, solver)(task, solver, formulas, proof_log)


def _kind_of_run(task: Task, solver: Engine) -> type[Run[Any]]:
    role, split_by, kernel = task.lease.role, task.options.split_by, task.options.kernel
    if task.is_call:
        return TrailRun
    if kernel.engine == "cdcl":
        if solver.formula.cubes:
            return ListedRun
        by_lookahead = split_by == "lookahead" and not task.by_activity
        if role is Role.TRAIL and by_lookahead and suits_lookahead(solver.formula):
            return CubeRun
        return LeadRun if role is Role.LEAD else TrailRun
    if role is not Role.TRAIL or not task.options.divides_itself:
        return TrailRun
    from qsat.cluster.worker.runs.dividing import CountingRun, DividingRun

    return CountingRun if kernel.count else DividingRun
