"""Replaces a learned clause's literals on one level by that level's unique implication point.

This is done only where it brings in no other literal (Fleury and Biere 2021).
"""

from qsat.kernel.clause import NO_LITERAL, Lit
from qsat.kernel.learn.minimize import is_implied
from qsat.kernel.state import State
from qsat.native import inline, jit


@jit
def shrink(s: State) -> None:
    _find_blocks(s)
    for level in s.levels:
        frame = s.frames[level]
        frame.replacement = _implication_point(s, level) if frame.count > 1 else NO_LITERAL
    kept = 1
    for index in range(1, len(s.learned)):
        lit = s.learned[index]
        frame = s.frames[s.level_of(lit)]
        if frame.replacement:
            if s.assigned[lit >> 1].position != frame.latest:
                continue
            lit = frame.replacement
            if not s.assigned[lit >> 1].analyzed:
                s.assigned[lit >> 1].analyzed = True
                s.analyzed.push(lit >> 1)
        s.learned[kept] = lit
        kept += 1
    s.stats.shrunk += len(s.learned) - kept
    s.learned.truncate(kept)


@inline
def _find_blocks(s: State) -> None:
    """A block is the literals of one level. Minimizing has left at least one in each."""
    for level in s.levels:
        s.frames[level].count = s.frames[level].latest = 0
    for index in range(1, len(s.learned)):
        variable = s.learned[index] >> 1
        assigned = s.assigned[variable]
        assigned.in_block = True
        s.tested.push(variable)
        frame = s.frames[assigned.level]
        frame.count += 1
        frame.latest = max(frame.latest, assigned.position)


@jit
def _implication_point(s: State, level: int) -> Lit:
    """The one false literal that can stand for the level's block, or NO_LITERAL."""
    position, unresolved = s.frames[level].latest, s.frames[level].count
    while unresolved > 1:
        s.stats.ticks += 1
        for lit in s.clause(s.assigned[s.trail[position] >> 1].reason):
            assigned = s.assigned[lit >> 1]
            if assigned.level != level:
                if not is_implied(s, lit >> 1):
                    return NO_LITERAL
            elif not assigned.in_block:
                assigned.in_block = True
                s.tested.push(lit >> 1)
                unresolved += 1
        unresolved -= 1
        position -= 1
        while not s.assigned[s.trail[position] >> 1].in_block:
            position -= 1
    return s.trail[position] ^ 1
