"""Puts a formula that another solver has simplified in the place of this solver's own.

Scores, phases and schedules stay, and so do the learned clauses over the variables that are left.
The other solver has the clauses that turn a model into one of the original formula.
"""

from qsat.kernel.clause import GIVEN
from qsat.kernel.collect import clear_watches, restore_watches
from qsat.kernel.database import discard
from qsat.kernel.search.propagate import propagate_root
from qsat.kernel.sharing.receive import import_waiting
from qsat.kernel.simplify.compact import compact, wants_compact
from qsat.kernel.simplify.substitute import substitute
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack
from qsat.kernel.variables import remove_variable, unaliased
from qsat.native import Span, i32, jit


@jit
def make_room_for(s: State, literals: Span[i32]) -> None:
    """Afterwards the solver has learned clauses only, and `literals` are yet to be added."""
    s.assumptions.clear()
    s.assumed.clear()
    backtrack(s, 0)
    import_waiting(s)
    if not propagate_root(s):
        return
    if s.options.substitute:
        substitute(s)  # A learned clause then outlives a variable whose equal is left.
    clear_watches(s)
    _discard_irredundant(s)
    _remove_absent_variables(s, literals)
    restore_watches(s)
    if wants_compact(s):
        compact(s)
    s.borrowing = True


@jit
def _discard_irredundant(s: State) -> None:
    """Learned binary clauses come back as imports, unless the new formula has them too."""
    for ref in s.clauses:
        clause = s.clause(ref)
        if clause.garbage or clause.redundant:
            continue
        if len(clause) == 2 and clause.origin != GIVEN:
            for number in (1, s.external(clause[0]), s.external(clause[1]), 0):
                s.imports.push(number)
        discard(s, clause)


@jit
def _remove_absent_variables(s: State, literals: Span[i32]) -> None:
    for external in literals:
        known = s.externals[abs(unaliased(s, external))]
        if known.imported:
            s.marks[known.lit & ~1] = 1
    for variable in range(len(s.assigned)):
        if not s.marks[2 * variable] and not s.values[2 * variable]:
            remove_variable(s, variable)
        s.marks[2 * variable] = 0
