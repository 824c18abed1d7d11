"""Moves clauses into an exchange and out of it, and drops those that it has seen.

The caller holds the exchange's lock.
"""

from qsat.kernel.add import clause_size
from qsat.kernel.sharing.exchange import HEADER_WORDS, Cursor, Shared
from qsat.kernel.sharing.selection import count, note_conflicts, rank_of
from qsat.kernel.sharing.wire import DAMAGED, read_clause, write_clause
from qsat.kernel.state import State
from qsat.native import Pointer, Span, Vector, i32, inline, jit, u8
from qsat.native.literals import external, internal
from qsat.native.random import scrambled

_NO_SOLVER = -1
_MOST_WORDS = 2**20
_MOST_HASHES = 2**16
_MOST_UNSENT_BYTES = 2**20


@jit
def trade(x: Shared, cursor: Cursor, s: State) -> None:
    """Take what a solver has exported. If it has used its last imports, give it the new ones."""
    start = 0
    while start < len(s.exported):
        externals = s.exported.data.plus(start + 1)
        size = clause_size(externals)
        _consider(x, cursor, externals, size, s.exported[start])
        start += size + 2
    s.exported.clear()
    note_conflicts(x, s.stats.conflicts - cursor.conflicts)
    cursor.conflicts = s.stats.conflicts
    if not s.imports:
        _give(x.units, cursor.units, cursor, s.imports)
        _give(x.clauses, max(cursor.clauses - x.dropped, 0), cursor, s.imports)
        cursor.units, cursor.clauses = len(x.units), x.dropped + len(x.clauses)
    _drop_oldest(x)


@jit
def share_all(x: Shared, literals: Span[i32]) -> None:
    """Whatever their rank. They are over the user's variables."""
    start = 0
    while start < len(literals):
        _take(x, literals.data.plus(start))
        x.glue = len(x.literals) - 1
        _admit(x, _NO_SOLVER, True)
        start += len(x.literals) + 1


@jit
def take_batch(x: Shared, batch: Span[u8], is_news: bool) -> bool:
    """All of it, or nothing if it is damaged. Only news counts towards the shared volume."""
    start = 0
    while 0 <= start < len(batch):
        start = read_clause(x, batch, start)
    if start == DAMAGED:
        return False
    start = 0
    while start < len(batch):
        start = read_clause(x, batch, start)
        if _is_new(x):
            _append(x, _NO_SOLVER)
            if is_news:
                count(x, x.received, len(x.literals), x.glue)
    _drop_oldest(x)
    return True


@inline
def _consider(x: Shared, cursor: Cursor, externals: Pointer[i32], size: int, glue: int) -> None:
    count(x, x.learned, size, glue)
    rank = rank_of(x, size, glue)
    if rank > x.local_limit:
        return
    _take(x, externals)
    has_added_variable = x.literals.last() >> 1 > x.variables
    if cursor.author or not has_added_variable:
        x.glue, x.author = glue, cursor.author if has_added_variable else 0
        _admit(x, cursor.id, rank <= x.remote_limit)


@jit
def _take(x: Shared, externals: Pointer[i32]) -> None:
    """Make it the clause in hand."""
    literals = x.literals
    literals.clear()
    x.author = 0
    while externals[len(literals)]:
        lit, hole = internal(externals[len(literals)]), len(literals)
        literals.push(lit)
        while hole and literals[hole - 1] > lit:
            literals[hole] = literals[hole - 1]
            hole -= 1
        literals[hole] = lit


@jit
def _admit(x: Shared, source: int, sending: bool) -> None:
    if not _is_new(x):
        return
    x.admitted += source != _NO_SOLVER
    _append(x, source)
    if len(x.literals) == 1 or (sending and len(x.unsent) < _MOST_UNSENT_BYTES):
        write_clause(x, x.unsent)


@jit
def _is_new(x: Shared) -> bool:
    """And remember it. Two clauses of the same hash only cost the second."""
    digest = x.author
    for lit in x.literals:
        digest = scrambled(digest + lit)
    if len(x.literals) == 1:
        return x.seen_units.add(digest, 1) == 1
    if x.seen.get(digest) or x.seen_before.get(digest):
        return False
    if x.seen.count == _MOST_HASHES:
        x.seen_before.slots.reset(len(x.seen.slots))
        x.seen_before.slots.data.copy_from(x.seen.slots.data, len(x.seen.slots))
        x.seen.slots.reset(len(x.seen.slots))
        x.seen_before.count, x.seen.count = x.seen.count, 0
    x.seen.put(digest, 1)
    return True


@jit
def _append(x: Shared, source: int) -> None:
    x.user_units += len(x.literals) == 1 and not x.author
    words = x.units if len(x.literals) == 1 else x.clauses
    for word in (source, x.author, x.glue):
        words.push(word)
    for lit in x.literals:
        words.push(external(lit))
    words.push(0)


@jit
def _give(words: Vector[int], start: int, cursor: Cursor, imports: Vector[i32]) -> None:
    while start < len(words):
        source, author, end = words[start], words[start + 1], _end_of(words, start)
        if source != cursor.id and (not author or author == cursor.author):
            for position in range(start + HEADER_WORDS - 1, end):
                imports.push(words[position])
        start = end


@jit
def _drop_oldest(x: Shared) -> None:
    if len(x.clauses) < _MOST_WORDS:
        return
    start = 0
    while start < len(x.clauses) - _MOST_WORDS // 2:
        start = _end_of(x.clauses, start)
    x.clauses.data.copy_from(x.clauses.data.plus(start), len(x.clauses) - start)
    x.clauses.truncate(len(x.clauses) - start)
    x.dropped += start


@inline
def _end_of(words: Vector[int], start: int) -> int:
    end = start + HEADER_WORDS
    while words[end]:
        end += 1
    return end + 1
