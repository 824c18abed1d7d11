"""The checker's way back: it undoes each line, and checks the lemmas that turn out to be needed."""

from qsat.native import Vector, export, inline, jit, u32
from qsat.proof.checker import NO_CLAUSE, Checker, Clause
from qsat.proof.forward import is_reason
from qsat.proof.propagate import assign, propagate, undo, unwatch, watch
from qsat.proof.trace import CANDIDATE, EMPTY, HINT, LEMMA, NO_CANDIDATE, UNIT, UNIT_HINT, note


@export
def turn_back(c: Checker) -> None:
    """After a conflict."""
    c.by_hash.release()
    _explain(c, c.conflict)
    note(c, EMPTY, 0)


@export
def check_steps(c: Checker, count: int) -> bool:
    """Undo up to so many. If a lemma does not follow, return False: it is step `done`."""
    for _ in range(min(count, c.done)):
        c.done -= 1
        ref = c.steps[c.done].ref
        clause = c.clause(ref)
        clause.present = c.steps[c.done].deletion
        if clause.present:
            watch(c, ref)
            continue
        if is_reason(c, ref):
            _unfix(c, c.variables[clause[0] >> 1].position)
        unwatch(c, ref)
        if clause.needed and c.done >= c.originals:
            if not (_is_implied(c, clause, NO_CLAUSE) or _is_rat(c, clause)):
                return False
            c.needed_lemmas += 1
            note(c, LEMMA, ref)
    return True


@jit
def _unfix(c: Checker, length: int) -> None:
    """Take back units. Each that is needed is a lemma of its own, which follows by its reason."""
    while len(c.trail) > length:
        lit = c.trail.last()
        variable = c.variables[lit >> 1]
        if variable.needed:
            variable.needed, variable.seen = False, True
            _explain(c, variable.reason)
            variable.seen = False
            note(c, UNIT, lit)
        undo(c, len(c.trail) - 1)
        c.fixed = len(c.trail)


@jit
def _is_implied(c: Checker, lemma: Clause, candidate: int) -> bool:
    """Whether propagation refutes the negation of the lemma, or of its resolvent with another."""
    true = _assume_false(c, lemma, 0)
    if candidate and not true:
        true = _assume_false(c, c.clause(candidate), lemma.pivot ^ 1)
    conflict = NO_CLAUSE if true else propagate(c, c.fixed)
    if conflict:
        _explain(c, conflict)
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
    """Clauses that are not needed may be taken as deleted, so they are no candidates."""
    if not len(lemma) or c.values[lemma.pivot]:
        return False
    if not c.occurrences:
        _list_needed(c)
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
    """A needed clause that is absent has been undone, and does not come back."""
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
def _list_needed(c: Checker) -> None:
    c.occurrences.resize(len(c.values))
    for index in range(c.done):
        step = c.steps[index]
        if not step.deletion and c.clause(step.ref).needed:
            _list(c, step.ref)


@inline
def _list(c: Checker, ref: int) -> None:
    for lit in c.clause(ref):
        c.occurrences[lit].push(ref)


@jit
def _explain(c: Checker, conflict: int) -> None:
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
        if c.occurrences:
            _list(c, ref)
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
    return c.steps[c.done].line
