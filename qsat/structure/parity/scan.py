"""Finds the clauses that make up XOR constraints, in a few passes and two bytes for each clause.

A clause forbids one assignment of its variables. If all assignments of that parity are forbidden,
by clauses of the same variables or of fewer, then an odd number of the clause's literals is true.
Such clauses have the same *key*: a hash of their variables and the parity of their signs.
"""

from qsat.native import Pointer, Span, Struct, Vector, export, i32, inline, jit, u8, u32
from qsat.native.random import scrambled
from qsat.native.table import Table
from qsat.structure.sieve import Sieve

LONGEST = 16
CANDIDATE, OTHER, IN_XOR = range(3)
"""What is known of a clause."""
HASH, SIFT, GROUP, COVER, COLLECT = range(5)
"""The passes. The first two may be repeated, and each time drop more clauses of a unique key."""
_SLICE_TICKS = 2**17
_MOST_SUBSUMED = 4  # One in so many of an XOR's clauses has to be there in full.


class Group(Struct):
    """The clauses of one key."""

    start: u32  # Of the first, among the formula's literals.
    size: u32
    count: u32
    table: u32  # Where its part of `forbidden` starts, or 0 if it is no XOR.


class Scan(Struct):
    position: int
    clause: int
    seed: int
    sieve: Sieve
    numbers: Table  # One more than the index of each key's group.
    groups: Vector[Group]
    starts: Vector[u32]  # By variable: where its groups are listed in `occurrences`.
    occurrences: Vector[u32]
    forbidden: Vector[u8]  # By assignment, of which bit i is the value of the group's literal i.
    xors: Vector[i32]  # In a row, each ended by 0.
    longest: int  # Of those.


@export
def advance(s: Scan, literals: Span[i32], kinds: Span[u8], stage: int) -> int:
    """Go on with a pass for a while, and return the ticks."""
    if stage == HASH and not s.position:
        s.sieve.cells.reset(len(kinds))
        s.seed += 1
    ticks = 0
    while s.position < len(literals) and ticks < _SLICE_TICKS:
        clause, size = literals.data.plus(s.position), 0
        while clause[size]:
            size += 1
        ticks += 1 + size // 8
        if not 0 < size <= LONGEST:
            kinds[s.clause] = OTHER
        elif stage == COVER:
            ticks += _cover_groups(s, literals, clause, size)
        elif kinds[s.clause] == CANDIDATE:
            kinds[s.clause] = _visit(s, clause, size, stage)
            ticks += 1 if stage <= SIFT else 4
        s.position += size + 1
        s.clause += 1
    return ticks


@inline
def _visit(s: Scan, clause: Pointer[i32], size: int, stage: int) -> int:
    if size == 1:
        if stage == COLLECT:
            _list_xor(s, clause, size)
        return IN_XOR if stage == COLLECT else CANDIDATE
    key, negatives = 0, 0
    for index in range(size):
        key += scrambled(abs(clause[index]))
        negatives += clause[index] < 0
    key = scrambled(key + 2 * s.seed + negatives % 2)
    if stage == HASH:
        s.sieve.add(key)
        return CANDIDATE
    if stage == SIFT:
        return CANDIDATE if s.sieve.has_twice(key) else OTHER
    if not s.numbers.get(key):
        group = s.groups.push_blank()
        group.start, group.size, group.count, group.table = s.position, size, 0, 0
        s.numbers.put(key, len(s.groups))
    group = s.groups[s.numbers.get(key) - 1]
    if stage == GROUP:
        group.count += 1
        return CANDIDATE
    if group.table and group.start == s.position:
        if _is_complete(s, group):
            _list_xor(s, clause, size)
        else:
            group.table = 0
    return IN_XOR if group.table else OTHER


@export
def index_groups(s: Scan, literals: Span[i32], variables: int) -> None:
    """Before COVER: give each group that could be an XOR a table, and list it by its variables."""
    s.sieve.cells.release()
    s.starts.resize(variables + 2)
    s.forbidden.resize(1)
    for group in s.groups:
        is_hopeful = group.count > 1 and 2 * _MOST_SUBSUMED * group.count >= 1 << group.size
        if is_hopeful and not _repeats_variable(literals.data.plus(group.start), group.size):
            group.table = len(s.forbidden)
            s.forbidden.resize(group.table + (1 << group.size))
            for index in range(group.size):
                s.starts[abs(literals[group.start + index])] += 1
    for variable in range(variables + 1):
        s.starts[variable + 1] += s.starts[variable]
    s.occurrences.resize(s.starts[variables])
    for number in range(len(s.groups)):
        group = s.groups[number]
        for index in range(group.size if group.table else 0):
            variable = abs(literals[group.start + index])
            s.starts[variable] -= 1
            s.occurrences[s.starts[variable]] = number


@inline
def _repeats_variable(clause: Pointer[i32], size: int) -> bool:
    for index in range(size):
        if _place_of(clause, size, clause[index]) != index:
            return True
    return False


@inline
def _place_of(clause: Pointer[i32], size: int, lit: int) -> int:
    """The first index of its variable, or `size`."""
    index = 0
    while index < size and abs(clause[index]) != abs(lit):
        index += 1
    return index


@inline
def _cover_groups(s: Scan, literals: Span[i32], clause: Pointer[i32], size: int) -> int:
    """Enter the clause in the tables of all groups that have its variables. Return the ticks."""
    first, end = 0, len(s.occurrences)
    for index in range(size):
        variable = abs(clause[index])
        if s.starts[variable + 1] - s.starts[variable] < end - first:
            first, end = s.starts[variable], s.starts[variable + 1]
        if first == end:
            return 1
    ticks = size
    for index in range(first, end):
        group = s.groups[s.occurrences[index]]
        ticks += 2 + _cover(s, group, literals.data.plus(group.start), clause, size)
    return ticks


@jit
def _cover(s: Scan, group: Group, own: Pointer[i32], clause: Pointer[i32], size: int) -> int:
    false = true = 0  # Those of the group's own literals, where the clause is false.
    for index in range(size):
        place = _place_of(own, group.size, clause[index])
        if place == group.size:
            return 0
        false |= (own[place] == clause[index]) << place
        true |= (own[place] != clause[index]) << place
    if false & true:
        return 0
    free = chosen = (1 << group.size) - 1 - false - true
    marked = 0
    while True:
        s.forbidden[group.table + (true | chosen)] = 1
        marked += 1
        if not chosen:
            return (marked + size * size) // 8
        chosen = chosen - 1 & free


@inline
def _is_complete(s: Scan, group: Group) -> bool:
    """Every second code of Gray has even parity."""
    for number in range(0, 1 << group.size, 2):
        if not s.forbidden[group.table + (number ^ number >> 1)]:
            return False
    return True


@inline
def _list_xor(s: Scan, clause: Pointer[i32], size: int) -> None:
    s.longest = max(s.longest, size)
    for index in range(size + 1):
        s.xors.push(clause[index])
