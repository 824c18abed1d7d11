"""What Python calls between the searches of an incremental solver.

Literals are external. The exports that take some return REFUSED, and do nothing, if one is out of
range: they run so often that a check in Python would show.
"""

from qsat.kernel.add import any_eliminated, clause_size, restore_removed, translate
from qsat.kernel.attach import attach_translated
from qsat.kernel.clause import NO_CLAUSE
from qsat.kernel.database import IRREDUNDANT
from qsat.kernel.search.loop import search
from qsat.kernel.search.propagate import propagate, propagate_root
from qsat.kernel.state import UNKNOWN, UNSATISFIABLE, State
from qsat.kernel.trail import backtrack, open_level, sign
from qsat.kernel.variables import internal
from qsat.native import Pointer, Span, export, i32, jit, u8

REFUSED = -1
_NEVER = 2**62


@export
def assume_and_run(
    s: State, assumptions: Span[i32], literals: Span[i32], start: int, ticks: int
) -> int:
    """Add the clauses from `start` on, whose range the caller has checked, and search.

    As much of the trail stays as they and the assumptions allow. So the next model of an
    enumeration is a few decisions away.
    """
    if not _all_in_range(s, assumptions):
        return REFUSED
    _change_assumptions(s, assumptions)
    while start < len(literals):
        start += _add_on_any_level(s, literals.data.plus(start)) + 1
    s.target_size, s.interrupted = 0, False
    return search(s, s.stats.ticks + ticks, _NEVER) if ticks else UNKNOWN


@export
def list_implied(s: State, literals: Span[i32], saving_phases: bool) -> int:
    """Decide each in turn, and list what that adds to the trail. A conflict is UNSATISFIABLE.

    The list then ends in the false literal that the conflicting clause would have implied.
    """
    if not _all_in_range(s, literals):
        return REFUSED
    backtrack(s, 0)
    if len(literals) and (s.witnesses or any_eliminated(s, literals.data, len(literals))):
        _restore(s)
    s.output.clear()
    if not propagate_root(s):
        return UNSATISFIABLE
    start, conflict, is_refuted = len(s.trail), NO_CLAUSE, False
    for external in literals:
        lit = internal(s, external)
        is_refuted = s.values[lit] < 0
        if not s.values[lit]:
            open_level(s, lit)
            conflict = propagate(s)
        if conflict or is_refuted:
            break
    for position in range(start, len(s.trail)):
        s.output.push(s.external(s.trail[position]))
    if conflict:
        clause, falsified = s.clause(conflict), s.trail[s.propagated - 1] ^ 1
        s.output.push(s.external(clause[0] ^ clause[1] ^ falsified))
    s.simplifying = not saving_phases
    backtrack(s, 0)
    s.simplifying = False
    return UNSATISFIABLE if conflict or is_refuted else UNKNOWN


@export
def force_phases(s: State, literals: Span[i32]) -> int:
    """From now on every variable stays, since a removed one takes its value without a decision."""
    if not _all_in_range(s, literals):
        return REFUSED
    if s.options.eliminate or s.options.substitute:
        s.options.eliminate = s.options.substitute = False  # type: ignore[misc]
        if s.stats.eliminated or s.stats.substituted:
            _restore(s)
    backtrack(s, 0)
    s.tried_luck = True
    for external in literals:
        lit = internal(s, external)
        s.phases[lit >> 1].forced = sign(lit)
    return UNKNOWN


@export
def save_phases(s: State, values: Span[u8]) -> None:
    """Search on from another solver's model, which has a byte for each external variable."""
    backtrack(s, 0)
    for variable in range(1, len(s.assigned)):
        phases = s.phases[variable]
        phases.saved = phases.target = 1 if values[s.names[variable] - 1] else -1


@jit
def _change_assumptions(s: State, assumptions: Span[i32]) -> None:
    kept, most = 0, min(len(s.assumptions), len(assumptions))
    while kept < most and s.assumptions[kept] == assumptions[kept]:
        kept += 1
    if kept < max(len(s.assumptions), len(assumptions)):
        backtrack(s, kept)
    s.assumptions.truncate(kept)
    s.assumed.truncate(kept)
    if any_eliminated(s, assumptions.data.plus(kept), len(assumptions) - kept):
        _restore(s)
    for index in range(kept, len(assumptions)):
        s.assumptions.push(assumptions[index])
        s.assumed.push(internal(s, assumptions[index]))


@jit
def _add_on_any_level(s: State, externals: Pointer[i32]) -> int:
    """Return the clause's size."""
    size = clause_size(externals)
    if any_eliminated(s, externals, size):
        _restore(s)
    if translate(s, externals):
        attach_translated(s, externals, size, IRREDUNDANT, s.borrowing)
    return size


@jit
def _all_in_range(s: State, literals: Span[i32]) -> bool:
    for external in literals:
        if not 0 < abs(external) < len(s.externals):
            return False
    return True


@jit
def _restore(s: State) -> None:
    backtrack(s, 0)
    restore_removed(s)
