"""A DAG of two-input AND and XOR gates with inverted edges, in which equal gates are one node.

Its formula lists the gates in order (Tseitin 1968), so the formula is also how a DAG is stored and
sent: `Gates.of` reads it back.
"""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Self

from qsat.circuit.netlist import TRUE
from qsat.formula import Formula

Node = tuple[bool, int, int]
"""Whether it is an XOR, and its inputs."""


class Dag:
    def __init__(self) -> None:
        self._nodes: dict[Node, int] = {}
        self._inputs: list[int] = []

    def input(self) -> int:
        self._inputs.append(self._next_number())
        return self._inputs[-1]

    def gate(self, kind: str, inputs: Sequence[int]) -> int:
        return reduce(self.both, inputs, TRUE) if kind == "and" else reduce(self.differ, inputs)

    def both(self, a: int, b: int) -> int:
        a, b = sorted((a, b), key=abs)
        if a in (TRUE, b):
            return b
        return -TRUE if a in (-TRUE, -b) else self._node((False, a, b))

    def either(self, a: int, b: int) -> int:
        return -self.both(-a, -b)

    def differ(self, a: int, b: int) -> int:
        sign = 1 if (a > 0) == (b > 0) else -1
        a, b = sorted((abs(a), abs(b)))
        return sign * (-TRUE if a == b else -b if a == TRUE else self._node((True, a, b)))

    def asking(self, output: int) -> "Gates":
        """Whether this wire can be true. The gates that it does not reach are dropped."""
        reached = {abs(output)}
        for (_, a, b), number in reversed(self._nodes.items()):
            if number in reached:
                reached.update((abs(a), abs(b)))
        nodes = {node: number for node, number in self._nodes.items() if number in reached}
        names = {old: new for new, old in enumerate([*self._inputs, *nodes.values()], 1)}
        names |= {-old: -new for old, new in names.items()}
        gates = [(is_xor, names[a], names[b]) for is_xor, a, b in nodes]
        return Gates(len(self._inputs), gates, names.get(output, output > 0))

    def _node(self, node: Node) -> int:
        return self._nodes.setdefault(node, self._next_number())

    def _next_number(self) -> int:
        return TRUE + 1 + len(self._inputs) + len(self._nodes)


@dataclass(frozen=True)
class Gates:
    """Nodes are numbered from 1: first the inputs, then the gates."""

    inputs: int
    gates: list[Node]
    output: int | bool
    """A wire, or a constant."""

    def formula(self) -> Formula:
        literals = array("i")
        for out, (is_xor, a, b) in enumerate(self.gates, self.inputs + 1):
            if is_xor:
                literals.extend((-out, a, b, 0, -out, -a, -b, 0, out, -a, b, 0, out, a, -b, 0))
            else:
                literals.extend((-out, a, 0, -out, b, 0, out, -a, -b, 0))
        if self.output is not True:
            literals.extend([self.output, 0] if self.output else [0])
        return Formula(self.inputs + len(self.gates), literals)

    @classmethod
    def of(cls, formula: Formula) -> Self | None:
        """None unless `formula` has made it."""
        words, gates, at = formula.literals, list[Node](), 0
        while len(words) - at >= 10:
            is_xor = words[at + 2] != 0
            gates.append((is_xor, words[at + 1], words[at + 2] or words[at + 4]))
            at += 16 if is_xor else 10
        inputs = formula.variables - len(gates)
        found = cls(inputs, gates, words[at] or False if at < len(words) else True)
        in_order = all(
            0 < abs(a) < out and 0 < abs(b) < out and abs(a) != abs(b)
            for out, (_, a, b) in enumerate(gates, inputs + 1)
        )
        return found if in_order and found.formula().literals == words else None


@dataclass(frozen=True)
class Miter(Formula):
    """The formula of two circuits that are to differ. It keeps the gates, for sweeping."""

    gates: Gates = field(kw_only=True, compare=False, repr=False)

    @classmethod
    def of(cls, gates: Gates) -> Self:
        formula = gates.formula()
        return cls(formula.variables, formula.literals, gates=gates)
