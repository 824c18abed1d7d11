"""When to restart, and how far.

Focused mode restarts when recent glues are worse than usual (Audemard and Simon 2012), stable mode
by Knuth's reluctant doubling. Both keep the levels that would be decided again at once (van der
Tak, Ramos and Heule 2011). For experiments, one rule can be set for both modes.
"""

import math

from qsat.kernel.search.decide import next_variable, priority
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack
from qsat.native import inline, jit

_FAST_WINDOW, _SLOW_WINDOW = 33, 100_000
_LONGEST_DOUBLING = 1024
_GEOMETRIC_GROWTH = 1.5

RULES = ("auto", "none", "fixed", "geometric", "luby", "glucose")
_BY_MODE, _NONE, _FIXED, _GEOMETRIC, _LUBY, _GLUCOSE = range(len(RULES))


@inline
def note_glue(s: State, glue: int) -> None:
    s.mode().fast_glue.update(glue, _FAST_WINDOW)
    s.mode().slow_glue.update(glue, _SLOW_WINDOW)


@inline
def wants_restart(s: State) -> bool:
    if s.stats.conflicts < s.due.restart or s.level <= len(s.assumed):
        return False
    if _rule(s) != _GLUCOSE:
        return s.restart_rule != _NONE
    return s.mode().fast_glue.value >= s.options.restart_margin * s.mode().slow_glue.value


@jit
def restart(s: State) -> None:
    s.stats.restarts += 1
    level, to_beat = len(s.assumed), priority(s, next_variable(s))
    kept = level if s.by_dlis else s.level
    while level < kept and priority(s, s.frames[level + 1].decision >> 1) > to_beat:
        level += 1
    backtrack(s, level)
    if _rule(s) == _LUBY:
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
def _rule(s: State) -> int:
    return s.restart_rule or (_LUBY if s.stable else _GLUCOSE)


@jit
def _schedule(s: State) -> None:
    rule = _rule(s)
    interval = (
        s.options.restart_period if s.restart_rule == _BY_MODE else s.options.restart_interval
    )
    if rule == _GLUCOSE:
        interval = int(math.log10(s.stats.restarts + 10.0))
    elif rule == _LUBY:
        interval *= s.luby_v
    elif rule == _GEOMETRIC:
        interval = int(interval * _GEOMETRIC_GROWTH ** float(s.stats.restarts))
    s.due.restart = s.stats.conflicts + interval
