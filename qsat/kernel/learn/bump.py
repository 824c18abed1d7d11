"""Raises the variables of a conflict in the mode's order.

Where few decisions lead to each conflict, the reasons of the learned clause's literals are raised
too (Liang et al. 2016), unless that proves to bring in too many.
"""

from qsat.kernel.search.vmtf import move_analyzed_to_front
from qsat.kernel.search.vsids import bump_analyzed_scores
from qsat.kernel.state import State
from qsat.native import jit

_MAX_DECISION_RATE = 10
_MAX_GROWTH = 10
_WINDOW = 100_000


@jit
def bump(s: State) -> None:
    rate = s.mode().decision_rate
    rate.update(s.stats.decisions - s.decisions_at_conflict, _WINDOW)
    s.decisions_at_conflict = s.stats.decisions
    due = s.options.bump_reasons and s.stats.conflicts >= s.due.bump_reasons
    if due and rate.value < _MAX_DECISION_RATE:
        if _add_reasons(s):
            s.bump_reasons_delay //= 2
        else:
            s.bump_reasons_delay += 1
        s.due.bump_reasons = s.stats.conflicts + 1 + s.bump_reasons_delay
    if s.stable:
        bump_analyzed_scores(s)
    else:
        move_analyzed_to_front(s)


@jit
def _add_reasons(s: State) -> bool:
    """Add them to the analyzed variables: all, or none if they are too many."""
    before = len(s.analyzed)
    for learned in s.learned:
        reason = s.assigned[learned >> 1].reason
        if not reason:
            continue
        s.stats.ticks += 1
        for lit in s.clause(reason):
            assigned = s.assigned[lit >> 1]
            if assigned.level and not assigned.analyzed:
                assigned.analyzed = True
                s.analyzed.push(lit >> 1)
        if len(s.analyzed) > _MAX_GROWTH * before:
            while len(s.analyzed) > before:
                s.assigned[s.analyzed.pop()].analyzed = False
            return False
    return True
