"""The checker's unit propagation, on two sets of watches."""

from qsat.native import Vector, inline, jit
from qsat.proof.checker import NO_CLAUSE, Checker, Clause, Watch


@inline
def assign(c: Checker, lit: int, reason: int) -> None:
    assert not c.values[lit]
    c.values[lit], c.values[lit ^ 1] = 1, -1
    c.variables[lit >> 1].reason, c.variables[lit >> 1].position = reason, len(c.trail)
    c.trail.push(lit)
    c.needed_watches[lit ^ 1].data.prefetch()


@jit
def undo(c: Checker, length: int) -> None:
    for position in range(length, len(c.trail)):
        c.values[c.trail[position]] = c.values[c.trail[position] ^ 1] = 0
    c.trail.truncate(length)


@jit
def watch(c: Checker, ref: int) -> None:
    clause = c.clause(ref)
    if len(clause) > 1:
        _push(c.watches(clause, clause[0]), clause[1], ref)
        _push(c.watches(clause, clause[1]), clause[0], ref)


@jit
def unwatch(c: Checker, ref: int) -> None:
    clause = c.clause(ref)
    for side in range(2 if len(clause) > 1 else 0):
        watches = c.watches(clause, clause[side])
        index = len(watches) - 1
        while watches[index].ref != ref:
            index -= 1
        watches[index] = watches.last()
        watches.pop()


@inline
def is_reason(c: Checker, ref: int) -> bool:
    """A reason has the literal that it implies first."""
    clause = c.clause(ref)
    return len(clause) > 0 and c.values[clause[0]] > 0 and c.variables[clause[0] >> 1].reason == ref


@jit
def apply_step(c: Checker) -> None:
    """The next one, unchecked. A unit stays even if its reason goes."""
    step = c.steps[c.done]
    c.clause(step.ref).present = not step.deletion
    if step.deletion:
        unwatch(c, step.ref)
    else:
        _attach(c, step.ref)
    c.done, c.fixed = c.done + 1, len(c.trail)


@inline
def _attach(c: Checker, ref: int) -> None:
    clause = c.clause(ref)
    unfalsified, literals = 0, clause.literals()
    for index in range(len(clause)):
        if c.values[literals[index]] >= 0:
            literals[index], literals[unfalsified] = literals[unfalsified], literals[index]
            unfalsified += 1
    watch(c, ref)
    if not unfalsified:
        c.conflict = ref
    elif unfalsified == 1 and not c.values[clause[0]]:
        assign(c, clause[0], ref)
        c.conflict = propagate(c, len(c.trail) - 1)


@jit
def propagate(c: Checker, start: int) -> int:
    """Return a false clause, or NO_CLAUSE. Other clauses give one unit, then the needed go on."""
    needed, other, resume = start, start, 0
    while other < len(c.trail):
        while needed < len(c.trail):
            outcome = _visit(c, c.needed_watches, c.trail[needed] ^ 1, 0, False)
            if outcome < 0:
                return -outcome
            needed += 1
        resume = _visit(c, c.other_watches, c.trail[other] ^ 1, resume, True)
        if resume < 0:
            return -resume
        other += not resume
    return NO_CLAUSE


@inline
def _visit(c: Checker, lists: Vector[Vector[Watch]], lit: int, index: int, pause: bool) -> int:
    """Visit the watches of a false literal from `index` on.

    Return minus a false clause; or with `pause`, where to go on after a unit; else 0.
    """
    watches, values = lists[lit], c.values.data
    while index < len(watches):
        entry = watches[index]
        index += 1
        if values[entry.blocker] > 0:
            continue
        ref = entry.ref
        clause = c.clause(ref)
        literals = clause.literals()
        other = literals[0] ^ literals[1] ^ lit
        entry.blocker = other
        if values[other] > 0:
            continue
        found = _unfalsified(c, clause)
        if found and values[literals[found]] > 0:
            entry.blocker = literals[found]
            continue
        literals[0], literals[1] = other, lit
        if found:
            literals[1], literals[found] = literals[found], lit
            _push(lists[literals[1]], other, ref)
            index -= 1
            watches[index] = watches.last()
            watches.pop()
        elif values[other] < 0:
            return -ref
        else:
            assign(c, other, ref)
            if pause:
                return index
    return 0


@inline
def _unfalsified(c: Checker, clause: Clause) -> int:
    """The index of such a literal among those that are not watched, or 0."""
    literals, values = clause.literals(), c.values.data
    for index in range(clause.searched, len(clause)):
        if values[literals[index]] >= 0:
            clause.searched = index
            return index
    for index in range(2, clause.searched):
        if values[literals[index]] >= 0:
            clause.searched = index
            return index
    return 0


@inline
def _push(watches: Vector[Watch], blocker: int, ref: int) -> None:
    entry = watches.push_blank()
    entry.blocker, entry.ref = blocker, ref
