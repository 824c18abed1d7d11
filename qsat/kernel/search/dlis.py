"""DLIS (Marques-Silva 1999): decide the literal that is in most clauses not yet satisfied.

It counts afresh for every decision, which is its known cost. It is here to be compared with.
"""

from qsat.kernel.clause import NO_LITERAL, Lit
from qsat.kernel.database import is_satisfied
from qsat.kernel.state import State
from qsat.native import jit


@jit
def most_frequent_literal(s: State) -> Lit:
    """NO_LITERAL if the formula's clauses are all satisfied."""
    s.counts.reset(len(s.values))
    s.stats.ticks += len(s.clauses)
    best = NO_LITERAL
    for ref in s.clauses:
        clause = s.clause(ref)
        if not clause.redundant and not clause.garbage and not is_satisfied(s, clause):
            for lit in clause:
                s.counts[lit] += not s.values[lit]
                best = lit if s.counts[lit] > s.counts[best] else best
    return best
