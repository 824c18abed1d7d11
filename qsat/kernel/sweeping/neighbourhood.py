"""Gives the small solver the clauses around a variable, from full occurrence lists."""

from qsat.kernel.clause import FALSE, TRUE, Clause, Lit
from qsat.kernel.simplify.classes import representative
from qsat.kernel.state import State
from qsat.kernel.sweeping.subsolver import add, clear, inner_literal
from qsat.native import inline, jit

_VARIABLES_PER_DEPTH = 32
_MOST_AT_CENTRE, _MOST_ELSEWHERE = 512, 32
"""Occurrences of one literal."""


@jit
def load_neighbourhood(s: State, centre: int, depth: int) -> None:
    """Breadth first. Once there are enough variables, only clauses among those are taken."""
    sub, taken = s.subsolver, s.stack
    clear(sub, len(s.assigned))
    inner_literal(sub, 2 * centre)
    taken.clear()
    done = 1
    for distance in range(depth):
        first, done = done, len(sub.variables)
        for number in range(first, done):
            for negated in range(2):
                entries = s.watches[2 * sub.variables[number].outer + negated]
                if len(entries) > (_MOST_ELSEWHERE if distance else _MOST_AT_CENTRE):
                    continue
                s.stats.ticks += 1 + len(entries)
                for entry in entries:
                    full = distance > 0 and len(sub.variables) > _VARIABLES_PER_DEPTH * depth
                    clause = s.clause(entry.ref)
                    if not clause.garbage and _translate(s, clause, full):
                        add(sub, s.learned, 0)
                        clause.garbage = True  # For the moment, so that it is taken once.
                        taken.push(entry.ref)
    for ref in taken:
        s.clause(ref).garbage = False


@inline
def current(s: State, lit: Lit) -> Lit:
    """What stands for a literal after all that sweeping has found."""
    lit = representative(s.classes, lit)
    return lit if not s.values[lit] else TRUE if s.values[lit] > 0 else FALSE


@inline
def _translate(s: State, clause: Clause, full: bool) -> bool:
    """Put the clause in `s.learned`, and return whether it is wanted."""
    s.learned.clear()
    for old in clause:
        lit = current(s, old)
        if lit == TRUE or (full and lit != FALSE and not s.subsolver.inner[lit >> 1]):
            return False
        s.learned.push(lit)
    return True
