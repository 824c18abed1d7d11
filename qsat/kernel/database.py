"""Adding, watching, shortening and discarding clauses."""

from qsat.kernel.clause import HEADER_WORDS, JUST_USED, MAX_GLUE, NO_CLAUSE, Clause, Lit, Ref
from qsat.kernel.drat import log_deletion, log_lemma
from qsat.kernel.state import State
from qsat.kernel.trail import learn_unit, refute
from qsat.native import inline, jit

IRREDUNDANT = -1
"""In place of a glue: the clause belongs to the formula."""
_AHEAD = 6
_OVERHEAD_WORDS = HEADER_WORDS + 5
"""A clause also has two watches, and a place in `s.clauses`."""


@jit
def store(s: State, glue: int) -> Ref:
    """Copy `s.learned` into the arena. It is neither logged nor watched."""
    ref, size = len(s.arena), len(s.learned)
    assert size >= 2
    s.arena.resize(ref + HEADER_WORDS + size)
    s.clauses.push(ref)
    clause = s.clause(ref)
    clause.size, clause.searched = size, 2
    clause.literals().copy_from(s.learned.data, size)
    if glue != IRREDUNDANT:
        clause.redundant, clause.glue, clause.used = True, min(glue, MAX_GLUE), JUST_USED
    _admit(s, clause)
    return ref


@jit
def derive(s: State, glue: int) -> Ref:
    """Log `s.learned` and store it. An empty or unit clause, at the root only, gives NO_CLAUSE."""
    if len(s.learned) >= 2:
        log_lemma(s, s.learned)
        return store(s, glue)
    if s.learned:
        learn_unit(s, s.learned[0])
    else:
        refute(s)
    return NO_CLAUSE


@jit
def make_irredundant(s: State, clause: Clause) -> None:
    """Promote a clause that takes the place of one of the formula."""
    _count(s, clause, -1)
    clause.redundant, clause.glue = False, 0
    _admit(s, clause)


@jit
def _admit(s: State, clause: Clause) -> None:
    """Count a new or changed clause. A learned binary one takes part in simplification."""
    if clause.redundant and len(clause) == 2:
        clause.redundant, clause.glue = False, 1
    _count(s, clause, 1)
    if not clause.redundant:
        for lit in clause:
            s.pending[lit >> 1].subsume = s.pending[lit >> 1].factor = True


@inline
def _count(s: State, clause: Clause, change: int) -> None:
    if clause.is_learned():
        s.redundant += change
        s.learned_binaries += change * (len(clause) == 2)
        s.learned_bytes += change * 4 * (_OVERHEAD_WORDS + len(clause))
    else:
        s.irredundant += change


@jit
def discard(s: State, clause: Clause) -> None:
    """Mark as garbage. It is no reason, and if binary it is satisfied or soon unwatched."""
    if clause.garbage:
        return
    log_deletion(s, clause)
    clause.garbage = True
    _count(s, clause, -1)
    if not clause.redundant:
        for lit in clause:
            s.pending[lit >> 1].eliminate = True


@jit
def shorten(s: State, clause: Clause) -> None:
    """Overwrite an unwatched clause with `s.learned`, which implies it and is no longer."""
    if len(s.learned) < 2:
        derive(s, IRREDUNDANT)
        discard(s, clause)
        return
    log_lemma(s, s.learned)
    log_deletion(s, clause)
    if not clause.redundant:
        for lit in clause:
            s.pending[lit >> 1].eliminate = True
    _count(s, clause, -1)
    clause.size, clause.searched = len(s.learned), 2
    clause.literals().copy_from(s.learned.data, len(s.learned))
    clause.glue = min(clause.glue, len(clause) - 1)
    _admit(s, clause)


@inline
def glue_of(clause: Clause) -> int:
    """What to store a clause with that takes the place of this one."""
    return clause.glue if clause.redundant else IRREDUNDANT


@inline
def is_satisfied(s: State, clause: Clause) -> bool:
    for lit in clause:
        if s.values[lit] > 0:
            return True
    return False


@inline
def implied_by(s: State, ref: Ref) -> int:
    """The variable whose reason this clause is, or 0."""
    clause = s.clause(ref)
    lit = clause[0] if s.values[clause[0]] > 0 else clause[1]
    return lit >> 1 if s.values[lit] > 0 and s.assigned[lit >> 1].reason == ref else 0


@inline
def push_watch(s: State, lit: Lit, blocker: Lit, binary: bool, ref: Ref) -> None:
    watch = s.watches[lit].push_blank()
    watch.set_blocker(blocker, binary)
    watch.ref = ref


@jit
def watch_clause(s: State, ref: Ref) -> None:
    clause = s.clause(ref)
    push_watch(s, clause[0], clause[1], len(clause) == 2, ref)
    push_watch(s, clause[1], clause[0], len(clause) == 2, ref)


@inline
def prefetch_lists(s: State, number: int, literals: int) -> None:
    """For a pass that is at clause `number`, and lists each clause under its first literals.

    In a large formula every list is a cache miss to find and another to write. This overlaps them.
    """
    if number + 2 * _AHEAD >= len(s.clauses):
        return
    far, near = s.clause(s.clauses[number + 2 * _AHEAD]), s.clause(s.clauses[number + _AHEAD])
    for index in range(min(len(far), literals)):
        s.watches.data.plus(far[index]).prefetch()
    for index in range(min(len(near), literals)):
        s.watches[near[index]].data.prefetch()


@inline
def mark_literals(s: State, clause: Clause, mark: int) -> None:
    for lit in clause:
        s.marks[lit] = mark
