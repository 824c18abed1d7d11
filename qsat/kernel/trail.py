"""Assigning, deciding and backtracking."""

from qsat.kernel.clause import NO_CLAUSE, Lit, Ref
from qsat.kernel.drat import log_line
from qsat.kernel.sharing.offer import offer
from qsat.kernel.state import State
from qsat.native import inline, jit


@inline
def assign(s: State, lit: Lit, reason: Ref) -> None:
    assert s.values[lit] == 0
    s.values[lit], s.values[lit ^ 1] = 1, -1
    assigned = s.assigned[lit >> 1]
    assigned.level, assigned.position, assigned.reason = s.level, len(s.trail), reason
    s.trail.push(lit)
    if s.options.prefetch:
        s.watches[lit ^ 1].data.prefetch()


@jit
def open_level(s: State, decision: Lit) -> None:
    """Decide a literal. An assumption that is true already gets an empty level."""
    s.level += 1
    frame = s.frames.push_blank()
    frame.decision, frame.start = decision, len(s.trail)
    frame.count = frame.stamp = 0
    if not s.values[decision]:
        assign(s, decision, NO_CLAUSE)


@jit
def backtrack(s: State, level: int) -> None:
    """Undo the levels above `level`. Search, but not simplification, saves their phases."""
    if s.level <= level:
        return
    start = s.frames[level + 1].start
    for position in range(start, len(s.trail)):
        lit = s.trail[position]
        variable = lit >> 1
        s.values[lit] = s.values[lit ^ 1] = 0
        if s.simplifying:
            continue  # It never looked at the heap or the queue, so they still hold the variable.
        s.phases[variable].saved = sign(lit)
        if s.stable:
            s.heap.push(variable)
        elif s.links[variable].stamp > s.links[s.next_unassigned].stamp:
            s.next_unassigned = variable
    s.trail.truncate(start)
    s.frames.truncate(level + 1)
    s.level, s.propagated = level, start


@inline
def sign(lit: Lit) -> int:
    return 1 - 2 * (lit & 1)


@jit
def learn_unit(s: State, lit: Lit) -> None:
    """At the root, take note of a unit that follows by propagation. It is not propagated yet."""
    assert s.level == 0
    if s.values[lit] < 0:
        s.stack.push(lit)
        log_line(s, s.stack.data.plus(len(s.stack) - 1), 1, False)
        s.stack.pop()
        refute(s)
    elif s.values[lit] == 0:
        assign(s, lit, NO_CLAUSE)
        record_units(s)


@jit
def record_units(s: State) -> None:
    """Log and share the new root-level units, so that their reasons may go."""
    while s.recorded < len(s.trail):
        unit = s.trail.data.plus(s.recorded)
        s.assigned[unit[0] >> 1].reason = NO_CLAUSE
        log_line(s, unit, 1, False)
        offer(s, unit, 1, 0)
        s.recorded += 1
        s.stats.units += 1


@jit
def refute(s: State) -> None:
    if not s.inconsistent:
        s.inconsistent = True
        log_line(s, s.trail.data, 0, False)
