"""Sorts learned clauses into tiers by glue (Oh 2015).

The borders follow the formula: tier 1 gives half of all uses in conflicts, and tiers 1 and 2
together nine tenths.
"""

from qsat.kernel.clause import IMPORTED, JUST_USED, MAX_GLUE, OF_USE, Clause
from qsat.kernel.state import Mode, State
from qsat.native import inline, jit

_TIER1_SHARE, _TIER2_SHARE = 0.5, 0.9
_FIRST_TIER1, _FIRST_TIER2 = 2, 6


@jit
def start_tiers(mode: Mode) -> None:
    mode.uses_by_glue.resize(MAX_GLUE + 1)
    mode.tier1, mode.tier2 = _FIRST_TIER1, _FIRST_TIER2


@jit
def update_tiers(mode: Mode) -> None:
    total = 0
    for uses in mode.uses_by_glue:
        total += uses
    if total:
        mode.tier1 = _glue_that_covers(mode, _TIER1_SHARE * total)
        mode.tier2 = _glue_that_covers(mode, _TIER2_SHARE * total)


@jit
def note_use(s: State, clause: Clause) -> None:
    """A learned clause takes part in a conflict. Its glue may have fallen since."""
    clause.used = JUST_USED
    if clause.origin == IMPORTED:
        clause.origin = OF_USE
        s.stats.imports_used += 1
    if len(clause) == 2:
        return
    s.stamp += 1
    levels = 0
    for lit in clause:
        frame = s.frames[s.level_of(lit)]
        if frame.stamp != s.stamp:
            frame.stamp = s.stamp
            levels += 1
            if levels >= clause.glue:
                break
    clause.glue = min(clause.glue, levels)
    s.mode().uses_by_glue[clause.glue] += 1


@inline
def is_protected(mode: Mode, clause: Clause) -> bool:
    """Tier 1 outlives many reductions without a use, tier 2 one."""
    if clause.glue <= mode.tier1:
        return clause.used > 0
    return clause.glue <= mode.tier2 and clause.used >= JUST_USED - 1


@jit
def _glue_that_covers(mode: Mode, uses: float) -> int:
    glue, covered = 0, mode.uses_by_glue[0]
    while covered < uses:
        glue += 1
        covered += mode.uses_by_glue[glue]
    return glue
