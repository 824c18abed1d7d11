"""The compiled part of merging: who holds which clause, and who will yet borrow it.

A clause enters the proof when it is first derived. It is deleted when no writer holds it and none
will borrow it later, which a first pass has counted. Clauses are told apart by a 64-bit hash; a
collision could spoil a proof, which a checker would refuse, but never an answer.
"""

from qsat.native import Span, Struct, Vector, export, i32, inline, jit, u8, u32
from qsat.native.table import Table
from qsat.proof.lines import (
    ADD,
    BORROW,
    DELETE,
    Line,
    read_binary,
    read_clause,
    tidy,
    write_line,
)

GOING_ON, REFUTED, DAMAGED, MISSING = 0, 1, 2, 3
_AUTHORS = 2**32


class Entry(Struct):
    literals: Vector[u32]
    hash: int
    holders: int


class Holder(Struct):
    """One writer."""

    held: Table  # How often it holds each entry.


class Merger(Struct):
    variables: int  # The formula's. Those above are numbered anew for each author.
    author: int
    binary: bool
    names: Table
    awaited: Table  # By hash: how often it is yet to be borrowed.
    numbers: Table  # By hash: the entry of a clause that is in the proof.
    entries: Vector[Entry]  # From 1 on.
    unused: Vector[u32]
    line: Line
    marks: Vector[u8]
    output: Vector[u8]


@export
def release_entries(m: Merger) -> None:
    for entry in m.entries:
        entry.literals.release()


@export
def count_borrowed(m: Merger, lines: Span[u8]) -> int:
    """The first pass."""
    position = 0
    while position < len(lines):
        if lines[position] != BORROW:
            while position < len(lines) and lines[position]:
                position += 1
            position += 1
            continue
        position = read_binary(m.line, lines, position)
        if position < 0:
            return DAMAGED
        m.awaited.add(_identify(m), 1)
    return GOING_ON


@export
def hold_formula(m: Merger, holder: Holder, externals: Span[i32]) -> None:
    position = 0
    while position < len(externals):
        position = read_clause(m.line, externals, position)
        _hold(m, holder, _entry_of_line(m, _identify(m), False))


@export
def hold_same(m: Merger, holder: Holder, other: Holder) -> None:
    for slot in other.held.slots:
        if slot.value:
            m.entries[slot.key].holders += slot.value
    holder.held.slots.reset(len(other.held.slots))
    holder.held.slots.data.copy_from(other.held.slots.data, len(other.held.slots))
    holder.held.count = other.held.count


@export
def merge_lines(m: Merger, holder: Holder, lines: Span[u8]) -> int:
    position, line = 0, m.line
    while position < len(lines):
        position = read_binary(line, lines, position)
        if position < 0:
            return DAMAGED
        clause = _identify(m)
        if line.kind == DELETE:
            number = m.numbers.get(clause)
            if holder.held.get(number):
                holder.held.add(number, -1)
                _let_go(m, number, 1)
        elif not line.literals:
            write_line(m.output, ADD, line.literals, m.binary)
            return REFUTED
        elif line.kind == ADD:
            _hold(m, holder, _entry_of_line(m, clause, True))
        elif m.numbers.get(clause):
            m.awaited.add(clause, -1)
            _hold(m, holder, m.numbers.get(clause))
        else:
            return MISSING
    return GOING_ON


@export
def let_go_of_all(m: Merger, holder: Holder) -> None:
    for slot in holder.held.slots:
        if slot.value:
            _let_go(m, slot.key, slot.value)
    holder.held.release()


@jit
def _identify(m: Merger) -> int:
    """Put the line in the proof's own variables, and return its hash."""
    literals = m.line.literals
    for index in range(len(literals)):
        if literals[index] >> 1 > m.variables:
            key = m.author * _AUTHORS + (literals[index] >> 1)
            if not m.names.get(key):
                m.names.put(key, m.variables + m.names.count + 1)
            literals[index] = 2 * m.names.get(key) + (literals[index] & 1)
    return tidy(literals, m.marks)


@jit
def _entry_of_line(m: Merger, clause: int, is_lemma: bool) -> int:
    number = m.numbers.get(clause)
    if number:
        return number
    if not m.unused:
        m.entries.resize(max(len(m.entries), 1) + 1)
        m.unused.push(len(m.entries) - 1)
    number, literals = m.unused.pop(), m.line.literals
    entry = m.entries[number]
    entry.hash = clause
    entry.literals.reset(len(literals))
    entry.literals.data.copy_from(literals.data, len(literals))
    m.numbers.put(clause, number)
    if is_lemma:
        write_line(m.output, ADD, literals, m.binary)
    return number


@inline
def _hold(m: Merger, holder: Holder, number: int) -> None:
    holder.held.add(number, 1)
    m.entries[number].holders += 1


@jit
def _let_go(m: Merger, number: int, times: int) -> None:
    """Units stay: checkers disagree on what deleting one means."""
    entry = m.entries[number]
    entry.holders -= times
    if not entry.holders and len(entry.literals) > 1 and not m.awaited.get(entry.hash):
        write_line(m.output, DELETE, entry.literals, m.binary)
        m.numbers.put(entry.hash, 0)
        m.unused.push(number)
