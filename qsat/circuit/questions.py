"""Questions about circuits: can an output be true, and can two circuits differ?"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from qsat.circuit.dag import Dag
from qsat.circuit.netlist import TRUE, Latch, Logic, Netlist, Port, Values
from qsat.errors import InputError, QsatError, WrongAnswerError
from qsat.formula import Formula

Wiring = Callable[[Logic, Callable[[str], int]], Iterator[Port]]
"""Given a source of named inputs, the wires of which one is to be true."""

_NAMES_SHOWN = 8


@dataclass(frozen=True)
class Question:
    formula: Formula
    inputs: list[str]
    """The names of its first variables."""
    wiring: Wiring

    def confirmed(self, inputs: Sequence[bool]) -> list[str]:
        """Simulate the circuit as it was read, and return what these inputs make true."""
        values = iter(TRUE if value else -TRUE for value in inputs)
        wires = self.wiring(Values(), lambda _: next(values))
        if true := [name for name, value in wires if value == TRUE]:
            return true
        raise WrongAnswerError("the inputs found do not do that in the circuit, and are withheld")


def can_be_true(circuit: Netlist, output: str | None, cycles: int | None) -> Question:
    """By default any output, in any of the cycles."""
    names = [port.name for port in circuit.outputs]
    if output is not None and output not in names:
        raise InputError(circuit.name, f"there is no output {output!r}, but {_some(names)}")
    _check_cycles(circuit, cycles)

    def wiring(logic: Logic, new_input: Callable[[str], int]) -> Iterator[Port]:
        inputs = _inputs(circuit, cycles, new_input)
        for cycle, wires in enumerate(circuit.run(logic, inputs, partial(_start, new_input, ""))):
            for name, wire in zip(names, wires, strict=True):
                if output in (None, name):
                    yield Port(f"output {_at(name, cycle, cycles)} is true", wire)

    return _question(wiring)


def can_differ(one: Netlist, other: Netlist, by_position: bool, cycles: int | None) -> Question:
    """The answer has the first circuit's names."""
    for circuit in (one, other):
        _check_cycles(circuit, cycles)
        if circuit.constraints:
            raise InputError(circuit.name, "a circuit with constraints cannot be compared")
    sources = _matched("inputs", other, one, by_position)
    twins = _matched("outputs", one, other, by_position)

    def wiring(logic: Logic, new_input: Callable[[str], int]) -> Iterator[Port]:
        inputs = list(_inputs(one, cycles, new_input))
        theirs = ([row[source] for source in sources] for row in inputs)
        runs = (
            one.run(logic, iter(inputs), partial(_start, new_input, "A.")),
            other.run(logic, theirs, partial(_start, new_input, "B.")),
        )
        for cycle, (ours, others) in enumerate(zip(*runs, strict=True)):
            for port, wire, twin in zip(one.outputs, ours, twins, strict=True):
                difference = logic.gate("xor", [wire, others[twin]])
                yield Port(f"output {_at(port.name, cycle, cycles)} differs", difference)

    return _question(wiring)


def _question(wiring: Wiring) -> Question:
    dag, names = Dag(), []

    def new_input(name: str) -> int:
        names.append(name)
        return dag.input()

    none = dag.gate("and", [-wire for _, wire in wiring(dag, new_input)])
    return Question(dag.asking(-none).formula(), names, wiring)


def _inputs(
    circuit: Netlist, cycles: int | None, new_input: Callable[[str], int]
) -> Iterator[list[int]]:
    for cycle in range(cycles or 1):
        yield [new_input(_at(port.name, cycle, cycles)) for port in circuit.inputs]


def _start(new_input: Callable[[str], int], prefix: str, latch: Latch) -> int:
    return new_input(f"{prefix}{latch.name}@start")


def _at(name: str, cycle: int, cycles: int | None) -> str:
    return f"{name}@{cycle}" if cycles else name


def _check_cycles(circuit: Netlist, cycles: int | None) -> None:
    if cycles is not None and cycles < 1:
        raise ValueError("unroll must be at least 1")
    if circuit.latches and not cycles:
        raise InputError(circuit.name, "it has flip-flops: say how many cycles, with --unroll K")


def _matched(side: str, one: Netlist, other: Netlist, by_position: bool) -> list[int]:
    """For each port of `one`, the number of the port of `other`."""
    ours, theirs = ([port.name for port in getattr(circuit, side)] for circuit in (one, other))
    if by_position and len(ours) != len(theirs):
        raise QsatError(f"{one.name} has {len(ours)} {side}, and {other.name} {len(theirs)}")
    if by_position:
        return list(range(len(ours)))
    if lone := sorted(set(ours) ^ set(theirs)):
        hint = "--by-position ignores the names"
        raise QsatError(f"these {side} are in only one of the circuits: {_some(lone)}; {hint}")
    if len(set(ours)) < len(ours) or len(set(theirs)) < len(theirs):
        raise QsatError(f"two {side} of one circuit have the same name; try --by-position")
    numbers = {name: number for number, name in enumerate(theirs)}
    return [numbers[name] for name in ours]


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return (", ".join(names[:_NAMES_SHOWN]) or "none") + more
