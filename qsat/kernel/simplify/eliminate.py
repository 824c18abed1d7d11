"""Bounded variable elimination (Eén and Biere 2005): replaces a variable's clauses by resolvents.

At first the formula may not grow by it. Whenever nothing more can go, the bound is raised.
"""

from qsat.kernel.clause import NO_LITERAL, Clause, Lit
from qsat.kernel.collect import list_irredundant, list_occurrences, restore_watches
from qsat.kernel.database import IRREDUNDANT, derive, discard, is_satisfied, mark_literals
from qsat.kernel.simplify.definitions import find_definition
from qsat.kernel.simplify.subsume import subsume
from qsat.kernel.state import State
from qsat.kernel.variables import remove_variable
from qsat.kernel.witness import keep_with_witness
from qsat.native import inline, jit

_ROUNDS = 2
_LAST_BOUND = 16
_MOST_OCCURRENCES = 2000
_LONGEST_RESOLVENT = 100
_ANY_LENGTH = 2**32


@jit
def subsume_and_eliminate(s: State, subsume_budget: int, eliminate_budget: int) -> None:
    """Each makes work for the other. The budgets are for one round."""
    for _ in range(_ROUNDS):
        if s.options.subsume and not s.interrupted:
            subsume(s, s.stats.ticks + subsume_budget)
        if not s.options.eliminate or s.inconsistent or s.interrupted:
            break
        limit, before = s.stats.ticks + eliminate_budget, s.stats.eliminated
        _eliminate_pending(s, limit)
        if s.must_stop(limit):
            break
        if s.stats.eliminated == before:
            _raise_bound(s)
            break
    restore_watches(s)


@jit
def _raise_bound(s: State) -> None:
    if s.elimination_bound < _LAST_BOUND:
        s.elimination_bound = max(1, 2 * s.elimination_bound)
        for pending in s.pending:
            pending.eliminate = True


@jit
def _eliminate_pending(s: State, limit: int) -> None:
    list_irredundant(s, _ANY_LENGTH)
    s.counts.reset(len(s.values))
    for lit in range(len(s.values)):
        s.counts[lit] = len(s.watches[lit])
    for lit in s.assumed:
        s.counts[lit] += _MOST_OCCURRENCES + 1  # So that it stays.
    s.schedule.admit(len(s.assigned))
    for variable in range(len(s.assigned)):
        _reschedule(s, variable)
    while s.schedule and not s.must_stop(limit):
        variable = s.schedule.pop()
        s.pending[variable].eliminate = False
        if not s.values[2 * variable] and _resolve_all(s, 2 * variable):
            _eliminate(s, variable)
    s.schedule.release()
    s.counts.release()


@jit
def _reschedule(s: State, variable: int) -> None:
    """Those with the fewest pairs to resolve go first."""
    if s.pending[variable].eliminate and not s.values[2 * variable]:
        positive, negative = s.counts[2 * variable], s.counts[2 * variable + 1]
        s.schedule.set_score(variable, -float(positive * negative + positive + negative))
        s.schedule.push(variable)


@jit
def _resolve_all(s: State, lit: Lit) -> bool:
    """Collect the resolvents. Return False as soon as they prove too many or too long."""
    if s.counts[lit] + s.counts[lit ^ 1] > _MOST_OCCURRENCES:
        return False
    _drop_gone(s, lit)
    _drop_gone(s, lit ^ 1)
    positive, negative, work = s.watches[lit], s.watches[lit ^ 1], s.eliminator
    allowed = len(positive) + len(negative) + s.elimination_bound
    defined = s.options.gates and len(positive) * len(negative) > 1 and find_definition(s, lit)
    work.resolvents.clear()
    for index in range(len(positive)):
        clause = s.clause(positive[index].ref)
        partners = work.negative if defined and index >= work.positive else len(negative)
        mark_literals(s, clause, 1)
        for partner in range(partners):
            size = _resolve(s, clause, s.clause(negative[partner].ref), lit)
            allowed = -1 if size > _LONGEST_RESOLVENT else allowed - (size >= 0)
            if allowed < 0:
                break
        mark_literals(s, clause, 0)
        if allowed < 0:
            return False
    s.stats.gates += defined
    s.stats.definitions += defined and work.by_solver
    return True


@jit
def _drop_gone(s: State, lit: Lit) -> None:
    """Take discarded and satisfied clauses off the literal's list."""
    entries, kept = s.watches[lit], 0
    s.stats.ticks += 1 + len(entries)
    for entry in entries:
        clause = s.clause(entry.ref)
        if not clause.garbage and is_satisfied(s, clause):
            _remove_clause(s, clause)
        entries[kept] = entry
        kept += not clause.garbage
    entries.truncate(kept)


@inline
def _resolve(s: State, marked: Clause, other: Clause, pivot: Lit) -> int:
    """Add one resolvent and return its size, or -1 if it is a tautology."""
    s.stats.ticks += 1
    resolvents = s.eliminator.resolvents
    start = len(resolvents)
    for lit in other:
        if lit == pivot ^ 1 or s.marks[lit] or s.values[lit]:
            continue
        if s.marks[lit ^ 1]:
            resolvents.truncate(start)
            return -1
        resolvents.push(lit)
    for lit in marked:
        if lit != pivot and not s.values[lit]:
            resolvents.push(lit)
    resolvents.push(NO_LITERAL)
    return len(resolvents) - start - 1


@jit
def _eliminate(s: State, variable: int) -> None:
    s.stats.eliminated += 1
    s.learned.clear()
    for lit in s.eliminator.resolvents:
        if lit:
            s.learned.push(lit)
            continue
        ref = derive(s, IRREDUNDANT)
        if ref:
            list_occurrences(s, ref)
            for other in s.learned:
                s.counts[other] += 1
                _reschedule(s, other >> 1)
        s.learned.clear()
    s.externals[s.names[variable]].eliminated = True
    remove_variable(s, variable)
    for lit in range(2 * variable, 2 * variable + 2):
        for entry in s.watches[lit]:
            clause = s.clause(entry.ref)
            keep_with_witness(s, lit, clause.literals(), len(clause))
            _remove_clause(s, clause)
        s.watches[lit].release()


@jit
def _remove_clause(s: State, clause: Clause) -> None:
    s.stats.ticks += len(clause)
    discard(s, clause)
    for lit in clause:
        s.counts[lit] -= 1
        _reschedule(s, lit >> 1)
