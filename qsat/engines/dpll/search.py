"""The depth-first search. Python calls these functions."""

from qsat.engines.common import SATISFIABLE, UNKNOWN, UNSATISFIABLE
from qsat.engines.dpll.choose import choose, fix_order
from qsat.engines.dpll.state import Dpll, assign, propagate, undo
from qsat.native import Span, export, i32, inline, jit, u8
from qsat.native.literals import external, internal


@export
def load(d: Dpll, variables: int, literals: Span[i32]) -> None:
    d.variables = variables
    d.clauses.load(variables, literals)
    d.values.resize(2 * variables + 2)
    d.unsatisfied = d.clauses.count()
    d.counts.resize(d.unsatisfied)
    for clause in range(d.unsatisfied):
        d.counts[clause].unfalsified = d.clauses.size(clause)
    for clauses in d.clauses.occurrences:
        d.occurrences.push(len(clauses))


@export
def release(d: Dpll) -> None:
    for clauses in d.clauses.occurrences:
        clauses.release()


@export
def begin(d: Dpll, trail: Span[i32]) -> None:
    """Start anew, with these literals true."""
    undo(d, 0)
    d.branches.clear()
    d.floor = 0
    for clause in range(len(d.counts)):
        if d.counts[clause].unfalsified <= 1:
            d.units.push(clause)
    d.failed = not propagate(d)
    if d.is_static and not d.first_scores and not d.failed:
        fix_order(d)
    for number in trail:
        d.failed |= d.values[internal(number)] < 0
        if not d.values[internal(number)]:
            assign(d, internal(number))


@export
def search(d: Dpll) -> int:
    while d.work.goes_on():
        if d.failed and not _flip_deepest(d):
            return UNSATISFIABLE
        lit = next_literal(d)
        if lit:
            branch = d.branches.push_blank()
            branch.decision, branch.start, branch.open = internal(lit), len(d.trail), True
            assign(d, internal(lit))
        elif not d.failed:
            return SATISFIABLE
    return UNKNOWN


@export
def next_literal(d: Dpll) -> int:
    """Simplify, and return the external literal to branch on; 0 if the node needs none."""
    d.failed = d.failed or not propagate(d)
    d.work.conflicts += d.failed
    while not d.failed and _assign_pure_literals(d):
        pass
    if d.failed or not d.unsatisfied:
        return 0
    d.work.decisions += 1
    return external(choose(d))


@export
def copy_path(d: Dpll, decisions: Span[i32], still_open: Span[u8]) -> None:
    for index in range(len(d.branches)):
        decisions[index] = external(d.branches[index].decision)
        still_open[index] = d.branches[index].open


@export
def copy_values(d: Dpll, values: Span[u8]) -> None:
    for variable in range(1, d.variables + 1):
        values[variable - 1] = d.values[2 * variable] > 0


@inline
def _assign_pure_literals(d: Dpll) -> bool:
    """That shortens only clauses which are satisfied. Return whether there was one."""
    length = len(d.trail)
    d.work.ticks += d.variables
    for lit in range(2, len(d.values)):
        if d.occurrences[lit] and not d.occurrences[lit ^ 1] and not d.values[lit]:
            assign(d, lit)
    return len(d.trail) > length


@jit
def _flip_deepest(d: Dpll) -> bool:
    """Move to the other side of the deepest open branch, if there is one."""
    while len(d.branches) > d.floor and not d.branches.last().open:
        d.branches.pop()
    if len(d.branches) == d.floor:
        return False
    branch = d.branches.last()
    branch.decision, branch.open, d.failed = branch.decision ^ 1, False, False
    undo(d, branch.start)
    assign(d, branch.decision)
    return True
