"""Shortens a clause by making its literals false one by one, and propagating (Luo et al. 2017).

Literals are taken most frequent first, and clauses in the order of those, so that each clause can
reuse the decisions made for the one before.
"""

from qsat.kernel.clause import LEARNED, NO_CLAUSE, NO_LITERAL, Clause, Lit, Ref
from qsat.kernel.database import (
    derive,
    discard,
    glue_of,
    implied_by,
    make_irredundant,
    mark_literals,
    watch_clause,
)
from qsat.kernel.learn.analyze import forget_analysis
from qsat.kernel.learn.tiers import update_tiers
from qsat.kernel.ranking import MAX_KEY
from qsat.kernel.search.propagate import propagate, propagate_root, propagate_without
from qsat.kernel.sharing.offer import offer
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack, open_level
from qsat.native import inline, jit

_TIER1, _TIER2, _TIER3, _IRREDUNDANT = range(4)
_SPENT_BY_END_OF = (0.3, 0.6, 0.7, 1.0)
_SORTED_LITERALS = 3


@jit
def vivify(s: State, budget: int) -> None:
    """What one group of clauses leaves of its share goes to the next."""
    update_tiers(s.focused_mode)
    start = s.stats.ticks
    for group in range(len(_SPENT_BY_END_OF)):
        limit = start + int(_SPENT_BY_END_OF[group] * budget)
        if not s.must_stop(limit):
            _schedule(s, group)
            _vivify_scheduled(s, limit)
    s.counts.release()
    s.candidates.release()


@inline
def _group_of(s: State, clause: Clause) -> int:
    if not clause.redundant:
        return _IRREDUNDANT
    if clause.glue <= s.focused_mode.tier1:
        return _TIER1
    return _TIER2 if clause.glue <= s.focused_mode.tier2 else _TIER3


@inline
def _is_left_to_others(s: State, clause: Clause) -> bool:
    """The solvers of one formula each take a part of its clauses, and share the results."""
    if clause.redundant or s.parts == 1:
        return False
    smallest = 2**32
    for lit in clause:
        smallest = min(smallest, s.names[lit >> 1])
    return smallest % s.parts != s.part


@jit
def _schedule(s: State, group: int) -> None:
    """Clauses not yet tried go first."""
    s.candidates.clear()
    s.counts.reset(len(s.values))
    for ref in s.clauses:
        clause = s.clause(ref)
        if not clause.garbage and len(clause) > 2 and _group_of(s, clause) == group:
            if _is_left_to_others(s, clause):
                continue
            s.candidates.add(0, ref)
            for lit in clause:
                s.counts[lit] += 1
    for rank in range(_SORTED_LITERALS - 1, -1, -1):
        for candidate in s.candidates:
            candidate.key = _nth_key(s, s.clause(candidate.item), rank)
        s.candidates.sort()
    for candidate in s.candidates:
        candidate.key = s.clause(candidate.item).vivified
    s.candidates.sort()


@inline
def _key(s: State, lit: Lit) -> int:
    """The more frequent the literal, the smaller."""
    return MAX_KEY - (min(s.counts[lit], 0xFFFF) << 16 | lit & 0xFFFF)


@inline
def _nth_key(s: State, clause: Clause, rank: int) -> int:
    first = second = third = MAX_KEY
    for lit in clause:
        key = _key(s, lit)
        first, second, third = (
            min(first, key),
            min(second, max(first, key)),
            min(third, max(second, key)),
        )
    return (first, second, third)[rank]


@jit
def _vivify_scheduled(s: State, limit: int) -> None:
    second_time = False
    for candidate in s.candidates:
        if s.must_stop(limit):
            if not second_time:
                break
            s.clause(candidate.item).vivified = False
            continue
        second_time = candidate.key != 0
        s.clause(candidate.item).vivified = True
        _vivify_clause(s, candidate.item)
    backtrack(s, 0)


@jit
def _vivify_clause(s: State, ref: Ref) -> None:
    variable = implied_by(s, ref)
    if variable:
        backtrack(s, s.assigned[variable].level - 1)
    if not _order_literals(s, s.clause(ref)):
        discard(s, s.clause(ref))
        return
    conflict, true, level = NO_CLAUSE, NO_LITERAL, 0
    for entry in s.ranking:
        lit = entry.item
        if s.values[lit] < 0 and s.level_of(lit) <= level:
            continue
        if level < s.level and s.frames[level + 1].decision == lit ^ 1:
            level += 1
            continue
        backtrack(s, level)
        if s.values[lit] > 0:
            true = lit
            break
        level += 1
        open_level(s, lit ^ 1)
        conflict = propagate_without(s, ref)
        if conflict:
            break
    if true:
        _conclude(s, ref, s.assigned[true >> 1].reason, true)
    elif conflict:
        _conclude(s, ref, conflict, NO_LITERAL)
        backtrack(s, level - 1)
    else:
        _conclude(s, ref, ref, NO_LITERAL)


