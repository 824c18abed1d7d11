"""Bounded variable addition (Manthey, Heule and Biere 2012).

Where the formula has the clause `f | R` for each of some literals f (the factors) and each of some
rests R (the rows), a new variable x lets `x | f` and `-x | R` say the same with fewer clauses.
"""

from qsat.kernel.clause import NO_LITERAL, Clause, Lit
from qsat.kernel.collect import list_irredundant, list_occurrences, restore_watches
from qsat.kernel.database import IRREDUNDANT, derive, discard, mark_literals
from qsat.kernel.search.vmtf import move_to_back, restamp
from qsat.kernel.state import State
from qsat.kernel.variables import fresh_variable
from qsat.kernel.workspaces import Factoring
from qsat.native import inline, jit

_LONGEST = 5


@jit
def factor(s: State, limit: int) -> None:
    list_irredundant(s, _LONGEST)
    s.counts.reset(len(s.values))
    s.schedule.admit(len(s.values))
    for lit in range(len(s.values)):
        if s.pending[lit >> 1].factor:
            _schedule(s, lit)
    while s.schedule and not s.must_stop(limit):
        lit = s.schedule.pop()
        s.pending[lit >> 1].factor = False
        if _find_factors(s, s.factoring, lit, limit) > s.elimination_bound:
            _replace(s, s.factoring)
    s.schedule.release()
    s.counts.release()
    restamp(s)
    restore_watches(s)


@jit
def _schedule(s: State, lit: Lit) -> None:
    if len(s.watches[lit]) > 2:
        s.schedule.set_score(lit, len(s.watches[lit]))
        s.schedule.push(lit)


@inline
def _saving(factors: int, rows: int) -> int:
    return factors * rows - factors - rows


@jit
def _find_factors(s: State, work: Factoring, first: Lit, limit: int) -> int:
    """Add factors, each time the one that keeps most rows, while that saves more clauses.

    A row is a clause of `first`. It is still in if its depth is the number of factors.
    """
    work.factors.clear()
    work.factors.push(first)
    work.rows.clear()
    work.depths.clear()
    work.matches.clear()
    for entry in s.watches[first]:
        if not s.clause(entry.ref).garbage and not s.must_stop(limit):
            work.rows.push(entry.ref)
            work.depths.push(1)
            _list_matches(s, work, len(work.rows) - 1)
    work.chosen.clear()
    saving = -1
    while work.matches:
        lit = _most_matched(s, work)
        with_it = _saving(len(work.factors) + 1, _count_matches(work, lit))
        if with_it <= saving:
            break
        saving = with_it
        _add_factor(work, lit)
    return saving


@jit
def _list_matches(s: State, work: Factoring, row: int) -> None:
    """Find the clauses that differ from the row's in the first factor alone."""
    clause, first = s.clause(work.rows[row]), work.factors[0]
    rarest = clause[1] if clause[0] == first else clause[0]
    for lit in clause:
        if lit != first and len(s.watches[lit]) < len(s.watches[rarest]):
            rarest = lit
    mark_literals(s, clause, 1)
    start = len(work.matches)
    s.stats.ticks += 1 + len(s.watches[rarest])
    for entry in s.watches[rarest]:
        if entry.is_binary() != (len(clause) == 2):
            continue
        lit = _lone_difference(s, s.clause(entry.ref), len(clause), first)
        if lit and lit != first ^ 1 and not s.counts[lit]:
            s.counts[lit] = 1
            match = work.matches.push_blank()
            match.lit, match.row, match.ref = lit, row, entry.ref
    for index in range(start, len(work.matches)):
        s.counts[work.matches[index].lit] = 0
    mark_literals(s, clause, 0)


@inline
def _lone_difference(s: State, other: Clause, size: int, first: Lit) -> Lit:
    if len(other) != size or other.garbage:
        return NO_LITERAL
    difference = NO_LITERAL
    for lit in other:
        if lit == first or (difference and not s.marks[lit]):
            return NO_LITERAL
        if not s.marks[lit]:
            difference = lit
    return difference


@jit
def _most_matched(s: State, work: Factoring) -> Lit:
    """Ties go to the literal nearest the first factor: encoders number related variables so."""
    s.stats.ticks += 1 + len(work.matches) // 4
    best, first = NO_LITERAL, work.factors[0]
    for match in work.matches:
        s.counts[match.lit] += 1
    for match in work.matches:
        lead = s.counts[match.lit] - s.counts[best]
        if lead > 0 or (lead == 0 and abs(match.lit - first) < abs(best - first)):
            best = match.lit
    for match in work.matches:
        s.counts[match.lit] = 0
    return best


@jit
def _count_matches(work: Factoring, lit: Lit) -> int:
    count = 0
    for match in work.matches:
        count += match.lit == lit
    return count


@jit
def _add_factor(work: Factoring, lit: Lit) -> None:
    """Keep only the matches of the rows that have this factor too."""
    work.factors.push(lit)
    for match in work.matches:
        if match.lit == lit:
            work.depths[match.row] += 1
            work.chosen.push(match)
    kept = 0
    for match in work.matches:
        work.matches[kept] = match
        kept += match.lit != lit and work.depths[match.row] == len(work.factors)
    work.matches.truncate(kept)


@jit
def _replace(s: State, work: Factoring) -> None:
    """Each new clause starts with the new variable, on which it is a RAT."""
    s.stats.factored += 1
    fresh = fresh_variable(s)
    move_to_back(s, fresh >> 1)
    s.counts.resize(len(s.values))
    s.schedule.admit(len(s.values))
    for lit in work.factors:
        s.learned.clear()
        s.learned.push(fresh)
        s.learned.push(lit)
        list_occurrences(s, derive(s, IRREDUNDANT))
    for row in range(len(work.rows)):
        if work.depths[row] == len(work.factors):
            s.learned.clear()
            s.learned.push(fresh ^ 1)
            for lit in s.clause(work.rows[row]):
                if lit != work.factors[0]:
                    s.learned.push(lit)
            list_occurrences(s, derive(s, IRREDUNDANT))
    for row in range(len(work.rows)):
        if work.depths[row] == len(work.factors):
            discard(s, s.clause(work.rows[row]))
    for match in work.chosen:
        if work.depths[match.row] == len(work.factors):
            discard(s, s.clause(match.ref))
    for lit in work.factors:
        _drop_garbage(s, lit)
        _schedule(s, lit)
    _schedule(s, fresh)
    _schedule(s, fresh ^ 1)


@jit
def _drop_garbage(s: State, lit: Lit) -> None:
    entries, kept = s.watches[lit], 0
    s.stats.ticks += len(entries)
    for entry in entries:
        entries[kept] = entry
        kept += not s.clause(entry.ref).garbage
    entries.truncate(kept)
