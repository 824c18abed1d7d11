"""Creating and removing variables, and the map between the user's literals and the kernel's."""

from qsat.kernel.clause import Lit
from qsat.kernel.search.decide import initial_phase
from qsat.kernel.search.vmtf import enqueue
from qsat.kernel.state import State
from qsat.native import inline, jit

_MOST_VARIABLES = 2**30
_SCORE_NOISE = 1e-3


@jit
def resize_variables(s: State, count: int) -> None:
    if count > _MOST_VARIABLES:
        raise MemoryError
    s.values.resize(2 * count)
    s.marks.resize(2 * count)
    s.watches.resize(2 * count)
    s.assigned.resize(count)
    s.links.resize(count)
    s.phases.resize(count)
    s.pending.resize(count)
    s.names.resize(count)
    s.heap.admit(count)


@jit
def new_variable(s: State, name: int) -> Lit:
    """Give an external variable an internal one. Later ones are decided first."""
    variable = len(s.assigned)
    resize_variables(s, variable + 1)
    s.names[variable] = name
    s.externals[name].lit, s.externals[name].imported = 2 * variable, True
    s.phases[variable].saved = initial_phase(s)
    s.pending[variable].eliminate = True
    enqueue(s, variable)
    noise = _SCORE_NOISE * s.random.fraction() if s.options.seed else 0.0
    s.heap.scores[variable] = 1 - 1 / variable + noise
    if s.stable:
        s.heap.push(variable)
    return 2 * variable


@jit
def fresh_variable(s: State) -> Lit:
    """A variable that the user does not know."""
    s.externals.resize(len(s.externals) + 1)
    return new_variable(s, len(s.externals) - 1)


@inline
def unaliased(s: State, external: int) -> int:
    """The external literal that stands for this one, after all substitutions."""
    while s.externals[abs(external)].alias:
        external = s.externals[abs(external)].alias * (1 if external > 0 else -1)
    return external


@inline
def is_eliminated(s: State, external: int) -> bool:
    return s.externals[abs(unaliased(s, external))].eliminated


@inline
def internal(s: State, external: int) -> Lit:
    """The kernel's literal, created on first use. The variable must not be eliminated."""
    external = unaliased(s, external)
    known = s.externals[abs(external)]
    assert not known.eliminated
    lit = known.lit if known.imported else new_variable(s, abs(external))
    return lit ^ (external < 0)


@jit
def map_assumptions(s: State) -> None:
    s.assumed.clear()
    for external in s.assumptions:
        s.assumed.push(internal(s, external))


@jit
def remove_variable(s: State, variable: int) -> None:
    """Make both literals true: it is never decided, and learned clauses with it are cleaned up."""
    s.values[2 * variable] = s.values[2 * variable + 1] = 1
    s.assigned[variable].level = s.assigned[variable].reason = 0
    s.externals[s.names[variable]].imported = False
    s.removed += 1
    s.removed_in_use = True
