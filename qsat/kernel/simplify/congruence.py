"""Congruence closure (Biere, Fazekas, Fleury and Froleyks 2024): equal gates have equal outputs.

Gates are hashed by a normal form over the classes of their inputs: a sorted list for a wide AND, a
truth table for everything else. When two classes merge, the gates that use one are hashed again.
Each merge is added as two binary clauses, for substitution to act on.
"""

from qsat.kernel.clause import FALSE, TRUE, Lit
from qsat.kernel.collect import list_irredundant, restore_watches
from qsat.kernel.database import IRREDUNDANT, derive
from qsat.kernel.drat import log_line
from qsat.kernel.simplify.classes import join, list_pair, representative, start_classes
from qsat.kernel.simplify.gates import CONJUNCTION, MOST_TABLE_INPUTS, TABLE_ROWS, extract_gates
from qsat.kernel.simplify.tables import ALL_ROWS, column, depends_on
from qsat.kernel.state import State
from qsat.kernel.workspaces import Closure, Gate, Use
from qsat.native import Vector, inline, jit

_LONGEST_BASE = 100
_GATES_PER_VARIABLE_IN_CIRCUIT = 0.1
_HASH_MULTIPLIER = 0x2545F4914F6CDD1D


@jit
def close_congruence(s: State, limit: int) -> None:
    closure = s.closure
    list_irredundant(s, _LONGEST_BASE)
    extract_gates(s, (s.stats.ticks + limit) // 2)
    s.is_circuit |= len(closure.gates) > _GATES_PER_VARIABLE_IN_CIRCUIT * s.unassigned()
    _set_up(s, closure)
    for number in closure.queue:
        if s.must_stop(limit):
            break
        closure.gates[number].queued = False
        _look_up(s, closure, number)
    _release(closure)
    s.classes.release()
    restore_watches(s)


@jit
def _set_up(s: State, closure: Closure) -> None:
    closure.keys.resize(len(closure.inputs))
    start_classes(s)
    closure.first_use.resize(len(s.assigned))
    closure.buckets.resize(len(closure.gates) + 1)
    closure.uses.resize(1)
    closure.chains.resize(1)
    for number in range(len(closure.gates)):
        gate = closure.gates[number]
        for index in range(gate.start, gate.start + gate.arity):
            variable = closure.inputs[index] >> 1
            closure.first_use[variable] = _prepend(
                closure.uses, number, closure.first_use[variable]
            )
        _enqueue(closure, number)


@jit
def _release(closure: Closure) -> None:
    closure.gates.release()
    closure.uses.release()
    closure.chains.release()
    for vector in (closure.inputs, closure.keys, closure.first_use, closure.buckets):
        vector.release()
    closure.queue.release()


@inline
def _prepend(cells: Vector[Use], gate: int, rest: int) -> int:
    cell = cells.push_blank()
    cell.gate, cell.next = gate, rest
    return len(cells) - 1


@inline
def _enqueue(closure: Closure, number: int) -> None:
    if not closure.gates[number].queued:
        closure.gates[number].queued = True
        closure.queue.push(number)


@jit
def _look_up(s: State, closure: Closure, number: int) -> None:
    gate = closure.gates[number]
    _normalise(s, closure, gate)
    if gate.key_size < 2:
        value = closure.keys[gate.start] if gate.key_size else FALSE
        _merge(s, closure, gate, gate, value)
        return
    digest = gate.key_table
    for index in range(gate.start, gate.start + gate.key_size):
        digest = (digest + closure.keys[index]) * _HASH_MULTIPLIER
    bucket = (digest >> 32 & 0xFFFFFFFF) % len(closure.buckets)
    cell = closure.buckets[bucket]
    while cell:
        s.stats.ticks += 1
        other = closure.gates[closure.chains[cell].gate]
        if closure.chains[cell].gate != number and _have_same_key(closure, gate, other):
            _merge(s, closure, gate, other, other.output ^ other.negated)
            break
        cell = closure.chains[cell].next
    if not cell:
        closure.buckets[bucket] = _prepend(closure.chains, number, closure.buckets[bucket])


@inline
def _have_same_key(closure: Closure, gate: Gate, other: Gate) -> bool:
    if gate.key_size != other.key_size or gate.key_table != other.key_table:
        return False
    for index in range(gate.key_size):
        if closure.keys[gate.start + index] != closure.keys[other.start + index]:
            return False
    return True


@jit
def _normalise(s: State, closure: Closure, gate: Gate) -> None:
    """A table's key is the variables that it depends on, in order, and it is false in row 0."""
    s.stats.ticks += gate.arity
    s.ranking.clear()
    for index in range(gate.start, gate.start + gate.arity):
        s.ranking.add(representative(s.classes, closure.inputs[index]), 0)
    s.ranking.sort()
    s.window.clear()
    previous, clash = TRUE, False
    for entry in s.ranking:
        clash |= entry.key == previous ^ 1
        if entry.key >> 1 != previous >> 1:
            closure.keys[gate.start + len(s.window)] = entry.key
            s.window.push(entry.key >> 1)
        previous = entry.key
    if gate.table == CONJUNCTION and clash:
        gate.key_size, gate.key_table, gate.negated = 0, 0, False
    elif len(s.window) > MOST_TABLE_INPUTS:
        gate.key_size, gate.key_table, gate.negated = len(s.window), CONJUNCTION, False
    else:
        table = _evaluate_on_needed(s, closure, gate)
        gate.key_size, gate.negated = len(s.window), table & 1 != 0
        gate.key_table = (~table if gate.negated else table) & TABLE_ROWS
        for place in range(len(s.window)):
            closure.keys[gate.start + place] = 2 * s.window[place]


@inline
def _evaluate_on_needed(s: State, closure: Closure, gate: Gate) -> int:
    """The gate's table, once the window is rid of the variables that make no difference."""
    table, kept = _evaluate(s, closure, gate), 0
    for place in range(len(s.window)):
        s.window[kept] = s.window[place]
        kept += depends_on(table, place)
    if kept == len(s.window):
        return table
    s.window.truncate(kept)
    return _evaluate(s, closure, gate)


@jit
def _evaluate(s: State, closure: Closure, gate: Gate) -> int:
    if gate.table == CONJUNCTION:
        return _rows_with_inputs(s, closure, gate, ALL_ROWS)
    table = 0
    for row in range(1 << gate.arity):
        if gate.table >> row & 1:
            table |= _rows_with_inputs(s, closure, gate, row)
    return table


@jit
def _rows_with_inputs(s: State, closure: Closure, gate: Gate, values: int) -> int:
    """The rows in which input number i has bit i of `values`; the sign bit serves all beyond."""
    rows = ALL_ROWS
    for index in range(gate.arity):
        false = ~values >> min(index, 63) & 1
        rows &= column(s, representative(s.classes, closure.inputs[gate.start + index]) ^ false)
    return rows


@jit
def _merge(s: State, closure: Closure, gate: Gate, twin: Gate, value: Lit) -> None:
    """The normal form of `gate` equals `value`, as follows from its clauses and those of `twin`."""
    one, other = (
        representative(s.classes, gate.output ^ gate.negated),
        representative(s.classes, value),
    )
    if one == other:
        return
    s.stats.congruent += 1
    closure.cases.clear()
    if s.proof_format:
        _list_cases(s, closure, gate, one, other)
        _list_cases(s, closure, twin, one, other)
    _derive_clause(s, closure, one ^ 1, other)
    _derive_clause(s, closure, one, other ^ 1)
    winner, loser = min(one, other), max(one, other)
    if s.inconsistent:
        return
    join(s.classes, winner, loser)
    cell = closure.first_use[loser >> 1]
    while cell:
        s.stats.ticks += 1
        use = closure.uses[cell]
        _enqueue(closure, use.gate)
        use.next, closure.first_use[winner >> 1], cell = (
            closure.first_use[winner >> 1],
            cell,
            use.next,
        )


@jit
def _list_cases(s: State, closure: Closure, gate: Gate, one: Lit, other: Lit) -> None:
    """Propagation sees through an AND gate. Any other needs a case for each value of its inputs."""
    if gate.table == CONJUNCTION:
        return
    for index in range(gate.start, gate.start + gate.arity):
        variable = representative(s.classes, closure.inputs[index]) >> 1
        known = variable == 0 or variable == one >> 1 or variable == other >> 1
        for listed in closure.cases:
            known |= listed == variable
        if not known:
            closure.cases.push(variable)


@jit
def _derive_clause(s: State, closure: Closure, first: Lit, second: Lit) -> None:
    """Add the clause of two literals, which may be constants or the same."""
    if list_pair(s.learned, first, second) and not s.inconsistent:
        _log_cases(s, closure, False)
        derive(s, IRREDUNDANT)
        _log_cases(s, closure, True)


@jit
def _log_cases(s: State, closure: Closure, deletion: bool) -> None:
    """Log `s.learned` under each assignment of all case variables, of all but one, and so on."""
    size = len(s.learned)
    for depth in range(len(closure.cases), 0, -1):
        for signs in range(1 << depth):
            for index in range(depth):
                s.learned.push(2 * closure.cases[index] + (signs >> index & 1))
            log_line(s, s.learned.data, len(s.learned), deletion)
            s.learned.truncate(size)
