"""What Python calls. Literals are external here, and the caller has checked their range.

Clauses come and go in a row, each ended by 0. Lists are returned in `s.output`.
"""

from qsat.kernel.add import add_clause, any_eliminated, clause_size, restore_removed
from qsat.kernel.clause import NO_CLAUSE, TRUE, Clause
from qsat.kernel.database import is_satisfied
from qsat.kernel.learn.tiers import start_tiers
from qsat.kernel.ranking import MAX_KEY
from qsat.kernel.search.decide import priority
from qsat.kernel.search.loop import search
from qsat.kernel.search.propagate import propagate_root
from qsat.kernel.search.restart import reset_restarts
from qsat.kernel.sharing.receive import import_waiting
from qsat.kernel.sharing.replace import make_room_for
from qsat.kernel.state import State
from qsat.kernel.trail import assign, backtrack
from qsat.kernel.variables import map_assumptions, resize_variables
from qsat.native import Span, Vector, export, i32, inline, jit, u8

_AHEAD = 16


@export
def start(s: State, variables: int) -> None:
    """Set up a state that holds only its options."""
    s.externals.resize(variables + 1)
    s.arena.push(0)
    s.frames.resize(1)
    resize_variables(s, 1)
    assign(s, TRUE, NO_CLAUSE)
    s.recorded = s.cleaned = s.propagated = 1
    s.random.state = s.options.seed
    s.score_increment = s.pace = 1.0
    s.parts = 1
    s.stable = not s.options.focused
    start_tiers(s.focused_mode)
    start_tiers(s.stable_mode)
    reset_restarts(s)
    s.due.reduce = s.options.reduce_interval
    s.due.rephase = s.options.rephase_interval
    s.due.switch = s.options.mode_interval


@export
def widen(s: State, variables: int) -> None:
    """Allow more external variables. The kernel must have added none of its own."""
    s.externals.resize(variables + 1)


@export
def release_watches(s: State) -> None:
    for watches in s.watches:
        watches.release()


@export
def add_clauses(s: State, literals: Span[i32], start: int, most: int) -> int:
    """Add the clauses that begin within `most` literals of `start`. Return where the next does."""
    backtrack(s, 0)
    end = min(start + most, len(literals))
    while start < end:
        size = clause_size(literals.data.plus(start))
        _prefetch_ahead(s, literals, start, size + 1)
        if any_eliminated(s, literals.data.plus(start), size):
            restore_removed(s)
        add_clause(s, literals.data.plus(start), size)
        start += size + 1
    return start


@export
def replace_formula(s: State, literals: Span[i32]) -> None:
    """Get ready for `add_clauses` with a form of the formula that another solver has made."""
    make_room_for(s, literals)


@export
def assume(s: State, assumptions: Span[i32]) -> None:
    backtrack(s, 0)
    s.assumptions.clear()
    s.target_size = 0
    for external in assumptions:
        s.assumptions.push(external)
    if any_eliminated(s, assumptions.data, len(assumptions)):
        restore_removed(s)
    map_assumptions(s)


@export
def run(s: State, ticks: int, conflicts: int) -> int:
    """Take in the waiting imports, and search for about this much more."""
    import_waiting(s)
    return search(s, s.stats.ticks + ticks, s.stats.conflicts + conflicts)


@export
def copy_values(s: State, values: Span[u8]) -> None:
    """After SATISFIABLE: a byte for each external variable, from 1 on. Removed ones get 0."""
    for name in range(1, len(s.externals)):
        known = s.externals[name]
        values[name - 1] = known.imported and s.values[known.lit] > 0


@export
def list_failed(s: State) -> None:
    """After UNSATISFIABLE: the assumptions that were needed."""
    _list(s, s.failed)


@export
def list_witnesses(s: State) -> None:
    _list(s, s.witnesses)


@export
def list_formula(s: State) -> None:
    """List the units and the irredundant clauses."""
    backtrack(s, 0)
    s.output.clear()
    if not propagate_root(s):
        s.output.push(0)
        return
    for name in range(1, len(s.externals)):
        known = s.externals[name]
        if known.imported and s.values[known.lit]:
            s.output.push(name * s.values[known.lit])
            s.output.push(0)
    for ref in s.clauses:
        if not s.clause(ref).redundant:
            _list_clause(s, s.clause(ref))


@export
def list_most_active(s: State, count: int) -> None:
    """List up to `count` of the user's variables that the assumptions leave open, best first."""
    backtrack(s, len(s.assumed))
    top = 1e-300
    for variable in range(len(s.assigned)):
        top = max(top, priority(s, variable))
    s.ranking.clear()
    for variable in range(len(s.assigned)):
        if not s.values[2 * variable] and s.names[variable] <= s.shared_variables:
            s.ranking.add(int(MAX_KEY * (1 - priority(s, variable) / top)), s.names[variable])
    s.ranking.sort()
    s.output.clear()
    for index in range(min(count, len(s.ranking))):
        s.output.push(s.ranking[index].item)


@jit
def _list(s: State, externals: Vector[i32]) -> None:
    s.output.reset(len(externals))
    s.output.data.copy_from(externals.data, len(externals))


@jit
def _list_clause(s: State, clause: Clause) -> None:
    if clause.garbage or is_satisfied(s, clause):
        return
    for lit in clause:
        if not s.values[lit]:
            s.output.push(s.external(lit))
    s.output.push(0)


@inline
def _prefetch_ahead(s: State, literals: Span[i32], start: int, count: int) -> None:
    """Adding a literal takes three cache misses in a row. Begin each for a later literal."""
    for position in range(start, min(start + count, len(literals) - 3 * _AHEAD)):
        s.externals.data.plus(abs(literals[position + 3 * _AHEAD])).prefetch()
        far = s.externals[abs(literals[position + 2 * _AHEAD])]
        s.watches.data.plus(far.lit).prefetch()
        s.pending.data.plus(far.lit >> 1).prefetch()
        s.values.data.plus(far.lit).prefetch()
        s.marks.data.plus(far.lit).prefetch()
        s.names.data.plus(far.lit >> 1).prefetch()
        external = literals[position + _AHEAD]
        if s.externals[abs(external)].imported:
            s.watches[s.externals[abs(external)].lit ^ (external < 0)].data.prefetch()
