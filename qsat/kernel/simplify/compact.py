"""Renumbers the variables without those that are fixed or removed, to make better use of caches."""

from qsat.kernel.clause import FALSE, TRUE
from qsat.kernel.collect import clear_watches, restore_watches
from qsat.kernel.search.vmtf import enqueue
from qsat.kernel.search.vsids import fill_heap
from qsat.kernel.state import State
from qsat.kernel.variables import map_assumptions, resize_variables
from qsat.native import Vector, inline, jit, u32

_SHARE_GONE = 0.1


@inline
def wants_compact(s: State) -> bool:
    gone = len(s.assigned) - 1 - s.unassigned()
    return s.options.compact and gone > _SHARE_GONE * len(s.assigned) and not s.must_stop(2**62)


@jit
def compact(s: State) -> None:
    while s.cleaned < len(s.trail) and not s.inconsistent:
        restore_watches(s)
    if s.inconsistent:
        return
    s.stats.compactions += 1
    renamed = s.counts
    count = _number_literals(s, renamed)
    clear_watches(s)
    for ref in s.clauses:
        clause = s.clause(ref)
        for index in range(len(clause)):
            clause[index] = renamed[clause[index]]
    for known in s.externals:
        if known.imported:
            known.lit = renamed[known.lit]
    _move_variables(s, renamed, count)
    renamed.release()
    s.trail.truncate(1)
    s.propagated = s.recorded = s.cleaned = 1
    s.removed = s.target_size = s.best_size = 0
    map_assumptions(s)
    restore_watches(s)


@inline
def _number_literals(s: State, renamed: Vector[u32]) -> int:
    """Fixed literals become constants. Return the new number of variables."""
    renamed.reset(len(s.values))
    count = 1
    for variable in range(len(s.assigned)):
        lit = 2 * variable
        if s.values[lit]:
            renamed[lit] = TRUE if s.values[lit] > 0 else FALSE
        else:
            renamed[lit] = 2 * count
            count += 1
        renamed[lit ^ 1] = renamed[lit] ^ 1
    return count


@jit
def _move_variables(s: State, renamed: Vector[u32], count: int) -> None:
    s.stack.clear()
    variable = s.links[0].newer
    while variable:
        moved = renamed[2 * variable] >> 1
        if moved:
            s.stack.push(moved)
        variable = s.links[variable].newer
    for variable in range(len(s.assigned)):
        moved = renamed[2 * variable] >> 1
        if moved:
            s.phases[moved] = s.phases[variable]
            s.pending[moved] = s.pending[variable]
            s.names[moved] = s.names[variable]
            s.heap.scores[moved] = s.heap.scores[variable]
            s.values[2 * moved] = s.values[2 * moved + 1] = 0
    for lit in range(2 * count, len(s.watches)):
        s.watches[lit].release()
    resize_variables(s, count)
    s.links[0].older = s.links[0].newer = s.next_unassigned = 0
    for variable in s.stack:
        enqueue(s, variable)
    s.heap.items.clear()
    s.heap.places.reset(count)
    fill_heap(s)
