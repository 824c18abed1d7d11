"""Questions about circuits: can an output be true, and can two circuits differ?"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

from qsat.circuit.dag import Dag, Gates, Miter
from qsat.circuit.matching import Match, some
from qsat.circuit.netlist import TRUE, Logic, Netlist, Port, Values
from qsat.errors import InputError, WrongAnswerError
from qsat.formula import Formula

log = logging.getLogger(__name__)

NewInput = Callable[[str], int]
Wiring = Callable[[Logic, NewInput], Iterator[Port]]
"""Given a source of named inputs, the wires of which one is to be true."""


@dataclass(frozen=True)
class Question:
    formula: Formula
    inputs: list[str]
    """The names of its first variables."""
    wiring: Wiring
    caveats: Sequence[str] = ()
    """What to say with inputs that are found."""

    def confirmed(self, inputs: Sequence[bool]) -> list[str]:
        """Simulate the circuit as it was read, and return what these inputs make true."""
        values = iter(TRUE if value else -TRUE for value in inputs)
        wires = self.wiring(Values(), lambda _: next(values))
        if true := [name for name, value in wires if value == TRUE]:
            return [*true, *self.caveats]
        raise WrongAnswerError("the inputs found do not do that in the circuit, and are withheld")


def can_be_true(circuit: Netlist, output: str | None, cycles: int | None) -> Question:
    """By default any bad state, or without those any output, in any of the cycles."""
    _check_askable(circuit, cycles)
    asked = _asked(circuit, output)

    def wiring(logic: Logic, new_input: NewInput) -> Iterator[Port]:
        inputs = _inputs(circuit, cycles, new_input)
        run = circuit.run(logic, inputs, lambda latch: new_input(f"{latch.name}@start"))
        for cycle, (wires, allowed) in enumerate(run):
            for port, wire in zip(circuit.results, wires, strict=True):
                if port.name in asked:
                    effect = f"output {_at(port.name, cycle, cycles)} is true"
                    yield Port(effect, logic.gate("and", [allowed, wire]))

    return _question(wiring, Gates.formula)


def can_differ(one: Netlist, other: Netlist, by_position: bool, cycles: int | None) -> Question:
    """In an output, a bad state, or the runs that they allow. The answer has the first's names."""
    for circuit in (one, other):
        _check_askable(circuit, cycles)
    match = Match.of(one, other, by_position)

    def wiring(logic: Logic, new_input: NewInput) -> Iterator[Port]:
        rows = list(_inputs(one, cycles, new_input))
        their_rows = ([row[source] for source in match.inputs] for row in rows)
        start = cache(lambda name: new_input(f"{name}@start"))
        runs = (
            one.run(logic, iter(rows), lambda latch: start(match.our_starts[latch.name])),
            other.run(logic, their_rows, lambda latch: start(match.their_starts[latch.name])),
        )
        for cycle, (ours, theirs) in enumerate(zip(*runs, strict=True)):
            allowed = [ours.allowed, theirs.allowed]
            yield Port(
                f"the {_at('constraints', cycle, cycles)} differ", logic.gate("xor", allowed)
            )
            for port, wire, twin in zip(one.results, ours.results, match.results, strict=True):
                difference = logic.gate("xor", [wire, theirs.results[twin]])
                effect = f"output {_at(port.name, cycle, cycles)} differs"
                yield Port(effect, logic.gate("and", [*allowed, difference]))

    return replace(_question(wiring, Miter.of), caveats=_caveats(match))


def _asked(circuit: Netlist, output: str | None) -> set[str]:
    names = [port.name for port in circuit.results]
    if output in names:
        return {output}
    if output is not None:
        raise InputError(circuit.name, f"there is no output {output!r}, but {some(names)}")
    if circuit.bad_states and circuit.outputs:
        log.info("%s: asking about its bad states; --output reaches its outputs", circuit.name)
    return {port.name for port in circuit.bad_states or circuit.outputs}


def _caveats(match: Match) -> Sequence[str]:
    if not (lone := match.lone_starts):
        return ()
    return [f"this may come from latches with no reset value and no counterpart: {some(lone)}"]


def _question(wiring: Wiring, encode: Callable[[Gates], Formula]) -> Question:
    dag, names = Dag(), []

    def new_input(name: str) -> int:
        names.append(name)
        return dag.input()

    none = dag.gate("and", [-wire for _, wire in wiring(dag, new_input)])
    return Question(encode(dag.asking(-none)), names, wiring)


def _inputs(circuit: Netlist, cycles: int | None, new_input: NewInput) -> Iterator[list[int]]:
    for cycle in range(cycles or 1):
        yield [new_input(_at(port.name, cycle, cycles)) for port in circuit.inputs]


def _at(name: str, cycle: int, cycles: int | None) -> str:
    return f"{name}@{cycle}" if cycles else name


def _check_askable(circuit: Netlist, cycles: int | None) -> None:
    if cycles is not None and cycles < 1:
        raise ValueError("unroll must be at least 1")
    if not circuit.results:
        raise InputError(circuit.name, "it has no outputs, so there is nothing to ask about")
    if circuit.latches and not cycles:
        raise InputError(circuit.name, "it has flip-flops: say how many cycles, with --unroll K")
