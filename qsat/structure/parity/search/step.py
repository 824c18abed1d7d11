"""Starts the search where it can do more than the kernel, and ends it if it does not."""

from itertools import compress

from qsat.structure.interface import Finding, Request, Work, Working
from qsat.structure.lemmas import TOO_LONG, Lemmas
from qsat.structure.pacing import Ticking, paced
from qsat.structure.parity.elimination import Elimination, Row, size_of
from qsat.structure.parity.recovery import Recovered
from qsat.structure.parity.search import cdcl
from qsat.structure.parity.search.problem import Problem, linked_rows, new_problem
from qsat.structure.parity.search.proof import prove_log
from qsat.structure.parity.search.solver import Solver

_MOST_LITERALS = 2**19
_PREPARATION_TICKS = 50_000_000
_LONG_ROW, _LEAST_LONG_ROWS = 8, 4


def search(found: Recovered, rows: list[Row], request: Request) -> Working[Finding | None]:
    """None if it was not worth starting or going on. The rows do not contradict each other."""
    if len(found.formula.literals) > _MOST_LITERALS:
        return None
    system = Elimination(rows)
    problem = yield from paced(_prepare(found, system), found.is_dominant, _PREPARATION_TICKS)
    if not problem:
        return None
    yield Work(promising=True, needs="qsat.structure.parity.search")
    solver = Solver(problem, request.seed, request.proving)
    status = yield from paced(solver.solve(), True)

    how = f"parity: a search with Gauss-Jordan elimination on {len(rows):,} XOR constraints"
    if status == cdcl.SATISFIABLE:
        true = compress(problem.names, solver.values(len(problem.names)))
        model = yield from paced(system.model(true, found.formula.variables), True)
        return Finding((f"{how} found the model",), model=model)
    if status != cdcl.UNSATISFIABLE:
        return None
    if not request.proving:
        return Finding((f"{how} refuted the formula",), refuted=True)
    if log := solver.log():
        writing = prove_log(Lemmas(found.formula.variables), system, problem.names, log)
        if proof := (yield from paced(writing, True, request.budget // 2)):
            return Finding((f"{how} refuted the formula",), refuted=True, proof=proof)
    return Finding((f"{how} found no model; {TOO_LONG}",))


def _prepare(found: Recovered, system: Elimination) -> Ticking[Problem | None]:
    yield 50 * len(found.kinds)
    clauses = list(found.other_clauses())
    yield from system.load()
    yield from system.eliminate(kept={abs(lit) for clause in clauses for lit in clause})
    rows = system.rows.values()
    linked = yield from linked_rows(rows)
    is_mostly_solved = found.is_dominant and 2 * len(rows) <= len(system.given)
    is_mostly_linked = found.is_dominant and 2 * len(linked) > len(rows)
    has_long_rows = sum(size_of(row) >= _LONG_ROW for row in linked) >= _LEAST_LONG_ROWS
    if not all(clauses) or not (is_mostly_solved or is_mostly_linked or has_long_rows):
        return None
    return (yield from new_problem(clauses, rows, linked))
