"""The CDCL loop."""

from qsat.kernel.learn.analyze import analyze
from qsat.kernel.learn.reduce import reduce, trim, wants_trim
from qsat.kernel.phases.lucky import try_luck, wants_luck
from qsat.kernel.phases.rephase import rephase, wants_rephase
from qsat.kernel.phases.walk import walk, wants_first_walk
from qsat.kernel.search.assume import assume_next
from qsat.kernel.search.decide import decide
from qsat.kernel.search.mode import switch_mode, wants_switch
from qsat.kernel.search.propagate import propagate, propagate_root
from qsat.kernel.search.restart import restart, wants_restart
from qsat.kernel.simplify.schedule import simplify, wants_simplify
from qsat.kernel.state import SATISFIABLE, UNKNOWN, UNSATISFIABLE, State
from qsat.native import inline, jit


@jit
def search(s: State, tick_limit: int, conflict_limit: int) -> int:
    """Work until an answer or a limit. Stopping and going on changes nothing about the search."""
    while not s.inconsistent:
        if s.must_stop(tick_limit) or s.stats.conflicts >= conflict_limit:
            return UNKNOWN
        if not _propagate_and_learn(s):
            continue
        if s.level < len(s.assumed):
            if assume_next(s) == UNSATISFIABLE:
                return UNSATISFIABLE
        elif not s.unassigned():
            return SATISFIABLE
        elif wants_luck(s):
            try_luck(s)
        elif wants_first_walk(s):
            walk(s)
        elif s.stats.conflicts >= s.due.reduce:
            reduce(s)
        elif wants_trim(s):
            trim(s)
        elif wants_switch(s):
            switch_mode(s)
        elif wants_restart(s):
            restart(s)
        elif wants_rephase(s):
            rephase(s)
        elif wants_simplify(s):
            simplify(s)
        else:
            decide(s)
    s.failed.clear()
    return UNSATISFIABLE


@inline
def _propagate_and_learn(s: State) -> bool:
    """Return whether there was no conflict."""
    if not s.level:
        return propagate_root(s)
    before = s.stats.ticks
    conflict = propagate(s)
    if conflict:
        analyze(s, conflict)
    s.stats.search_ticks += s.stats.ticks - before
    return not conflict
