"""Imports clauses on any level, so that sharing forces no restart (Fleury and Biere 2022).

The search goes back only as far as a clause is unit or false.
"""

from qsat.kernel.add import all_known, clause_size, store_translated, translate
from qsat.kernel.clause import IMPORTED, Lit
from qsat.kernel.database import watch_clause
from qsat.kernel.state import State
from qsat.kernel.trail import assign, backtrack
from qsat.native import Pointer, i32, inline, jit

_NOT_FALSE = 2**32
_UNUSED_REDUCTIONS = 1
"""How many an import of low glue outlives without a use. Most are never used."""


@jit
def import_waiting(s: State) -> None:
    """Those over a variable that this solver has lost are dropped."""
    start = 0
    while start < len(s.imports) and not s.inconsistent:
        glue, externals = s.imports[start], s.imports.data.plus(start + 1)
        size = clause_size(externals)
        if all_known(s, externals, size) and translate(s, externals) and not _is_known_binary(s):
            _import_translated(s, externals, size, glue)
        start += size + 2
    s.imports.clear()


@jit
def _import_translated(s: State, externals: Pointer[i32], size: int, glue: int) -> None:
    s.stats.imported += 1
    if len(s.learned) < 2:
        backtrack(s, 0)
    else:
        _move_forward(s, 0)
        _move_forward(s, 1)
    ref = store_translated(s, externals, size, glue, True)
    if not ref:
        return
    clause = s.clause(ref)
    clause.origin, clause.vivified = IMPORTED, True  # Whoever has learned it vivifies it.
    clause.used = _UNUSED_REDUCTIONS
    watch_clause(s, ref)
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
    learned, best = s.learned, place
    for index in range(place + 1, len(learned)):
        if _falsified_at(s, learned[index]) > _falsified_at(s, learned[best]):
            best = index
    learned[place], learned[best] = learned[best], learned[place]


@inline
def _is_known_binary(s: State) -> bool:
    if len(s.learned) != 2:
        return False
    for watch in s.watches[s.learned[0]]:
        if watch.is_binary() and watch.blocker() == s.learned[1]:
            return True
    return False
