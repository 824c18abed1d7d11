"""Assumptions are the first decisions. When one is false, this finds those that are to blame."""

from qsat.kernel.clause import Lit
from qsat.kernel.learn.analyze import forget_analysis
from qsat.kernel.state import UNKNOWN, UNSATISFIABLE, State
from qsat.kernel.trail import open_level
from qsat.native import inline, jit


@jit
def assume_next(s: State) -> int:
    """If that fails, return UNSATISFIABLE with the failed assumptions in `s.failed`."""
    lit = s.assumed[s.level]
    if s.values[lit] >= 0:
        open_level(s, lit)
        return UNKNOWN
    s.failed.clear()
    s.failed.push(s.assumptions[s.level])
    _blame(s, lit)
    for variable in s.analyzed:
        assigned = s.assigned[variable]
        if not assigned.reason:
            s.failed.push(s.assumptions[assigned.level - 1])
            continue
        for other in s.clause(assigned.reason):
            _blame(s, other)
    forget_analysis(s)
    return UNSATISFIABLE


@inline
def _blame(s: State, lit: Lit) -> None:
    assigned = s.assigned[lit >> 1]
    if assigned.level and not assigned.analyzed:
        assigned.analyzed = True
        s.analyzed.push(lit >> 1)
