"""Removes subsumed clauses, and strengthens by self-subsuming resolution (Eén and Biere 2005).

Clauses are taken shortest first. Each is checked against those before it, which are listed under
one literal only (Zhang 2005).
"""

from qsat.kernel.clause import NO_LITERAL, TRUE, Clause, Lit, Ref
from qsat.kernel.collect import clean, clear_watches
from qsat.kernel.database import discard, make_irredundant, mark_literals, push_watch, shorten
from qsat.kernel.state import State
from qsat.native import inline, jit

_LONGEST = 1000
_LONGEST_LIST = 1000
_SUBSUMED = TRUE ^ 1


@jit
def subsume(s: State, limit: int) -> None:
    """This leaves the watches to the caller to restore."""
    clear_watches(s)
    clean(s)
    s.candidates.clear()
    for ref in s.clauses:
        clause = s.clause(ref)
        if not clause.garbage and not clause.redundant and len(clause) <= _LONGEST:
            changed = 0
            for lit in clause:
                changed += s.pending[lit >> 1].subsume
            if changed >= 2:
                s.candidates.add(len(clause), ref)
    s.candidates.sort()
    for pending in s.pending:
        pending.subsume = False
    for candidate in s.candidates:
        if s.must_stop(limit):
            for lit in s.clause(candidate.item):
                s.pending[lit >> 1].subsume = True
        else:
            _try_clause(s, candidate.item)
    s.candidates.release()


@jit
def _try_clause(s: State, ref: Ref) -> None:
    clause = s.clause(ref)
    while not clause.garbage:
        mark_literals(s, clause, 1)
        finding = _search(s, clause)
        mark_literals(s, clause, 0)
        if not finding:
            _list_under_rarest(s, ref)
            return
        if finding == _SUBSUMED:
            s.stats.subsumed += 1
            discard(s, clause)
            return
        s.stats.strengthened += 1
        s.learned.clear()
        for lit in clause:
            if lit != finding:
                s.learned.push(lit)
        shorten(s, clause)


@inline
def _search(s: State, clause: Clause) -> Lit:
    """_SUBSUMED, or a literal that the marked clause can do without, or NO_LITERAL."""
    for lit in clause:
        for negated in range(2):
            listed = s.watches[lit ^ negated]
            s.stats.ticks += 1 + len(listed) // 4
            for entry in listed:
                if not s.marks[entry.blocker()] | s.marks[entry.blocker() ^ 1]:
                    continue
                smaller = s.clause(entry.ref)
                finding = _compare(s, smaller)
                if finding == _SUBSUMED and smaller.is_learned() and not clause.is_learned():
                    make_irredundant(s, smaller)
                if finding:
                    return finding
    return NO_LITERAL


@inline
def _compare(s: State, smaller: Clause) -> Lit:
    s.stats.ticks += 1
    finding = _SUBSUMED
    for lit in smaller:
        if not s.marks[lit]:
            if finding != _SUBSUMED or not s.marks[lit ^ 1]:
                return NO_LITERAL
            finding = lit ^ 1
    return finding


@inline
def _list_under_rarest(s: State, ref: Ref) -> None:
    clause = s.clause(ref)
    rarest = clause[0]
    for lit in clause:
        if len(s.watches[lit]) < len(s.watches[rarest]):
            rarest = lit
    if len(s.watches[rarest]) < _LONGEST_LIST:
        last = clause[len(clause) - 1]
        push_watch(s, rarest, clause[0] if rarest == last else last, False, ref)
