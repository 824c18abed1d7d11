"""Checks one model after another against clauses that only grow. It shares no code with the search.

Each clause is filed under a literal that makes it true in the last model. So only the new clauses,
and those under a literal that has become false, can be false in the next.
"""

from array import array

from qsat.errors import WrongAnswerError
from qsat.formula.model import Model, holds
from qsat.native import Span, Struct, Vector, export, i32, inline, new, u8, u32

_HOLDS, _MISSES_AN_ASSUMPTION = 0, -1


class _Entry(Struct):
    start: u32  # Of the clause, among all literals.
    true: u32  # Where its true literal is. The search for another goes on from there.
    next: u32  # The number of the next clause under that literal, or 0.


class _Index(Struct):
    values: Vector[u8]  # The last model, by variable - 1.
    first: Vector[u32]  # By literal: the number of a clause under it, from 1 on, or 0.
    entries: Vector[_Entry]
    filed: int  # How many of the literals belong to those clauses.


class Rechecker:
    def __init__(self) -> None:
        self._index = new(_Index)

    def check(self, model: Model, literals: "array[int]", assumptions: "array[int]") -> None:
        """Raise unless all clauses and assumptions hold.

        `literals` begin with those of the last call, and the model has all their variables.
        """
        try:
            if clause := _first_false(self._index, model.values, literals, assumptions):
                what = "an assumption" if clause == _MISSES_AN_ASSUMPTION else f"clause {clause}"
                raise WrongAnswerError(f"the model found leaves {what} false, and is withheld")
        except BaseException:  # Some clauses may now be under no literal.
            self._index = new(_Index)
            raise


@export
def _first_false(x: _Index, values: Span[u8], literals: Span[i32], assumptions: Span[i32]) -> int:
    for literal in assumptions:
        if not holds(values, literal):
            return _MISSES_AN_ASSUMPTION
    x.values.resize(len(values))
    x.first.resize(2 * len(values) + 2)
    for variable in range(1, len(values) + 1):
        if values[variable - 1] == x.values[variable - 1]:
            continue
        x.values[variable - 1] = values[variable - 1]
        false = _place(-variable if values[variable - 1] else variable)
        clause, x.first[false] = x.first[false], 0
        while clause:
            following = x.entries[clause - 1].next
            if not _file(x, clause, values, literals):
                return clause
            clause = following
    while x.filed < len(literals):
        entry = x.entries.push_blank()
        entry.start = entry.true = x.filed
        if not _file(x, len(x.entries), values, literals):
            return len(x.entries)
        while literals[x.filed]:
            x.filed += 1
        x.filed += 1
    return _HOLDS


@inline
def _file(x: _Index, clause: int, values: Span[u8], literals: Span[i32]) -> bool:
    """Under a true literal, if it has one."""
    entry = x.entries[clause - 1]
    position = _next_true(values, literals, entry.true)
    if not literals[position]:
        position = _next_true(values, literals, entry.start)
    if not literals[position]:
        return False
    place = _place(literals[position])
    entry.true, entry.next = position, x.first[place]
    x.first[place] = clause
    return True


@inline
def _next_true(values: Span[u8], literals: Span[i32], position: int) -> int:
    """Or else the end of the clause."""
    while literals[position] and not holds(values, literals[position]):
        position += 1
    return position


@inline
def _place(literal: int) -> int:
    return 2 * abs(literal) + (literal < 0)
