"""Adds a clause on any level (Fleury and Biere 2022).

The search goes back only as far as the clause is unit or false.
"""

from qsat.kernel.add import store_translated
from qsat.kernel.clause import Lit, Ref
from qsat.kernel.database import watch_clause
from qsat.kernel.state import State
from qsat.kernel.trail import assign, backtrack
from qsat.native import Pointer, i32, inline, jit

_NOT_FALSE = 2**32


@jit
def attach_translated(
    s: State, externals: Pointer[i32], size: int, glue: int, borrowed: bool
) -> Ref:
    """As `store_translated`, and the clause is watched and implies what it can."""
    if len(s.learned) < 2:
        backtrack(s, 0)
    else:
        _move_forward(s, 0)
        _move_forward(s, 1)
    ref = store_translated(s, externals, size, glue, borrowed)
    if ref:
        watch_clause(s, ref)
        _repair_trail(s, ref)
    return ref


@inline
def _repair_trail(s: State, ref: Ref) -> None:
    clause = s.clause(ref)
    first, second = _falsified_at(s, clause[0]), _falsified_at(s, clause[1])
    if second == _NOT_FALSE or s.values[clause[0]] > 0:
        return
    if first == second:
        backtrack(s, second - 1)
    else:
        backtrack(s, second)
        assign(s, clause[0], ref)


@inline
def _falsified_at(s: State, lit: Lit) -> int:
    return s.level_of(lit) if s.values[lit] < 0 else _NOT_FALSE


@jit
def _move_forward(s: State, place: int) -> None:
    """Of the literals from `place` on, the one that has been false for the shortest time."""
    learned, best, latest = s.learned, place, 0
    for index in range(place, len(learned)):
        level = _falsified_at(s, learned[index])
        if level > latest:
            best, latest = index, level
    learned[place], learned[best] = learned[best], learned[place]
