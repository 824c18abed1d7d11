"""Finds the clauses that define a variable in terms of others, given full occurrence lists.

Eliminating such a variable needs no resolvent of two clauses outside the definition (Eén and Biere
2005). An AND gate of any width is found by its shape. XOR, ITE and every other function of a few
variables are found by truth table.
"""

from qsat.kernel.clause import Clause, Lit
from qsat.kernel.simplify.tables import ALL_ROWS, MOST_VARIABLES, place_of, rows_forcing, set_window
from qsat.kernel.state import State
from qsat.native import inline, jit

_MOST_WINDOWS = 4
_MOST_CLAUSES = 64


@jit
def find_definition(s: State, lit: Lit) -> bool:
    """If there is one, move its clauses to the front of both lists, and note how many they are."""
    return _find_and(s, lit) or _find_and(s, lit ^ 1) or _find_by_table(s, lit)


@jit
def mark_implied(s: State, lit: Lit, mark: int) -> int:
    """Mark what `lit` implies by binary clauses, and return how many those are."""
    count = 0
    s.stats.ticks += 1 + len(s.watches[lit ^ 1]) // 8
    for entry in s.watches[lit ^ 1]:
        if entry.is_binary():
            s.marks[entry.blocker()] = mark
            count += 1
    return count


@inline
def is_and_base(s: State, clause: Clause, output: Lit) -> bool:
    """Whether `output` is the AND of the negations of the rest. What it implies is marked."""
    s.stats.ticks += 1
    for lit in clause:
        if lit != output and not s.marks[lit ^ 1]:
            return False
    return True


@jit
def _find_and(s: State, output: Lit) -> bool:
    if not mark_implied(s, output, 1):
        return False
    bases, index = s.watches[output], 0
    while index < len(bases) and not is_and_base(s, s.clause(bases[index].ref), output):
        index += 1
    mark_implied(s, output, 0)
    if index == len(bases):
        return False
    _swap(s, output, 0, index)
    for lit in s.clause(bases[0].ref):
        s.marks[lit ^ 1] = lit != output
    binaries = 0
    for index in range(len(s.watches[output ^ 1])):
        entry = s.watches[output ^ 1][index]
        if entry.is_binary() and s.marks[entry.blocker()]:
            s.marks[entry.blocker()] = 0
            _swap(s, output ^ 1, binaries, index)
            binaries += 1
    s.eliminator.positive = binaries if output & 1 else 1
    s.eliminator.negative = 1 if output & 1 else binaries
    return True


@jit
def _find_by_table(s: State, lit: Lit) -> bool:
    """The variable is defined within a window if every row forces one of its two literals."""
    if len(s.watches[lit]) + len(s.watches[lit ^ 1]) > _MOST_CLAUSES:
        return False
    tables, windows = s.eliminator.tables, 0
    for base in s.watches[lit]:
        if windows == _MOST_WINDOWS:
            break
        if len(s.clause(base.ref)) > MOST_VARIABLES + 1:
            continue
        windows += 1
        set_window(s, s.clause(base.ref), lit)
        _widen_window(s, lit ^ 1)
        _widen_window(s, lit)
        tables.clear()
        for side in (lit, lit ^ 1):
            for entry in s.watches[side]:
                tables.push(rows_forcing(s, s.clause(entry.ref), side))
        if _forced_rows(s) == ALL_ROWS:
            _drop_spare_tables(s)
            s.eliminator.positive = _gather_defining(s, lit, 0)
            s.eliminator.negative = _gather_defining(s, lit ^ 1, len(s.watches[lit]))
            return True
    return False


@jit
def _widen_window(s: State, lit: Lit) -> None:
    """Take in each clause of `lit` that overlaps the window and fits."""
    for entry in s.watches[lit]:
        clause, before = s.clause(entry.ref), len(s.window)
        if len(clause) > MOST_VARIABLES + 1:
            continue
        for other in clause:
            if other != lit and place_of(s, other >> 1) < 0:
                s.window.push(other >> 1)
        if len(s.window) > MOST_VARIABLES or len(s.window) - before == len(clause) - 1:
            s.window.truncate(before)


@inline
def _forced_rows(s: State) -> int:
    rows = 0
    for table in s.eliminator.tables:
        rows |= table
    return rows


@inline
def _drop_spare_tables(s: State) -> None:
    tables = s.eliminator.tables
    for index in range(len(tables) - 1, -1, -1):
        table, tables[index] = tables[index], 0
        if table and _forced_rows(s) != ALL_ROWS:
            tables[index] = table


@jit
def _gather_defining(s: State, lit: Lit, first_table: int) -> int:
    count = 0
    for index in range(len(s.watches[lit])):
        if s.eliminator.tables[first_table + index]:
            _swap(s, lit, count, index)
            count += 1
    return count


@inline
def _swap(s: State, lit: Lit, first: int, second: int) -> None:
    one, other = s.watches[lit][first], s.watches[lit][second]
    one.ref, other.ref = other.ref, one.ref
    one.tagged_blocker, other.tagged_blocker = other.tagged_blocker, one.tagged_blocker
