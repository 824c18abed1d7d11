"""Decides until every gate that has a value is justified by its inputs. Python calls these."""

from qsat.engines.common import SATISFIABLE, UNKNOWN, UNSATISFIABLE
from qsat.engines.gates.learn import learn, reduce
from qsat.engines.gates.state import AND, INPUT, XOR, Circuit, assign, backtrack, propagate
from qsat.native import Span, export, i32, inline, jit, u8
from qsat.native.literals import internal

_RESTART_UNIT, _REDUCTION_INTERVAL = 100, 4000
_SHUFFLE = 20
"""Nodes start in their order from the output down, give or take this many places."""


@export
def load(c: Circuit, nodes: int, gates: Span[i32], output: int) -> None:
    """Three numbers for each of the last nodes: whether it is an XOR, and its two inputs."""
    c.nodes.resize(nodes + 1)
    c.values.resize(2 * nodes + 2)
    c.watches.resize(2 * nodes + 2)
    c.heap.admit(nodes + 1)
    c.arena.push(0)
    c.increment, c.next_reduction = 1.0, _REDUCTION_INTERVAL
    for at in range(0, len(gates), 3):
        number = nodes + 1 - (len(gates) - at) // 3
        node = c.nodes[number]
        node.kind = XOR if gates[at] else AND
        node.left, node.right = internal(gates[at + 1]), internal(gates[at + 2])
        c.nodes[node.left >> 1].fanouts.push(number)
        c.nodes[node.right >> 1].fanouts.push(number)
    for number in range(1, nodes + 1):
        c.nodes[number].saved = 1
        c.heap.scores[number] = (number + _SHUFFLE * c.random.fraction()) / nodes
        c.heap.push(number)
    if output:
        assign(c, internal(output), 0, 0, 0)


@export
def release(c: Circuit) -> None:
    for node in c.nodes:
        node.fanouts.release()
    for watches in c.watches:
        watches.release()


@export
def assume(c: Circuit, literals: Span[i32]) -> None:
    backtrack(c, 0)
    c.assumed.clear()
    for number in literals:
        c.assumed.push(internal(number))


@export
def search(c: Circuit) -> int:
    while not c.inconsistent and c.work.goes_on():
        if not propagate(c):
            c.work.conflicts += 1
            c.inconsistent = not c.frames
            if c.frames:
                learn(c)
        elif c.work.conflicts >= c.next_restart:
            _restart(c)
        elif len(c.frames) < len(c.assumed):
            if c.values[c.assumed[len(c.frames)]] < 0:
                return UNSATISFIABLE
            _decide(c, c.assumed[len(c.frames)])
        elif _unjustified_gate(c):
            _decide(c, _most_active(c) if c.by_activity else _justifying(c, _unjustified_gate(c)))
        else:
            return SATISFIABLE
    return UNSATISFIABLE if c.inconsistent else UNKNOWN


@export
def simulate(c: Circuit, values: Span[u8]) -> None:
    """After SATISFIABLE. The inputs that are still free do not matter."""
    for number in range(1, len(c.nodes)):
        node = c.nodes[number]
        if node.kind == INPUT:
            values[number - 1] = c.values[2 * number] > 0
        else:
            left = values[(node.left >> 1) - 1] ^ node.left & 1
            right = values[(node.right >> 1) - 1] ^ node.right & 1
            values[number - 1] = left ^ right if node.kind == XOR else left & right


@export
def copy_activities(c: Circuit, activities: Span[float]) -> None:
    """Negative for the nodes that the assumptions fix."""
    backtrack(c, len(c.assumed))
    for number in range(1, len(c.nodes)):
        activities[number] = -1.0 if c.values[2 * number] else c.heap.scores[number]


@jit
def _unjustified_gate(c: Circuit) -> int:
    """The earliest, or 0. After propagation that is a gate with a value and two free inputs."""
    while c.justified < len(c.trail):
        node = c.nodes[c.trail[c.justified] >> 1]
        if node.kind != INPUT and not c.values[node.left] and not c.values[node.right]:
            return c.trail[c.justified] >> 1
        c.justified += 1
    return 0


@inline
def _most_active(c: Circuit) -> int:
    while c.values[2 * c.heap.top()]:
        c.heap.pop()
    return 2 * c.heap.top() + c.nodes[c.heap.top()].saved


@inline
def _justifying(c: Circuit, gate: int) -> int:
    """The gate's more active input, with a value that justifies it."""
    left, right = c.nodes[gate].left, c.nodes[gate].right
    lit = left if c.heap.scores[left >> 1] >= c.heap.scores[right >> 1] else right
    return lit ^ 1 if c.nodes[gate].kind == AND else lit & ~1 | c.nodes[lit >> 1].saved


@jit
def _decide(c: Circuit, lit: int) -> None:
    """An assumption that is true already gets an empty level."""
    c.work.decisions += 1
    frame = c.frames.push_blank()
    frame.start, frame.justified = len(c.trail), c.justified
    if not c.values[lit]:
        assign(c, lit, 0, 0, 0)


@jit
def _restart(c: Circuit) -> None:
    """The intervals follow the ruler sequence: 1, 2, 1, 4, 1, 2, 1, 8."""
    backtrack(c, 0)
    c.restarts += 1
    c.next_restart = c.work.conflicts + _RESTART_UNIT * (c.restarts & -c.restarts)
    if c.work.conflicts >= c.next_reduction:
        c.next_reduction = c.work.conflicts + _REDUCTION_INTERVAL + c.work.conflicts // 50
        reduce(c)
