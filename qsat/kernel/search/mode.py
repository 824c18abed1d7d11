"""Alternates focused mode, good at refuting, with stable mode, good at finding models (Oh 2015).

A focused phase lasts a growing number of conflicts. The stable phase after it gets as many ticks.
"""

from qsat.kernel.numbers import stretched
from qsat.kernel.search.restart import reset_restarts
from qsat.kernel.search.vsids import fill_heap
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack
from qsat.native import inline, jit


@inline
def wants_switch(s: State) -> bool:
    if not (s.options.stable and s.options.focused):
        return False
    if s.stable:
        return s.stats.search_ticks >= s.due.switch_ticks
    return s.stats.conflicts >= s.due.switch


@jit
def switch_mode(s: State) -> None:
    backtrack(s, 0)
    s.stats.switches += 1
    s.stable = not s.stable
    if s.stable:
        fill_heap(s)
        s.due.switch_ticks = 2 * s.stats.search_ticks - s.since.switch
    else:
        s.next_unassigned = s.links[0].older
        interval = stretched(s.options.mode_interval, s.stats.switches // 2 + 1, 4)
        s.due.switch = s.stats.conflicts + interval
    s.since.switch = s.stats.search_ticks
    reset_restarts(s)