@inline
def _order_literals(s: State, clause: Clause) -> bool:
    """Rank those not fixed at the root. Return False if one is true there."""
    s.ranking.clear()
    s.stats.ticks += 1
    for lit in clause:
        if not s.values[lit] or s.level_of(lit):
            s.ranking.add(_key(s, lit), lit)
        elif s.values[lit] > 0:
            return False
    s.ranking.sort()
    return True


@jit
def _conclude(s: State, ref: Ref, cause: Ref, true: Lit) -> None:
    """`cause` is false, or the reason of the clause's literal `true`."""
    clause = s.clause(ref)
    if cause != ref and _subsumes(s, s.clause(cause), clause):
        if not clause.redundant:
            make_irredundant(s, s.clause(cause))
        discard(s, clause)
        s.stats.subsumed += 1
        return
    needs_learned = _find_needed_decisions(s, cause, true)
    if len(s.learned) < len(clause):
        _replace(s, ref)
    elif cause != ref and (true != NO_LITERAL if clause.redundant else not needs_learned):
        if not clause.redundant:
            _promote_reasons(s, cause)
        discard(s, clause)
    elif not true and _last_literal_fails(s, ref):
        s.learned.pop()
        _replace(s, ref)
    forget_analysis(s)


@jit
def _promote_reasons(s: State, cause: Ref) -> None:
    """They imply a clause of the formula that goes, and some may be learned binary clauses."""
    if s.clause(cause).is_learned():
        make_irredundant(s, s.clause(cause))
    for variable in s.analyzed:
        reason = s.assigned[variable].reason
        if reason and s.clause(reason).is_learned():
            make_irredundant(s, s.clause(reason))


@inline
def _subsumes(s: State, small: Clause, large: Clause) -> bool:
    mark_literals(s, large, 1)
    missing = 0
    for lit in small:
        missing += not s.marks[lit] and s.level_of(lit) != 0
    mark_literals(s, large, 0)
    return missing == 0 and not small.garbage


@jit
def _find_needed_decisions(s: State, cause: Ref, true: Lit) -> bool:
    """Put their negations and `true` in `s.learned`, lowest level first.

    Return whether a redundant clause was needed as well. The caller forgets the analysis.
    """
    needs_learned = _analyze_reason(s, s.clause(cause), true >> 1)
    for variable in s.analyzed:
        reason = s.assigned[variable].reason
        if reason:
            needs_learned |= _analyze_reason(s, s.clause(reason), variable)
    s.learned.clear()
    for level in range(1, s.level + 1):
        decision = s.frames[level].decision
        if s.assigned[decision >> 1].analyzed:
            s.learned.push(decision ^ 1)
    if true:
        s.learned.push(true)
    return needs_learned


@inline
def _analyze_reason(s: State, reason: Clause, implied: int) -> bool:
    s.stats.ticks += 1
    for lit in reason:
        assigned = s.assigned[lit >> 1]
        if lit >> 1 != implied and assigned.level and not assigned.analyzed:
            assigned.analyzed = True
            s.analyzed.push(lit >> 1)
    return reason.redundant or reason.garbage


@jit
def _last_literal_fails(s: State, ref: Ref) -> bool:
    """With the others false, does the last literal give a conflict? Then it can go."""
    last = s.learned.last()
    backtrack(s, s.level_of(last) - 1)
    open_level(s, last)
    conflict = propagate(s)
    backtrack(s, s.level - 1)
    return conflict != NO_CLAUSE


@jit
def _replace(s: State, ref: Ref) -> None:
    """Put `s.learned` in the clause's place, and watch its two highest literals."""
    s.stats.vivified += 1
    learned, size = s.learned, len(s.learned)
    backtrack(s, s.level_of(learned[size - 2]) - 1 if size > 1 else 0)
    for index in range(size // 2):
        learned[index], learned[size - 1 - index] = learned[size - 1 - index], learned[index]
    shorter = derive(s, min(glue_of(s.clause(ref)), max(size - 1, 1)))
    if shorter:
        s.clause(shorter).vivified, s.clause(shorter).used = True, s.clause(ref).used
        watch_clause(s, shorter)
        s.clause(shorter).origin = LEARNED
        offer(s, learned.data, size, s.clause(shorter).glue or size - 1)
    discard(s, s.clause(ref))
    if not shorter:
        propagate_root(s)
