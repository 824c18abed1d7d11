"""Drops each literal of a learned clause that the others imply (Sörensson and Biere 2009)."""

from qsat.kernel.clause import NO_CLAUSE
from qsat.kernel.state import Assigned, State
from qsat.native import inline, jit


@jit
def minimize(s: State) -> None:
    kept = 1
    for index in range(1, len(s.learned)):
        lit = s.learned[index]
        if _is_hopeless(s, s.assigned[lit >> 1]) or not _reason_is_implied(s, lit >> 1):
            s.learned[kept] = lit
            kept += 1
    s.learned.truncate(kept)


@inline
def is_implied(s: State, variable: int) -> bool:
    """Whether the variable's value follows once the learned clause is false."""
    assigned = s.assigned[variable]
    if _is_known(assigned):
        return True
    return not _is_hopeless(s, assigned) and _reason_is_implied(s, variable)


@inline
def _is_known(assigned: Assigned) -> bool:
    return assigned.analyzed or assigned.removable or not assigned.level


@inline
def _is_hopeless(s: State, assigned: Assigned) -> bool:
    """An implied literal comes after some literal of the clause on its own level."""
    if assigned.poisoned or assigned.reason == NO_CLAUSE:
        return True
    frame = s.frames[assigned.level]
    return not frame.count or assigned.position <= frame.earliest


@jit
def _reason_is_implied(s: State, variable: int) -> bool:
    """A depth-first search through the reasons. The stack holds pairs: variable, next index."""
    s.stack.clear()
    clause, index = s.clause(s.assigned[variable].reason), 0
    while True:
        if index == len(clause):
            s.assigned[variable].removable = True
            s.tested.push(variable)
            if not s.stack:
                return True
            index, variable = s.stack.pop(), s.stack.pop()
            clause = s.clause(s.assigned[variable].reason)
            continue
        other = clause[index] >> 1
        index += 1
        if other == variable or _is_known(s.assigned[other]):
            continue
        s.stack.push(variable)
        s.stack.push(index)
        if _is_hopeless(s, s.assigned[other]):
            _poison_stack(s)
            return False
        s.stats.ticks += 1
        variable, clause, index = other, s.clause(s.assigned[other].reason), 0


@inline
def _poison_stack(s: State) -> None:
    while s.stack:
        s.stack.pop()
        variable = s.stack.pop()
        s.assigned[variable].poisoned = True
        s.tested.push(variable)
