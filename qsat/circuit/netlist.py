"""A circuit as its file has it. A wire is the number of a signal, negative if it is inverted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from qsat.errors import InputError

TRUE = 1
"""The signal that is always true."""


class Gate(NamedTuple):
    kind: Literal["and", "xor"]
    inputs: list[int]
    inverted: bool = False


class Latch(NamedTuple):
    name: str
    signal: int
    next: int
    initial: bool | None
    """None if it may start with either value."""


class Port(NamedTuple):
    name: str
    wire: int


class Logic(Protocol):
    """What wires are computed in: a DAG, or plain values. Both invert by a minus."""

    def gate(self, kind: str, inputs: Sequence[int]) -> int: ...


@dataclass
class Netlist:
    name: str
    inputs: list[Port] = field(default_factory=list)
    outputs: list[Port] = field(default_factory=list)
    latches: list[Latch] = field(default_factory=list)
    constraints: list[int] = field(default_factory=list)
    """Only runs in which these have always been true count."""
    gates: dict[int, Gate] = field(default_factory=dict)

    def sort_gates(self, error_at: Callable[[int, str], InputError]) -> None:
        """Put each after its inputs. `error_at` makes the error for a signal in a cycle."""
        done: dict[int, Gate] = {}
        for top in self.gates:
            path = {top: iter(self.gates[top].inputs)}
            while path:
                signal, unvisited = next(reversed(path.items()))
                below = next(
                    (s for s in map(abs, unvisited) if s in self.gates and s not in done), 0
                )
                if below in path:
                    length = len(path) - list(path).index(below)
                    raise error_at(below, f"is in a cycle of {length} gate{'s' * (length > 1)}")
                if below:
                    path[below] = iter(self.gates[below].inputs)
                else:
                    done[signal] = self.gates[signal]
                    path.popitem()
        self.gates = done

    def run(
        self, logic: Logic, inputs: Iterator[Sequence[int]], start: Callable[[Latch], int]
    ) -> Iterator[list[int]]:
        """For the inputs of each clock cycle, its outputs: false once a constraint is broken."""
        known, constants = {TRUE: TRUE}, {True: TRUE, False: -TRUE}

        def value(wire: int) -> int:
            return known[wire] if wire > 0 else -known[-wire]

        state = [start(x) if x.initial is None else constants[x.initial] for x in self.latches]
        allowed = TRUE
        for values in inputs:
            known.update(zip((port.wire for port in self.inputs), values, strict=True))
            known.update(zip((latch.signal for latch in self.latches), state, strict=True))
            for signal, gate in self.gates.items():
                result = logic.gate(gate.kind, list(map(value, gate.inputs)))
                known[signal] = -result if gate.inverted else result
            allowed = logic.gate("and", [allowed, *map(value, self.constraints)])
            yield [logic.gate("and", [allowed, value(port.wire)]) for port in self.outputs]
            state = [value(latch.next) for latch in self.latches]


class Values:
    """Simulation, in which every wire is TRUE or -TRUE."""

    def gate(self, kind: str, inputs: Sequence[int]) -> int:
        holds = -TRUE not in inputs if kind == "and" else inputs.count(TRUE) % 2 == 1
        return TRUE if holds else -TRUE
