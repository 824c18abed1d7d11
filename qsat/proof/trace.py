"""What the way back has used, and the trimmed LRAT proof (Cruz-Filipe et al. 2017) made from it.

The trace is written backwards: a lemma's hints, last first, and then the lemma. So read from its
end, it is the LRAT proof.
"""

from qsat.native import Span, export, inline, jit, u8
from qsat.native.literals import external
from qsat.native.text import push_decimal
from qsat.proof.checker import Checker
from qsat.proof.lines import DELETE, end_text_line

HINT, LAST_HINT, UNIT_HINT, CANDIDATE, NO_CANDIDATE, LEMMA, UNIT, EMPTY = range(8)
_KINDS = 8
_SPACE = ord(" ")


@inline
def note(c: Checker, kind: int, subject: int) -> None:
    if c.tracing:
        is_last = kind == HINT and not c.clause(subject).hinted
        c.trace.push(subject * _KINDS + (LAST_HINT if is_last else kind))
        if is_last:
            c.clause(subject).hinted = True


@export
def mark_core(c: Checker, needed: Span[u8]) -> None:
    """A byte for each clause of the formula."""
    for index in range(c.originals):
        needed[index] = c.clause(c.steps[index].ref).needed


@export
def begin_lrat(c: Checker, clauses: int) -> None:
    """Number the formula's clauses, and delete those that are not needed.

    Checkers take no hint that has a literal twice, so such a clause is derived anew. So are those
    after it, which keeps the ids in the order of the arena.
    """
    c.next_id, copying = clauses, False
    c.analyzed.clear()
    c.written.resize(len(c.values))
    for index in range(c.originals):
        clause = c.clause(c.steps[index].ref)
        clause.twin = index + 1
        for lit in clause:
            c.written[lit] = 1
        copying |= clause.needed and clause.repeats
        if copying and clause.needed:
            _begin_step(c, LEMMA, c.steps[index].ref)
            push_decimal(c.output, index + 1)
            end_text_line(c.output)
        if copying or not clause.needed:
            c.analyzed.push(index + 1)
    for index in range(c.originals, clauses):
        c.analyzed.push(index + 1)
    _write_deletions(c)


@export
def write_lrat(c: Checker, most_bytes: int) -> bool:
    """Write about so much. Return whether there is more."""
    while c.trace and len(c.output) < most_bytes:
        entry = c.trace.pop()
        if c.trace.last() == NO_CANDIDATE:
            c.trace.pop()
            _write_without_candidates(c, entry // _KINDS)
        else:
            _begin_step(c, entry % _KINDS, entry // _KINDS)
        while c.trace and c.trace.last() % _KINDS < LEMMA:
            _write_hint(c, c.trace.pop())
        end_text_line(c.output)
        if c.trace:
            _write_deletions(c)
    return len(c.trace) > 0


@jit
def _begin_step(c: Checker, kind: int, subject: int) -> None:
    """All that comes before the hints."""
    _write_id(c)
    if kind == UNIT:
        c.variables[subject >> 1].unit_id = c.next_id
        _write_literal(c, subject)
    elif kind == LEMMA:
        clause = c.clause(subject)
        clause.twin = c.next_id
        _write_literal(c, clause.pivot)
        for lit in clause:
            if lit != clause.pivot:
                _write_literal(c, lit)
    push_decimal(c.output, 0)


@jit
def _write_without_candidates(c: Checker, ref: int) -> None:
    """lrat-check takes such a RAT lemma only if no clause has ever had the pivot's negation.

    Any other is given a candidate for the moment: that negation, or a new variable that is true.
    """
    negation, true = c.clause(ref).pivot ^ 1, c.last_name + 1
    if not c.written[negation]:
        _begin_step(c, LEMMA, ref)
        return
    if not c.true_id:
        c.true_id = _write_id(c)
        push_decimal(c.output, true)
        push_decimal(c.output, 0)
        end_text_line(c.output)
    candidate = _write_id(c)
    _write_literal(c, negation)
    push_decimal(c.output, true)
    push_decimal(c.output, 0)
    push_decimal(c.output, c.true_id)
    end_text_line(c.output)
    _begin_step(c, LEMMA, ref)
    push_decimal(c.output, -candidate)
    push_decimal(c.output, c.true_id)
    c.analyzed.push(candidate)


@inline
def _write_id(c: Checker) -> int:
    c.next_id += 1
    push_decimal(c.output, c.next_id)
    return c.next_id


@inline
def _write_literal(c: Checker, lit: int) -> None:
    c.written[lit] = 1
    push_decimal(c.output, external(2 * c.variables[lit >> 1].name + (lit & 1)))


@jit
def _write_hint(c: Checker, entry: int) -> None:
    kind, subject = entry % _KINDS, entry // _KINDS
    number = c.variables[subject >> 1].unit_id if kind == UNIT_HINT else c.clause(subject).twin
    push_decimal(c.output, -number if kind == CANDIDATE else number)
    if kind == LAST_HINT:
        c.analyzed.push(number)


@jit
def _write_deletions(c: Checker) -> None:
    if c.analyzed:
        push_decimal(c.output, c.next_id)
        c.output.push(DELETE)
        c.output.push(_SPACE)
        for number in c.analyzed:
            push_decimal(c.output, number)
        end_text_line(c.output)
        c.analyzed.clear()
