"""Target phases, best phases and rephasing, all in stable mode (Biere and Fleury 2020).

The target is the longest trail without a conflict since the last rephasing, and decisions follow
it. Rephasing starts it anew: from the best trail, from local search, or from all true or false.
"""

from qsat.kernel.numbers import stretched
from qsat.kernel.phases.walk import walk
from qsat.kernel.search.decide import initial_phase
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack, sign
from qsat.native import inline, jit

_BEST, _WALK, _INVERTED, _ORIGINAL = range(4)
_CYCLE = (_BEST, _WALK, _INVERTED, _BEST, _WALK, _ORIGINAL)


@jit
def save_target_and_best(s: State) -> None:
    """At a conflict: the levels below it had none."""
    if not s.stable:
        return
    size = s.frames[s.level].start
    if size > s.target_size and s.options.target:
        s.target_size = size
        for position in range(s.recorded, size):
            s.phases[s.trail[position] >> 1].target = sign(s.trail[position])
    if size > s.best_size:
        s.best_size = size
        for position in range(s.recorded, size):
            s.phases[s.trail[position] >> 1].best = sign(s.trail[position])


@inline
def wants_rephase(s: State) -> bool:
    return s.stable and s.options.rephase and s.stats.conflicts >= s.due.rephase


@jit
def rephase(s: State) -> None:
    backtrack(s, 0)
    kind = _CYCLE[s.stats.rephases % len(_CYCLE)]
    s.stats.rephases += 1
    if kind == _BEST:
        s.best_size = 0
        for phases in s.phases:
            phases.saved = phases.best or phases.saved
    elif kind != _WALK:
        for phases in s.phases:
            phases.saved = initial_phase(s) if kind == _ORIGINAL else -initial_phase(s)
    elif s.options.walk:
        walk(s)
    s.target_size = 0
    for phases in s.phases:
        phases.target = 0
    interval = stretched(s.options.rephase_interval, s.stats.rephases, 3)
    s.due.rephase = s.stats.conflicts + interval
