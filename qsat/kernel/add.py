"""Takes in clauses from outside, and brings back those that simplification removed."""

from qsat.kernel.clause import Ref
from qsat.kernel.collect import restore_watches
from qsat.kernel.database import IRREDUNDANT, derive, store, watch_clause
from qsat.kernel.drat import BORROW, DELETE, SHARED_PROOF, log_externals
from qsat.kernel.state import State
from qsat.kernel.variables import internal, is_eliminated, map_assumptions, unaliased
from qsat.native import Pointer, i32, inline, jit


@jit
def add_clause(s: State, externals: Pointer[i32], size: int) -> None:
    """At the root, add a clause to the formula. None of it is eliminated."""
    assert s.level == 0
    if translate(s, externals):
        ref = store_translated(s, externals, size, IRREDUNDANT, s.borrowing)
        if ref:
            watch_clause(s, ref)


@inline
def translate(s: State, externals: Pointer[i32]) -> bool:
    """Put in `s.learned` what the root leaves of a clause. Return whether it is of any use."""
    s.learned.clear()
    index, satisfied = 0, False
    while externals[index]:
        lit = internal(s, externals[index])
        fixed = s.values[lit] if s.values[lit] and not s.level_of(lit) else 0
        satisfied |= fixed > 0 or s.marks[lit ^ 1] != 0
        if not fixed and not s.marks[lit]:
            s.marks[lit] = 1
            s.learned.push(lit)
        index += 1
    for lit in s.learned:
        s.marks[lit] = 0
    return not satisfied and not s.inconsistent


@inline
def store_translated(
    s: State, externals: Pointer[i32], size: int, glue: int, borrowed: bool
) -> Ref:
    """A clause that `translate` has changed is a lemma. A `borrowed` one is another solver's."""
    unchanged = len(s.learned) == size >= 2
    for index in range(size):
        unchanged &= not s.externals[abs(externals[index])].alias
    borrowed &= s.proof_format == SHARED_PROOF
    if borrowed:
        log_externals(s.proof, BORROW, externals, size)
    if unchanged:
        return store(s, glue)
    ref = derive(s, glue)
    if borrowed:
        log_externals(s.proof, DELETE, externals, size)
    return ref


@inline
def clause_size(externals: Pointer[i32]) -> int:
    size = 0
    while externals[size]:
        size += 1
    return size


@jit
def any_eliminated(s: State, externals: Pointer[i32], size: int) -> bool:
    for index in range(size):
        if is_eliminated(s, externals[index]):
            return True
    return False


@jit
def all_known(s: State, externals: Pointer[i32], size: int) -> bool:
    for index in range(size):
        if abs(externals[index]) >= len(s.externals):
            return False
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
            externals = s.witnesses.data.plus(start)
            add_clause(s, externals, clause_size(externals))
    s.witnesses.clear()
    map_assumptions(s)
