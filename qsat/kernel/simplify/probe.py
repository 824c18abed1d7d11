"""Failed literals: if propagating a literal gives a conflict, its negation is a unit.

Only the roots of the binary implication graph are tried, since they imply the rest.
"""

from qsat.kernel.clause import Lit
from qsat.kernel.learn.analyze import deduce, forget_analysis
from qsat.kernel.search.propagate import propagate, propagate_root
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack, learn_unit, open_level
from qsat.native import inline, jit


@jit
def probe(s: State, limit: int) -> None:
    """Go on from the literal at which the last round ran out."""
    for _ in range(len(s.values)):
        if s.must_stop(limit):
            return
        lit = s.next_probe = (s.next_probe + 1) % len(s.values)
        if s.names[lit >> 1] % s.parts != s.part:
            continue
        if not s.values[lit] and _is_in_binary(s, lit ^ 1) and not _is_in_binary(s, lit):
            while not s.values[lit] and _fails(s, lit) and propagate_root(s):
                pass


@inline
def _is_in_binary(s: State, lit: Lit) -> bool:
    for watch in s.watches[lit]:
        if watch.is_binary() and not s.values[watch.blocker()]:
            return True
    return False


@jit
def _fails(s: State, lit: Lit) -> bool:
    """If so, learn the negation of the conflict's first implication point."""
    open_level(s, lit)
    conflict = propagate(s)
    if conflict:
        deduce(s, conflict)
        forget_analysis(s)
    backtrack(s, 0)
    if conflict:
        s.stats.failed += 1
        learn_unit(s, s.learned[0])
    return conflict != 0
