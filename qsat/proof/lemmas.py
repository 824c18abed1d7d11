"""Checks one lemma against the clauses that are present, and marks those that it needs."""

from qsat.native import Vector, export, inline, jit, u32
from qsat.proof.checker import FIRST_CLAUSE, NO_CLAUSE, Checker, Clause
from qsat.proof.propagate import assign, propagate, undo, unwatch, watch
from qsat.proof.trace import CANDIDATE, HINT, NO_CANDIDATE, UNIT_HINT, note


@jit
def holds(c: Checker, lemma: Clause) -> bool:
    """Whether it is RUP or RAT."""
    c.checked_lemmas += 1
    return _is_implied(c, lemma, NO_CLAUSE) or _is_rat(c, lemma)


@jit
def _is_implied(c: Checker, lemma: Clause, candidate: int) -> bool:
    """Whether propagation refutes the negation of the lemma, or of its resolvent with another."""
    true = _assume_false(c, lemma, 0)
    if candidate and not true:
        true = _assume_false(c, c.clause(candidate), lemma.pivot ^ 1)
    conflict = NO_CLAUSE if true else propagate(c, c.fixed)
    if conflict:
        explain(c, conflict)
    elif true and c.variables[true >> 1].position < c.fixed and not c.variables[true >> 1].seen:
        _use_unit(c, true)
    _forget(c, lemma)
    if candidate:
        _forget(c, c.clause(candidate))
    undo(c, c.fixed)
    return bool(true or conflict)


@jit
def _assume_false(c: Checker, clause: Clause, but: int) -> int:
    """Return a literal that is true already, or 0. The others count as explained."""
    for lit in clause:
        if lit == but:
            continue
        if c.values[lit] > 0:
            return lit
        c.variables[lit >> 1].seen = True
        if not c.values[lit]:
            assign(c, lit ^ 1, NO_CLAUSE)
    return 0


@inline
def _forget(c: Checker, clause: Clause) -> None:
    for lit in clause:
        c.variables[lit >> 1].seen = False


@jit
def _is_rat(c: Checker, lemma: Clause) -> bool:
    if not len(lemma) or c.values[lemma.pivot]:
        return False
    if not c.occurrences:
        _list_candidates(c)
    c.rat_lemmas += 1
    candidates = c.occurrences[lemma.pivot ^ 1]
    _keep_present(c, candidates)
    _sort_falling(candidates)  # LRAT wants rising ids, and the trace is read from its end.
    for ref in candidates:
        if not _is_implied(c, lemma, ref):
            return False
        note(c, CANDIDATE, ref)
    if not candidates:
        note(c, NO_CANDIDATE, 0)
    return True


@inline
def _keep_present(c: Checker, refs: Vector[u32]) -> None:
    """A candidate that is absent has been undone or deleted, and does not come back."""
    kept = 0
    for ref in refs:
        if c.clause(ref).present:
            refs[kept] = ref
            kept += 1
    refs.truncate(kept)


@jit
def _sort_falling(refs: Vector[u32]) -> None:
    """Shellsort."""
    gap = len(refs)
    while gap > 1:
        gap = gap // 3 + 1
        for index in range(gap, len(refs)):
            ref, place = refs[index], index
            while place >= gap and refs[place - gap] < ref:
                refs[place] = refs[place - gap]
                place -= gap
            refs[place] = ref


@jit
def _list_candidates(c: Checker) -> None:
    """Backwards, clauses that are not needed may be taken as deleted, so they are none."""
    c.occurrences.resize(len(c.values))
    ref = FIRST_CLAUSE
    while ref < len(c.arena):
        clause = c.clause(ref)
        if clause.present and (clause.needed or c.forwards):
            list_candidate(c, ref)
        ref += clause.words()


@jit
def list_candidate(c: Checker, ref: int) -> None:
    """A full list first drops those that have gone."""
    if not c.occurrences:
        return
    for lit in c.clause(ref):
        refs = c.occurrences[lit]
        if len(refs) == refs.capacity:
            _keep_present(c, refs)
            refs.reserve(3 * len(refs) // 2)
        refs.push(ref)


@jit
def explain(c: Checker, conflict: int) -> None:
    """Mark all that has made this clause false. It is noted in the reverse order of its use."""
    unexplained, position = _use_clause(c, conflict), len(c.trail)
    while unexplained:
        position -= 1
        variable = c.variables[c.trail[position] >> 1]
        if variable.seen and variable.reason:
            unexplained += _use_clause(c, variable.reason) - 1
    for lit in c.analyzed:
        c.variables[lit >> 1].seen = False
        if c.variables[lit >> 1].position < c.fixed:
            _use_unit(c, lit ^ 1)
    c.analyzed.clear()


@jit
def _use_clause(c: Checker, ref: int) -> int:
    """Return how many of its literals are yet to be explained by their reasons."""
    clause, new = c.clause(ref), 0
    note(c, HINT, ref)
    if not clause.needed:
        unwatch(c, ref)
        clause.needed = True
        watch(c, ref)
        if not c.forwards:
            list_candidate(c, ref)
    for lit in clause:
        variable = c.variables[lit >> 1]
        if not variable.seen:
            variable.seen = True
            c.analyzed.push(lit)
            new += variable.position >= c.fixed
    return new


@inline
def _use_unit(c: Checker, lit: int) -> None:
    c.variables[lit >> 1].needed = True
    note(c, UNIT_HINT, lit)


@export
def failed_line(c: Checker) -> int:
    return c.lines_read - (c.lines_read - c.steps[c.done].line & 2**32 - 1)
