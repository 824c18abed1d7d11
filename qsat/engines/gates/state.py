"""The circuit, its assignment, and propagation up and down through the gates."""

from qsat.engines.common import Work
from qsat.native import Struct, Vector, i8, inline, jit, u8, u32
from qsat.native.heap import Heap
from qsat.native.random import Random

INPUT, AND, XOR = 0, 1, 2


class Node(Struct):
    kind: u8
    left: u32
    right: u32
    fanouts: Vector[u32]
    level: u32
    # Why it has its value: a learned clause, or one or two true literals at a gate.
    clause: u32
    cause: u32
    other_cause: u32
    saved: u8  # The sign that it last had.
    seen: bool


class Watch(Struct):
    blocker: u32
    clause: u32


class Frame(Struct):
    start: u32  # On the trail.
    justified: u32


class Circuit(Struct):
    work: Work
    random: Random
    by_activity: bool
    nodes: Vector[Node]
    values: Vector[i8]  # By literal.
    trail: Vector[u32]
    frames: Vector[Frame]  # One for each decision.
    propagated: int
    justified: int  # The gates before this position of the trail follow from their inputs.
    assumed: Vector[u32]
    inconsistent: bool
    false_literals: Vector[u32]  # Of a conflict, or of a reason.

    arena: Vector[u32]  # From 1 on, each learned clause: its size, its glue, and its literals.
    watches: Vector[Vector[Watch]]
    learned: Vector[u32]
    analyzed: Vector[u32]
    heap: Heap
    increment: float
    restarts: int
    next_restart: int
    next_reduction: int


@inline
def assign(c: Circuit, lit: int, clause: int, cause: int, other_cause: int) -> None:
    node = c.nodes[lit >> 1]
    c.values[lit], c.values[lit ^ 1] = 1, -1
    node.level, node.clause, node.cause, node.other_cause = (
        len(c.frames),
        clause,
        cause,
        other_cause,
    )
    c.trail.push(lit)


@jit
def backtrack(c: Circuit, level: int) -> None:
    if len(c.frames) <= level:
        return
    while len(c.trail) > c.frames[level].start:
        lit = c.trail.pop()
        c.values[lit] = c.values[lit ^ 1] = 0
        c.nodes[lit >> 1].saved = lit & 1
        c.heap.push(lit >> 1)
    c.propagated, c.justified = len(c.trail), c.frames[level].justified
    c.frames.truncate(level)


@jit
def propagate(c: Circuit) -> bool:
    """Return whether there is no conflict. If there is, it is in `false_literals`."""
    while c.propagated < len(c.trail):
        lit = c.trail[c.propagated]
        c.propagated += 1
        node = c.nodes[lit >> 1]
        c.work.ticks += 2 + len(node.fanouts) + len(c.watches[lit ^ 1]) // 2
        if node.kind != INPUT and not _settle_gate(c, lit >> 1):
            return False
        for gate in node.fanouts:
            if not _settle_gate(c, gate):
                return False
        if not _visit_clauses(c, lit ^ 1):
            return False
    return True


@inline
def _settle_gate(c: Circuit, gate: int) -> bool:
    """Draw all that the values of its output and its inputs say about each other."""
    out, a, b, values = 2 * gate, c.nodes[gate].left, c.nodes[gate].right, c.values
    if c.nodes[gate].kind == XOR:
        if not values[a]:
            a, out = out, a
        elif not values[b]:
            b, out = out, b
        if not values[a] or not values[b]:
            return True
        result = out ^ (values[a] == values[b])
        return _imply(c, result, a ^ (values[a] < 0), b ^ (values[b] < 0))
    if values[a] < 0 or values[b] < 0:
        return _imply(c, out ^ 1, a ^ 1 if values[a] < 0 else b ^ 1, 0)
    if values[out] > 0:
        return _imply(c, a, out, 0) and _imply(c, b, out, 0)
    if values[a] and values[b]:
        return _imply(c, out, a, b)
    if values[out] and values[a] + values[b]:
        return _imply(c, b ^ 1, out ^ 1, a) if values[a] else _imply(c, a ^ 1, out ^ 1, b)
    return True


@jit
def _imply(c: Circuit, lit: int, cause: int, other_cause: int) -> bool:
    if not c.values[lit]:
        assign(c, lit, 0, cause, other_cause)
    elif c.values[lit] < 0:
        list_causes(c, cause, other_cause)
        c.false_literals.push(lit)
    return c.values[lit] > 0


@jit
def list_causes(c: Circuit, cause: int, other_cause: int) -> None:
    c.false_literals.clear()
    c.false_literals.push(cause ^ 1)
    if other_cause:
        c.false_literals.push(other_cause ^ 1)


@jit
def list_clause(c: Circuit, clause: int, first: int) -> None:
    c.false_literals.clear()
    for index in range(first, c.arena[clause]):
        c.false_literals.push(c.arena[clause + 2 + index])


@inline
def watch(c: Circuit, lit: int, blocker: int, clause: int) -> None:
    entry = c.watches[lit].push_blank()
    entry.blocker, entry.clause = blocker, clause


@inline
def _visit_clauses(c: Circuit, false: int) -> bool:
    watches, index = c.watches[false], 0
    while index < len(watches):
        entry = watches[index]
        index += 1
        if c.values[entry.blocker] > 0:
            continue
        clause, literals = entry.clause, c.arena.data.plus(entry.clause + 2)
        other = entry.blocker = literals[0] ^ literals[1] ^ false
        literals[0], literals[1], found = other, false, 2
        if c.values[other] > 0:
            continue
        while found < c.arena[clause] and c.values[literals[found]] < 0:
            found += 1
        c.work.ticks += 1
        if found < c.arena[clause]:
            literals[1], literals[found] = literals[found], false
            watch(c, literals[1], other, clause)
            index -= 1
            watches[index] = watches.last()
            watches.pop()
        elif c.values[other] < 0:
            list_clause(c, clause, 0)
            return False
        else:
            assign(c, other, clause, 0, 0)
    return True
