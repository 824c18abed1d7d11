"""SAT sweeping on a circuit of AND and XOR gates (Kuehlmann 2004; Mishchenko et al. 2006).

Random simulation suggests which nodes are equal. From the inputs on, each node is compared with the
first of its kind, and from then on that one stands for it. So most proofs need only the few gates
nearest the pair. Inputs that tell a pair apart are simulated too.

Node n is variable n of the circuit's formula. What is found is implied by that formula's gates.
"""

from qsat.kernel.clause import FALSE, Lit
from qsat.kernel.drat import ADD, DELETE
from qsat.kernel.simplify.classes import list_pair
from qsat.kernel.sweeping.subsolver import (
    HAS_MODEL,
    NO_MODEL,
    Subsolver,
    add,
    clear,
    inner_literal,
    list_lemma,
    tell_apart,
)
from qsat.native import Span, Struct, Vector, export, i32, inline, jit, u8, u32
from qsat.native.literals import external, internal
from qsat.native.random import Random, scrambled
from qsat.native.table import Table
from qsat.native.text import push_packed

_RANDOM_ROUNDS = 16
_FIRST_WINDOW, _WINDOW_GROWTH = 8, 6
_TICKS_PER_WINDOW, _TICKS_PER_GATE = 200_000, 100


class Node(Struct):
    left: u32  # TRUE for an input.
    right: u32
    is_xor: bool
    leader: u32  # The first literal that has had this node's values in all simulations.
    equal: u32  # The literal that stands for it.
    values: int  # In 64 simulations.


class Circuit(Struct):
    nodes: Vector[Node]
    output: int
    done: int  # The nodes before this one have been swept.
    simulations: int
    merged: int
    ticks: int
    proving: bool
    proof: Vector[u8]  # Binary DRAT.
    found: Vector[i32]  # Units and binary clauses, each ended by 0.
    model: Vector[u8]  # Once a simulation has made the output true.
    subsolver: Subsolver
    successors: Table
    clause: Vector[u32]
    random: Random


