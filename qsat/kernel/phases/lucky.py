"""Tries a few plain assignments before any search, which solves many large generated formulas.

Encoders number the inputs of a circuit first, or last. Deciding in that order never fails.
"""

from qsat.kernel.clause import Lit
from qsat.kernel.search.propagate import propagate
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack, open_level
from qsat.native import inline, jit


@inline
def wants_luck(s: State) -> bool:
    return s.options.lucky and not s.tried_luck and not s.level


@jit
def try_luck(s: State) -> None:
    """Afterwards every variable is assigned without a conflict, or nothing has changed."""
    s.tried_luck = s.simplifying = True
    for attempt in range(4):
        if _assigns_all(s, attempt & 1, attempt >= 2):
            s.stats.lucky += 1
            break
        backtrack(s, 0)
    s.simplifying = False


@jit
def _assigns_all(s: State, negated: int, backward: bool) -> bool:
    for step in range(1, len(s.externals)):
        known = s.externals[len(s.externals) - step if backward else step]
        if not known.imported or s.values[known.lit]:
            continue
        lit = known.lit ^ negated
        if s.interrupted or not (_holds(s, lit) or _holds(s, lit ^ 1)):
            return False
    return True


@inline
def _holds(s: State, lit: Lit) -> bool:
    """Decide it, and take that back if it gives a conflict."""
    open_level(s, lit)
    if propagate(s):
        backtrack(s, s.level - 1)
    return s.values[lit] > 0
