"""Conflict analysis: learns the first-UIP clause (Marques-Silva and Sakallah 1996), and jumps."""

from qsat.kernel.clause import LEARNED, NO_CLAUSE, NO_LITERAL, Lit, Ref
from qsat.kernel.database import derive, discard, implied_by, watch_clause
from qsat.kernel.learn.bump import bump
from qsat.kernel.learn.minimize import minimize
from qsat.kernel.learn.shrink import shrink
from qsat.kernel.learn.tiers import note_use
from qsat.kernel.phases.rephase import save_target_and_best
from qsat.kernel.search.restart import note_glue
from qsat.kernel.sharing.offer import offer
from qsat.kernel.state import State
from qsat.kernel.trail import assign, backtrack
from qsat.native import inline, jit

_RECENT_CLAUSES = 4


@jit
def analyze(s: State, conflict: Ref) -> None:
    """Afterwards the learned clause is the reason of the last literal on the trail."""
    assert s.level > 0
    s.stats.conflicts += 1
    deduce(s, conflict)
    glue = _glue(s)
    note_glue(s, glue)
    minimize(s)
    if s.options.shrink:
        shrink(s)
    bump(s)
    forget_analysis(s)
    save_target_and_best(s)
    _learn(s, glue)


@jit
def deduce(s: State, conflict: Ref) -> None:
    """Resolve until one literal of the conflict's level is left. It is first in `s.learned`."""
    s.learned.clear()
    s.learned.push(NO_LITERAL)
    reason, position, unresolved = conflict, len(s.trail), 0
    while True:
        clause = s.clause(reason)
        if clause.is_learned() and not s.simplifying:
            note_use(s, clause)
        for lit in clause:
            unresolved += _analyze_literal(s, lit)
        position -= 1
        while not s.assigned[s.trail[position] >> 1].analyzed:
            position -= 1
        unresolved -= 1
        if not unresolved:
            break
        reason = s.assigned[s.trail[position] >> 1].reason
    s.learned[0] = s.trail[position] ^ 1


@jit
def forget_analysis(s: State) -> None:
    for variable in s.analyzed:
        s.assigned[variable].analyzed = False
    for variable in s.tested:
        assigned = s.assigned[variable]
        assigned.removable = assigned.poisoned = assigned.in_block = False
    for level in s.levels:
        s.frames[level].count = 0
    s.analyzed.clear()
    s.tested.clear()
    s.levels.clear()


@inline
def _analyze_literal(s: State, lit: Lit) -> bool:
    """Return whether the literal is new, and of the conflict's level."""
    assigned = s.assigned[lit >> 1]
    if assigned.analyzed or not assigned.level:
        return False
    assigned.analyzed = True
    s.analyzed.push(lit >> 1)
    if assigned.level == s.level:
        return True
    s.learned.push(lit)
    frame = s.frames[assigned.level]
    if not frame.count:
        s.levels.push(assigned.level)
        frame.earliest = assigned.position
    frame.count += 1
    frame.earliest = min(frame.earliest, assigned.position)
    return False


@inline
def _glue(s: State) -> int:
    """The levels of the assumptions count as one: they are always there together."""
    decided = 0
    for level in s.levels:
        decided += level > len(s.assumed)
    return decided + (decided < len(s.levels))


@jit
def _learn(s: State, glue: int) -> None:
    learned = s.learned
    s.stats.learned += 1
    s.stats.learned_glue += glue
    s.stats.learned_literals += len(learned)
    if len(learned) == 1:
        backtrack(s, 0)
        derive(s, glue)
        return
    highest = 1
    for index in range(2, len(learned)):
        if s.level_of(learned[index]) > s.level_of(learned[highest]):
            highest = index
    learned[1], learned[highest] = learned[highest], learned[1]
    backtrack(s, s.level_of(learned[1]))
    ref = derive(s, glue)
    assert ref != NO_CLAUSE
    watch_clause(s, ref)
    s.clause(ref).origin = LEARNED
    offer(s, learned.data, len(learned), glue)
    assign(s, learned[0], ref)
    _discard_subsumed(s)


@jit
def _discard_subsumed(s: State) -> None:
    """A learned clause often subsumes one of the last few."""
    for lit in s.learned:
        s.marks[lit] = 1
    newest = len(s.clauses) - 1
    for index in range(max(0, newest - _RECENT_CLAUSES), newest):
        clause = s.clause(s.clauses[index])
        if not clause.redundant or len(clause) <= len(s.learned):
            continue
        shared = 0
        for lit in clause:
            shared += s.marks[lit]
        if shared == len(s.learned) and not implied_by(s, s.clauses[index]):
            discard(s, clause)
    for lit in s.learned:
        s.marks[lit] = 0
