"""What the way back has used, and the trimmed LRAT proof (Cruz-Filipe et al. 2017) made from it.

The trace is written backwards: a lemma's hints, last first, and then the lemma. So read from its
end, it is the LRAT proof.
"""

from qsat.native import Span, export, inline, jit, u8
from qsat.native.literals import external
from qsat.native.text import push_decimal
from qsat.proof.checker import Checker
from qsat.proof.lines import DELETE, end_text_line

HINT, LAST_HINT, UNIT_HINT, CANDIDATE, LEMMA, UNIT, EMPTY = range(7)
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
    """Number the formula's clauses, and delete those that are not needed."""
    c.next_id = clauses
    c.analyzed.clear()
    for index in range(clauses):
        if index < c.originals:
            c.clause(c.steps[index].ref).twin = index + 1
        if index >= c.originals or not c.clause(c.steps[index].ref).needed:
            c.analyzed.push(index + 1)
    _write_deletions(c)


@export
def write_lrat(c: Checker, most_bytes: int) -> bool:
    """Write about so much. Return whether there is more."""
    while c.trace and len(c.output) < most_bytes:
        c.next_id += 1
        push_decimal(c.output, c.next_id)
        _write_clause(c, c.trace.pop())
        push_decimal(c.output, 0)
        while c.trace and c.trace.last() % _KINDS < LEMMA:
            _write_hint(c, c.trace.pop())
        end_text_line(c.output)
        if c.trace:
            _write_deletions(c)
    return len(c.trace) > 0


@jit
def _write_clause(c: Checker, entry: int) -> None:
    kind, subject = entry % _KINDS, entry // _KINDS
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


@inline
def _write_literal(c: Checker, lit: int) -> None:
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
