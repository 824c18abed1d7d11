"""The checker's way back: it undoes each line, and checks the lemmas that turn out to be needed."""

from qsat.native import export, jit
from qsat.proof.checker import Checker
from qsat.proof.lemmas import explain, holds
from qsat.proof.propagate import is_reason, undo, unwatch, watch
from qsat.proof.trace import EMPTY, LEMMA, UNIT, note


@export
def turn_back(c: Checker) -> None:
    """After a conflict."""
    c.by_hash.release()
    explain(c, c.conflict)
    note(c, EMPTY, 0)


@export
def check_steps(c: Checker, count: int) -> bool:
    """Undo up to so many. If a lemma does not follow, return False: it is step `done`."""
    for _ in range(min(count, c.done)):
        c.done -= 1
        ref = c.steps[c.done].ref
        clause = c.clause(ref)
        clause.present = c.steps[c.done].deletion
        if clause.present:
            watch(c, ref)
            continue
        if is_reason(c, ref):
            _unfix(c, c.variables[clause[0] >> 1].position)
        unwatch(c, ref)
        if clause.needed and c.done >= c.originals:
            if not holds(c, clause):
                return False
            note(c, LEMMA, ref)
    return True


@jit
def _unfix(c: Checker, length: int) -> None:
    """Take back units. Each that is needed is a lemma of its own, which follows by its reason."""
    while len(c.trail) > length:
        lit = c.trail.last()
        variable = c.variables[lit >> 1]
        if variable.needed:
            variable.needed, variable.seen = False, True
            explain(c, variable.reason)
            variable.seen = False
            note(c, UNIT, lit)
        undo(c, len(c.trail) - 1)
        c.fixed = len(c.trail)
