"""Takes in clauses from outside, and brings back those that simplification removed."""

from qsat.kernel.collect import restore_watches
from qsat.kernel.database import IRREDUNDANT, derive, store, watch_clause
from qsat.kernel.state import State
from qsat.kernel.variables import internal, is_eliminated, map_assumptions, unaliased
from qsat.native import Pointer, i32, jit


@jit
def add_clause(s: State, externals: Pointer[i32], glue: int) -> bool:
    """At the root, add the clause that ends at the first 0. None of it is eliminated.

    Return whether it is stored as it came.
    """
    assert s.level == 0
    s.learned.clear()
    size, satisfied, renamed = 0, False, False
    while externals[size]:
        lit = internal(s, externals[size])
        satisfied |= s.values[lit] > 0 or s.marks[lit ^ 1] != 0
        renamed |= s.external(lit) != externals[size]
        if not s.values[lit] and not s.marks[lit]:
            s.marks[lit] = 1
            s.learned.push(lit)
        size += 1
    for lit in s.learned:
        s.marks[lit] = 0
    if satisfied or s.inconsistent:
        return False
    unchanged = len(s.learned) == size >= 2 and not renamed
    ref = store(s, glue) if unchanged else derive(s, glue)
    if ref:
        watch_clause(s, ref)
    return unchanged


@jit
def any_eliminated(s: State, externals: Pointer[i32], size: int) -> bool:
    for index in range(size):
        if is_eliminated(s, externals[index]):
            return True
    return False


@jit
def all_known(s: State, externals: Pointer[i32], size: int) -> bool:
    for index in range(size):
        if not s.externals[abs(unaliased(s, externals[index]))].imported:
            return False
    return True


@jit
def restore_removed(s: State) -> None:
    """Undo all elimination and substitution, since the user has named an eliminated variable."""
    s.stats.restored += 1
    restore_watches(s)
    for known in s.externals:
        known.eliminated, known.alias = False, 0
    for start in range(len(s.witnesses)):
        if start == 0 or not s.witnesses[start - 1]:
            add_clause(s, s.witnesses.data.plus(start), IRREDUNDANT)
    s.witnesses.clear()
    map_assumptions(s)
