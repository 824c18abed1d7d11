"""The compiled part of merging: who holds which clause, and who will yet borrow it.

A clause enters the proof when it is first derived. It is deleted when no writer holds it and none
will borrow it later, which a first pass has counted. That pass goes from the end to the start, so
it too remembers only clauses that are live. Clauses are told apart by a 64-bit hash; a collision
could spoil a proof, which a checker would refuse, but never an answer.
"""

from qsat.native import Pointer, Span, Struct, Vector, export, i32, inline, jit, u8, u32
from qsat.native.random import scrambled
from qsat.native.table import Table
from qsat.proof.lines import (
    ADD,
    BORROW,
    DELETE,
    Line,
    read_binary,
    read_clause,
    tidy,
    write_binary,
)

GOING_ON, REFUTED, DAMAGED, MISSING = 0, 1, 2, 3
_AUTHORS = 2**32


class Entry(Struct):
    body: Vector[u8]  # Its binary line, but for the first byte.
    hash: int
    holders: int


class Holder(Struct):
    """One writer."""

    held: Table  # How often it holds each entry.


class Merger(Struct):
    variables: int  # The formula's. Those above are numbered anew for each author.
    author: int
    names: Table
    awaited: Table  # By hash: how often it is yet to be borrowed.
    counts: Vector[int]  # Pairs of a hash and such a count, for the clauses of one chunk.
    numbers: Table  # By hash: the entry of a clause that is in the proof.
    entries: Vector[Entry]  # From 1 on.
    unused: Vector[u32]
    # The line in hand, in the proof's own variables.
    body: Pointer[u8]
    size: int
    hash: int

    line: Line
    renamed: Vector[u8]
    marks: Vector[u8]
    output: Vector[u8]


@export
def release_entries(m: Merger) -> None:
    for entry in m.entries:
        entry.body.release()


@export
def count_borrowed(m: Merger, lines: Span[u8]) -> int:
    """The first pass, last line first. Where a clause is derived, its count moves to `counts`."""
    if len(lines) and lines[len(lines) - 1]:
        return DAMAGED
    for start in range(len(lines) - 1, -1, -1):
        if start and lines[start - 1]:  # Only the end of a line is a zero byte.
            continue
        kind = lines[start]
        if kind == DELETE or (kind == ADD and not m.awaited.count):
            continue
        if _take_line(m, lines, start) < 0:
            return DAMAGED
        if kind == BORROW:
            m.awaited.add(m.hash, 1)
        elif m.awaited.get(m.hash):
            m.counts.push(m.hash)
            m.counts.push(m.awaited.get(m.hash))
            m.awaited.put(m.hash, 0)
    return GOING_ON


@export
def await_counts(m: Merger, counts: Span[int]) -> None:
    """Those of the chunk that is merged next."""
    for index in range(0, len(counts), 2):
        m.awaited.add(counts[index], counts[index + 1])


@export
def hold_formula(m: Merger, holder: Holder, externals: Span[i32]) -> None:
    position = 0
    while position < len(externals):
        position = read_clause(m.line, externals, position)
        _take_literals(m)
        _hold(m, holder, _entry_of_line(m, False))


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
    """The second pass."""
    position = 0
    while position < len(lines):
        kind, position = lines[position], _take_line(m, lines, position)
        if position < 0:
            return DAMAGED
        if kind == DELETE:
            number = m.numbers.get(m.hash)
            if holder.held.get(number):
                holder.held.add(number, -1)
                _let_go(m, number, 1)
        elif m.size == 1:
            _write(m, ADD, m.body, m.size)
            return REFUTED
        elif kind == ADD:
            _hold(m, holder, _entry_of_line(m, True))
        elif m.numbers.get(m.hash):
            m.awaited.add(m.hash, -1)
            _hold(m, holder, m.numbers.get(m.hash))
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
def _take_line(m: Merger, lines: Span[u8], start: int) -> int:
    """Return where the next one starts. Most lines are hashed in one pass, and used as they are."""
    end, lit, shift, total, largest = start + 1, 0, 0, 0, 0
    while end < len(lines) and lines[end]:
        lit |= (lines[end] & 127) << (shift & 63)
        goes_on = -(lines[end] >> 7)
        total, largest = total + (scrambled(lit) & ~goes_on), max(largest, lit)
        lit, shift, end = lit & goes_on, shift + 7 & goes_on, end + 1
    if largest >> 1 <= m.variables and end < len(lines):
        m.body, m.size, m.hash = lines.data.plus(start + 1), end - start, total
        return end + 1
    end = read_binary(m.line, lines, start)
    _take_literals(m)
    return end


@jit
def _take_literals(m: Merger) -> None:
    literals = m.line.literals
    for index in range(len(literals)):
        if literals[index] >> 1 > m.variables:
            key = m.author * _AUTHORS + (literals[index] >> 1)
            if not m.names.get(key):
                m.names.put(key, m.variables + m.names.count + 1)
            literals[index] = 2 * m.names.get(key) + (literals[index] & 1)
    m.hash = tidy(literals, m.marks)
    m.renamed.clear()
    write_binary(m.renamed, ADD, literals)
    m.body, m.size = m.renamed.data.plus(1), len(m.renamed) - 1


@jit
def _entry_of_line(m: Merger, is_lemma: bool) -> int:
    number = m.numbers.get(m.hash)
    if number:
        return number
    if not m.unused:
        m.entries.resize(max(len(m.entries), 1) + 1)
        m.unused.push(len(m.entries) - 1)
    number = m.unused.pop()
    entry = m.entries[number]
    entry.hash = m.hash
    entry.body.resize(m.size)
    entry.body.data.copy_from(m.body, m.size)
    m.numbers.put(m.hash, number)
    if is_lemma:
        _write(m, ADD, m.body, m.size)
    return number


@jit
def _write(m: Merger, kind: int, body: Pointer[u8], size: int) -> None:
    m.output.push(kind)
    m.output.resize(len(m.output) + size)
    m.output.data.plus(len(m.output) - size).copy_from(body, size)


@inline
def _is_unit(entry: Entry) -> bool:
    for index in range(len(entry.body) - 2):
        if entry.body[index] < 128:
            return False
    return True


@inline
def _hold(m: Merger, holder: Holder, number: int) -> None:
    holder.held.add(number, 1)
    m.entries[number].holders += 1


@jit
def _let_go(m: Merger, number: int, times: int) -> None:
    """Units stay: checkers disagree on what deleting one means."""
    entry = m.entries[number]
    entry.holders -= times
    if not entry.holders and not _is_unit(entry) and not m.awaited.get(entry.hash):
        _write(m, DELETE, entry.body.data, len(entry.body))
        m.numbers.put(entry.hash, 0)
        m.unused.push(number)
