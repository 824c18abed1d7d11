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

    def output(self, logic: "Logic", inputs: Sequence[int]) -> int:
        result = logic.gate(self.kind, inputs)
        return -result if self.inverted else result


class Lut(NamedTuple):
    """A lookup table. Bit n of `table` is its output for the inputs that spell n, lowest first."""

    table: int
    inputs: list[int]

    def output(self, logic: "Logic", inputs: Sequence[int]) -> int:
        return _looked_up(logic, self.table, inputs)


class Latch(NamedTuple):
    name: str
    signal: int
    next: int
    initial: bool | None
    """None if it may start with either value."""


class Port(NamedTuple):
    name: str
    wire: int


class Cycle(NamedTuple):
    """What a circuit does in one clock cycle."""

    results: list[int]
    allowed: int
    """Whether the constraints have held in every cycle up to and including this one."""


class Logic(Protocol):
    """What wires are computed in: a DAG, or plain values. Both invert by a minus."""

    def gate(self, kind: str, inputs: Sequence[int]) -> int: ...


@dataclass
class Netlist:
    name: str
    inputs: list[Port] = field(default_factory=list)
    outputs: list[Port] = field(default_factory=list)
    bad_states: list[Port] = field(default_factory=list)
    latches: list[Latch] = field(default_factory=list)
    constraints: list[int] = field(default_factory=list)
    """Only runs in which these have always been true count."""
    gates: dict[int, Gate | Lut] = field(default_factory=dict)
    has_names: bool = True
    """False if the file names nothing, so that all names are positions."""

    @property
    def results(self) -> list[Port]:
        """All that can be asked about."""
        return self.outputs + self.bad_states

    def sort_gates(self, error_at: Callable[[int, str], InputError]) -> None:
        """Put each after its inputs. `error_at` makes the error for a signal in a cycle."""
        done: dict[int, Gate | Lut] = {}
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
    ) -> Iterator[Cycle]:
        """A cycle for each row of inputs. `start` gives a latch without a reset value its first."""
        known, constants = {TRUE: TRUE}, {True: TRUE, False: -TRUE}

        def value(wire: int) -> int:
            return known[wire] if wire > 0 else -known[-wire]

        state = [start(x) if x.initial is None else constants[x.initial] for x in self.latches]
        allowed = TRUE
        for values in inputs:
            known.update(zip((port.wire for port in self.inputs), values, strict=True))
            known.update(zip((latch.signal for latch in self.latches), state, strict=True))
            for signal, gate in self.gates.items():
                known[signal] = gate.output(logic, list(map(value, gate.inputs)))
            allowed = logic.gate("and", [allowed, *map(value, self.constraints)])
            yield Cycle([value(port.wire) for port in self.results], allowed)
            state = [value(latch.next) for latch in self.latches]


class Values:
    """Simulation, in which every wire is TRUE or -TRUE."""

    def gate(self, kind: str, inputs: Sequence[int]) -> int:
        holds = -TRUE not in inputs if kind == "and" else inputs.count(TRUE) % 2 == 1
        return TRUE if holds else -TRUE


def _looked_up(logic: Logic, table: int, inputs: Sequence[int]) -> int:
    """Shannon's expansion, on the last input."""
    if not table or not inputs:
        return TRUE if table else -TRUE
    *others, last = inputs
    rows = 1 << len(others)
    halves = table >> rows, table & (1 << rows) - 1
    return _chosen(logic, last, *(_looked_up(logic, half, others) for half in halves))


def _chosen(logic: Logic, select: int, then: int, otherwise: int) -> int:
    """A multiplexer. Where one AND or XOR does the same, it is that gate."""
    if then == otherwise:
        return then
    if then == -otherwise:
        return logic.gate("xor", [select, otherwise])
    if TRUE in (then, otherwise):
        return -_chosen(logic, select, -then, -otherwise)
    cases = logic.gate("and", [select, then]), logic.gate("and", [-select, otherwise])
    return -logic.gate("and", [-case for case in cases])
