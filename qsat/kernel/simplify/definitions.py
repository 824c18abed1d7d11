"""Finds the clauses that define a variable in terms of others, given full occurrence lists.

Eliminating such a variable needs no resolvent of two clauses outside the definition (Eén and Biere
2005). An AND gate of any width is found by its shape. Any other definition is a set of the
variable's clauses that has no model once the variable is struck out of them, and the small solver
finds that as a core (Fleury and Biere 2022).
"""

from qsat.kernel.clause import TRUE, Clause, Lit
from qsat.kernel.state import State
from qsat.kernel.sweeping.subsolver import MOST_TRACED, NO_MODEL, add, clear, solve
from qsat.native import inline, jit

_TICKS_PER_DEFINITION = 2000


@jit
def find_definition(s: State, lit: Lit) -> bool:
    """If there is one, move its clauses to the front of both lists, and note how many they are."""
    is_and = _find_and(s, lit) or _find_and(s, lit ^ 1)
    s.eliminator.by_solver = not is_and and s.options.definitions and _find_core(s, lit)
    return is_and or s.eliminator.by_solver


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
def _find_core(s: State, lit: Lit) -> bool:
    sub, tag = s.subsolver, 1
    if len(s.watches[lit]) + len(s.watches[lit ^ 1]) > MOST_TRACED:
        return False
    clear(sub, len(s.assigned))
    for side in (lit, lit ^ 1):
        for entry in s.watches[side]:
            s.learned.clear()
            for other in s.clause(entry.ref):
                if other != side and not s.values[other]:
                    s.learned.push(other)
            add(sub, s.learned, tag)
            tag <<= 1
    found = solve(sub, TRUE, TRUE, _TICKS_PER_DEFINITION) == NO_MODEL
    s.stats.ticks += sub.ticks
    sub.ticks = 0
    if found:
        s.eliminator.positive = _gather_defining(s, lit, 0)
        s.eliminator.negative = _gather_defining(s, lit ^ 1, len(s.watches[lit]))
    return found


@jit
def _gather_defining(s: State, lit: Lit, first_tag: int) -> int:
    count = 0
    for index in range(len(s.watches[lit])):
        if s.subsolver.core >> first_tag + index & 1:
            _swap(s, lit, count, index)
            count += 1
    return count


@inline
def _swap(s: State, lit: Lit, first: int, second: int) -> None:
    one, other = s.watches[lit][first], s.watches[lit][second]
    one.ref, other.ref = other.ref, one.ref
    one.tagged_blocker, other.tagged_blocker = other.tagged_blocker, one.tagged_blocker
