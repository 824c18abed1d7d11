"""When to restart, and how far.

Focused mode restarts when recent glues are worse than usual (Audemard and Simon 2012), stable mode
by Knuth's reluctant doubling. Both keep the levels that would be decided again at once (van der
Tak, Ramos and Heule 2011).
"""

import math

from qsat.kernel.decide import next_variable, priority
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack
from qsat.native import inline, jit

_FAST_WINDOW, _SLOW_WINDOW = 33, 100_000
_LONGEST_DOUBLING = 1024


@inline
def note_glue(s: State, glue: int) -> None:
    s.mode().fast_glue.update(glue, _FAST_WINDOW)
    s.mode().slow_glue.update(glue, _SLOW_WINDOW)


@inline
def wants_restart(s: State) -> bool:
    if s.stats.conflicts < s.due.restart or s.level <= len(s.assumed):
        return False
    mode = s.focused_mode
    return s.stable or mode.fast_glue.value >= s.options.restart_margin * mode.slow_glue.value


@jit
def restart(s: State) -> None:
    s.stats.restarts += 1
    level, to_beat = len(s.assumed), priority(s, next_variable(s))
    while level < s.level and priority(s, s.frames[level + 1].decision >> 1) > to_beat:
        level += 1
    backtrack(s, level)
    if s.stable:
        _double_reluctantly(s)
    _schedule(s)


@jit
def reset_restarts(s: State) -> None:
    s.luby_u = s.luby_v = 1
    _schedule(s)


@inline
def _double_reluctantly(s: State) -> None:
    if s.luby_v >= _LONGEST_DOUBLING:
        s.luby_u = s.luby_v = 1
    elif s.luby_u & -s.luby_u == s.luby_v:
        s.luby_u, s.luby_v = s.luby_u + 1, 1
    else:
        s.luby_v *= 2


@inline
def _schedule(s: State) -> None:
    if s.stable:
        s.due.restart = s.stats.conflicts + s.options.restart_period * s.luby_v
    else:
        s.due.restart = s.stats.conflicts + int(math.log10(s.stats.restarts + 10.0))