@export
def load(circuit: Circuit, inputs: int, gates: Span[i32], output: int) -> None:
    """Each gate is three numbers: whether it is an XOR, and its inputs, which come before it."""
    circuit.nodes.resize(1 + inputs + len(gates) // 3)
    circuit.nodes[0].values = -1
    circuit.output, circuit.done = internal(output), 1
    for number in range(len(circuit.nodes)):
        node, at = circuit.nodes[number], 3 * (number - inputs - 1)
        node.equal = 2 * number
        if at >= 0:
            node.is_xor = gates[at] != 0
            node.left, node.right = internal(gates[at + 1]), internal(gates[at + 2])


@export
def advance(circuit: Circuit, ticks: int) -> bool:
    """Work for about so long. Return whether there is a model, or every node is swept."""
    limit = circuit.ticks + ticks
    while circuit.done < len(circuit.nodes) and not circuit.model:
        if circuit.ticks >= limit:
            return False
        leader = circuit.nodes[circuit.done].leader
        if circuit.simulations < _RANDOM_ROUNDS:
            _simulate(circuit, False)
        elif leader != 2 * circuit.done and _compare(circuit, 2 * circuit.done, leader):
            _simulate(circuit, True)
        else:
            circuit.done += 1
    return True


@inline
def _values(circuit: Circuit, lit: Lit) -> int:
    return circuit.nodes[lit >> 1].values ^ -(lit & 1)


@inline
def _current(circuit: Circuit, lit: Lit) -> Lit:
    return circuit.nodes[lit >> 1].equal ^ lit & 1


@jit
def _random_word(circuit: Circuit) -> int:
    return circuit.random.bits() << 32 | circuit.random.bits()


@jit
def _simulate(circuit: Circuit, near_model: bool) -> None:
    """Random inputs, or the small solver's model in bit 0 and that with a few flips in the rest."""
    sub = circuit.subsolver
    circuit.ticks += len(circuit.nodes)
    for number in range(1, len(circuit.nodes)):
        node = circuit.nodes[number]
        if node.left:
            left, right = _values(circuit, node.left), _values(circuit, node.right)
            node.values = left ^ right if node.is_xor else left & right
            continue
        node.values = _random_word(circuit)
        if near_model and sub.inner[number]:
            for _ in range(3):
                node.values &= _random_word(circuit) & ~1
            node.values ^= -int(sub.values[2 * sub.inner[number]] > 0)
    _refine(circuit)
    circuit.simulations += 1
    true = _values(circuit, circuit.output)
    if true:
        for number in range(1, len(circuit.nodes)):
            circuit.model.push(circuit.nodes[number].values & true & -true != 0)


@inline
def _refine(circuit: Circuit) -> None:
    """Of the nodes that differ from a leader in the same way, the first leads the others.

    If two ways share a hash, that costs only a comparison.
    """
    for number in range(circuit.done, len(circuit.nodes)):
        node = circuit.nodes[number]
        if not circuit.simulations:
            node.leader = ~node.values & 1
        difference = node.values ^ _values(circuit, node.leader)
        if difference:
            key, negated = scrambled(difference) + (node.leader >> 1), node.leader & 1
            successor = circuit.successors.get(key)
            if not successor:
                successor = 2 * number + negated
                circuit.successors.put(key, successor)
            node.leader = successor ^ negated
    circuit.successors.release()


@jit
def _compare(circuit: Circuit, lit: Lit, leader: Lit) -> bool:
    """Return whether there are inputs that tell them apart. If none can, merge them."""
    sub, size = circuit.subsolver, _FIRST_WINDOW
    while True:
        whole = _load_window(circuit, lit, leader, size)
        ticks = _TICKS_PER_WINDOW + _TICKS_PER_GATE * len(sub.variables)
        result = tell_apart(sub, inner_literal(sub, lit), inner_literal(sub, leader), ticks)
        circuit.ticks += sub.ticks
        sub.ticks = 0
        if result == NO_MODEL:
            _merge(circuit, lit, leader)
        if whole or result != HAS_MODEL:
            return result == HAS_MODEL
        size *= _WINDOW_GROWTH


@inline
def _load_window(circuit: Circuit, lit: Lit, leader: Lit, size: int) -> bool:
    """The nearest gates that feed the two. Return whether that is all of them."""
    sub = circuit.subsolver
    clear(sub, len(circuit.nodes))
    inner_literal(sub, lit)
    inner_literal(sub, leader)
    number = 1
    while number < len(sub.variables) and number <= size:
        output = 2 * sub.variables[number].outer
        node = circuit.nodes[output >> 1]
        left, right = _current(circuit, node.left), _current(circuit, node.right)
        if node.is_xor:
            for signs in range(4):
                first, second = signs & 1, signs >> 1
                _add(circuit, output ^ 1 ^ first ^ second, left ^ first, right ^ second)
        elif node.left:
            _add(circuit, output ^ 1, left, FALSE)
            _add(circuit, output ^ 1, right, FALSE)
            _add(circuit, output, left ^ 1, right ^ 1)
        number += 1
    return number == len(sub.variables)


@jit
def _add(circuit: Circuit, first: Lit, second: Lit, third: Lit) -> None:
    circuit.clause.clear()
    for lit in (first, second, third):
        circuit.clause.push(lit)
    add(circuit.subsolver, circuit.clause, 0)


@jit
def _merge(circuit: Circuit, lit: Lit, leader: Lit) -> None:
    circuit.merged += 1
    circuit.nodes[lit >> 1].equal = leader
    _log_lemmas(circuit, ADD)
    for negated in range(2):
        if list_pair(circuit.clause, lit ^ negated, leader ^ negated ^ 1):
            _log(circuit, ADD)
            for member in circuit.clause:
                circuit.found.push(external(member))
            circuit.found.push(0)
    _log_lemmas(circuit, DELETE)


@jit
def _log_lemmas(circuit: Circuit, kind: int) -> None:
    for number in range(len(circuit.subsolver.clauses) if circuit.proving else 0):
        if list_lemma(circuit.subsolver, number, circuit.clause, kind == DELETE):
            _log(circuit, kind)


@jit
def _log(circuit: Circuit, kind: int) -> None:
    if circuit.proving:
        circuit.proof.push(kind)
        for lit in circuit.clause:
            push_packed(circuit.proof, lit)
        circuit.proof.push(0)
