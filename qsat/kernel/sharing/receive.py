"""Imports clauses on any level, so that sharing forces no restart."""

from qsat.kernel.add import all_known, clause_size, translate
from qsat.kernel.attach import attach_translated
from qsat.kernel.clause import IMPORTED
from qsat.kernel.state import State
from qsat.native import Pointer, i32, inline, jit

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
    ref = attach_translated(s, externals, size, glue, True)
    if ref:
        clause = s.clause(ref)
        clause.origin, clause.vivified = IMPORTED, True  # Whoever has learned it vivifies it.
        clause.used = _UNUSED_REDUCTIONS


@inline
def _is_known_binary(s: State) -> bool:
    if len(s.learned) != 2:
        return False
    for watch in s.watches[s.learned[0]]:
        if watch.is_binary() and watch.blocker() == s.learned[1]:
            return True
    return False
