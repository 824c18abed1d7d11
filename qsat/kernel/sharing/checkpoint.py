"""Lists what a solver has learned, so that another can go on from there.

The list has the form of a formula. Its first clause has every open variable with its phase, the
most active last. The others are learned clauses by rising glue: each empty one adds one to it.
"""

from qsat.kernel.add import all_known, clause_size
from qsat.kernel.clause import JUST_USED, LEARNED, Clause, Lit
from qsat.kernel.database import is_satisfied
from qsat.kernel.ranking import MAX_KEY
from qsat.kernel.search.decide import preferred_literal, priority
from qsat.kernel.search.vmtf import dequeue, enqueue
from qsat.kernel.sharing.receive import import_waiting
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack
from qsat.kernel.variables import internal
from qsat.native import Pointer, Span, i32, inline, jit

_FLATTENING = 1 / 16
"""VSIDS scores span far more than a key does."""


@jit
def list_learned(s: State, most_literals: int) -> None:
    backtrack(s, 0)
    s.output.clear()
    _list_order(s)
    s.ranking.clear()
    for ref in s.clauses:
        if _is_learned(s, s.clause(ref)):
            s.ranking.add(s.clause(ref).glue, ref)
    s.ranking.sort()
    glue, end = 0, len(s.output) + most_literals
    for entry in s.ranking:
        if len(s.output) >= end:
            return
        while glue < entry.key:
            s.output.push(0)
            glue += 1
        for lit in s.clause(entry.item):
            s.output.push(s.external(lit))
        s.output.push(0)


@jit
def take_learned(s: State, literals: Span[i32], variables: int) -> None:
    """Variables above `variables` mean something else here."""
    backtrack(s, 0)
    start, glue = _take_order(s, literals.data, variables) + 1, 0
    while start < len(literals):
        size = clause_size(literals.data.plus(start))
        glue += not size
        if size and _are_within(literals.data.plus(start), size, variables):
            s.imports.push(glue)
            for position in range(start, start + size + 1):
                s.imports.push(literals[position])
        start += size + 1
    first, imported = len(s.clauses), s.stats.imported
    import_waiting(s)
    s.stats.imported = imported
    for index in range(first, len(s.clauses)):
        clause = s.clause(s.clauses[index])
        clause.origin, clause.used = LEARNED, JUST_USED


@inline
def _is_learned(s: State, clause: Clause) -> bool:
    return clause.is_learned() and not clause.garbage and not is_satisfied(s, clause)


@inline
def _list_order(s: State) -> None:
    top = 1e-300
    for variable in range(len(s.assigned)):
        top = max(top, priority(s, variable))
    s.ranking.clear()
    for variable in range(len(s.assigned)):
        if not s.values[2 * variable]:
            s.ranking.add(int(MAX_KEY * (priority(s, variable) / top) ** _FLATTENING), variable)
    s.ranking.sort()
    for entry in s.ranking:
        s.output.push(s.external(preferred_literal(s, entry.item)))
    s.output.push(0)


@inline
def _take_order(s: State, externals: Pointer[i32], variables: int) -> int:
    size = clause_size(externals)
    for index in range(size):
        if abs(externals[index]) <= variables and all_known(s, externals.plus(index), 1):
            _move_to_front(s, internal(s, externals[index]), (1 + index) / size)
    s.next_unassigned = s.links[0].older
    return size


@inline
def _move_to_front(s: State, lit: Lit, score: float) -> None:
    if s.values[lit]:
        return
    s.phases[lit >> 1].saved = -1 if lit & 1 else 1
    s.heap.set_score(lit >> 1, score * s.score_increment)
    dequeue(s, lit >> 1)
    enqueue(s, lit >> 1)


@inline
def _are_within(externals: Pointer[i32], size: int, variables: int) -> bool:
    for index in range(size):
        if abs(externals[index]) > variables:
            return False
    return True
