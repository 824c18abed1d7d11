"""Picks the next decision: the variable by the mode's order, the value by its phases."""

from qsat.kernel.clause import NO_LITERAL, Lit
from qsat.kernel.search.dlis import most_frequent_literal
from qsat.kernel.search.vmtf import newest_unassigned
from qsat.kernel.search.vsids import best_unassigned
from qsat.kernel.state import State
from qsat.kernel.trail import open_level
from qsat.native import inline, jit


@jit
def decide(s: State) -> None:
    s.stats.decisions += 1
    lit = most_frequent_literal(s) if s.by_dlis else NO_LITERAL
    open_level(s, lit or preferred_literal(s, next_variable(s)))


@jit
def next_variable(s: State) -> int:
    assert s.unassigned()
    return best_unassigned(s) if s.stable else newest_unassigned(s)


@inline
def preferred_literal(s: State, variable: int) -> Lit:
    phases = s.phases[variable]
    phase = phases.forced or (phases.target if s.stable and phases.target else phases.saved)
    return 2 * variable + (phase < 0)


@inline
def initial_phase(s: State) -> int:
    return 1 if s.options.phase else -1


@inline
def priority(s: State, variable: int) -> float:
    """Of two unassigned variables, the one with more is decided first."""
    return s.heap.scores[variable] if s.stable else float(s.links[variable].stamp)
