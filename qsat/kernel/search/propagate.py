"""Unit propagation with two watched literals, blockers and a saved search position (Gent 2013).

Most of the solver's time is spent in `_visit_watches`.
"""

from qsat.kernel.clause import MAX_SEARCHED, NO_CLAUSE, Clause, Lit, Ref
from qsat.kernel.database import push_watch
from qsat.kernel.state import State
from qsat.kernel.trail import assign, record_units, refute
from qsat.native import Pointer, i8, inline, jit

_WATCHES_PER_TICK = 16


@inline
def propagate(s: State) -> Ref:
    """Return a false clause, or NO_CLAUSE once no clause is unit."""
    return propagate_without(s, NO_CLAUSE)


@jit
def propagate_root(s: State) -> bool:
    """Return whether the formula may still be satisfiable."""
    assert s.level == 0
    if not s.inconsistent:
        conflict = propagate(s)
        record_units(s)
        if conflict:
            refute(s)
    return not s.inconsistent


@jit
def propagate_without(s: State, ignored: Ref) -> Ref:
    """Propagate as if a clause of three or more literals were not there."""
    conflict, start = NO_CLAUSE, s.propagated
    while not conflict and s.propagated < len(s.trail):
        s.propagated += 1
        conflict = _visit_watches(s, s.trail[s.propagated - 1] ^ 1, ignored)
    s.stats.propagations += s.propagated - start
    return conflict


@inline
def _visit_watches(s: State, false: Lit, ignored: Ref) -> Ref:
    values, watches, size = s.values.data, s.watches[false].data, len(s.watches[false])
    conflict, ticks = NO_CLAUSE, 2 + size // _WATCHES_PER_TICK
    visited = kept = 0
    while visited < size:
        watches[kept] = watches[visited]
        watch = watches[kept]
        visited += 1
        kept += 1
        other = watch.blocker()
        if values[other] > 0:
            continue
        if not watch.is_binary():
            ticks += 1
            clause = s.clause(watch.ref)
            other = clause[0] ^ clause[1] ^ false
            if values[other] > 0:
                watch.set_blocker(other, False)
                continue
            index = _find_watch(s, clause, values)
            if index:
                lit = clause[index]
                clause[0], clause[1], clause[index] = other, lit, false
                push_watch(s, lit, other, False, watch.ref)
                ticks += 1
                kept -= 1
                continue
            if clause.garbage or watch.ref == ignored:
                continue
        if values[other] < 0:
            conflict = watch.ref
            break
        assign(s, other, watch.ref)
    if kept < visited < size:
        watches.plus(kept).copy_from(watches.plus(visited), size - visited)
    s.watches[false].truncate(kept + size - visited)
    s.stats.ticks += ticks
    return conflict


@inline
def _find_watch(s: State, clause: Clause, values: Pointer[i8]) -> int:
    """The index of an unwatched literal that is not false, or 0."""
    index = middle = clause.searched
    while index < len(clause) and values[clause[index]] < 0:
        index += 1
    if index == len(clause):
        index = 2
        while index < middle and values[clause[index]] < 0:
            index += 1
        if index == middle:
            return 0
    if s.options.save_position:
        clause.searched = min(index, MAX_SEARCHED)
    return index
