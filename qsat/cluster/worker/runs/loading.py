"""Gives a task its solver: a new one, or one that has worked on another version of the formula."""

from array import array
from typing import Protocol

from qsat.cluster.protocol.messages import Role, Task, Version
from qsat.cluster.protocol.proof_log import ProofLog, new_id
from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.cdcl.incremental import IncrementalSolver
from qsat.engines.cdcl.solver import Proof, Solver
from qsat.engines.choice import new_engine
from qsat.engines.engine import Engine
from qsat.engines.portfolio import diversified, following_a_lead, keeping_variables
from qsat.formula import Formula


class FormulaSource(Protocol):
    """Where formulas are kept by hash. A simplified one belongs to a job."""

    def get(self, digest: str, job: str | None = None) -> Formula: ...

    def offer(self, formula: Formula, job: str) -> bool: ...

    def increments(self, job: str, pieces: range) -> "array[int]": ...


def fetch(version: Version, task: Task, formulas: FormulaSource) -> Formula:
    formula = formulas.get(version.formula, task.job if version.removed else None)
    if task.variables > formula.variables:
        raise ValueError("the task names more variables than its formula has")
    return formula


def new_solver(
    task: Task, formulas: FormulaSource, exchange: Exchange, proof_log: ProofLog | None
) -> Engine:
    """Only a lead from the start adds variables, and is their author.

    One that goes on from a version does not know which that version's author has added since.
    """
    options, version = task.options, task.lease.version
    kernel, author = diversified(options.kernel, task.lease.member), version.author
    if version.increments:
        add_increments(solver := IncrementalSolver(kernel, exchange), 0, task, formulas)
        return solver
    if task.is_succession or task.is_call:
        kernel = kernel.model_copy(update={"factor": False})
    elif task.lease.role is Role.LEAD:
        author = proof_log.solver.author if proof_log else new_id()
    elif task.lease.role is Role.MEMBER:
        kernel = following_a_lead(kernel)
    else:
        kernel = keeping_variables(kernel)
    return new_engine(
        fetch(version, task, formulas),
        kernel,
        exchange=exchange,
        export_size=options.share_size if options.share == "learned" else 0,
        shared_variables=task.variables,
        author=author,
        proof=Proof(proof_log.solver.write, shared=True) if proof_log else None,
    )


def add_increments(
    solver: IncrementalSolver, known: int, task: Task, formulas: FormulaSource
) -> None:
    """Those of the task's version after the first `known`."""
    version = task.lease.version
    solver.add(formulas.increments(task.job, range(known, version.increments)), version.variables)


def move_solver(
    solver: Solver, task: Task, formulas: FormulaSource, proof_log: ProofLog | None
) -> None:
    """To the task's version, with what it has learned."""
    version = task.lease.version
    solver.replace_formula(fetch(version, task, formulas), version.author)
    if proof_log:
        proof_log.move_to(version)
