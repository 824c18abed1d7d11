"""What is to be solved: a formula, and the question about a circuit that it may stand for."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from qsat.circuit.reading import circuit_or_text
from qsat.engines.result import Result
from qsat.errors import InputError
from qsat.formula import Formula
from qsat.formula.dimacs import parse_dimacs
from qsat.formula.formats import HEAD_SIZE, format_of
from qsat.formula.source import byte_chunks, name_of, peek

if TYPE_CHECKING:
    from qsat.circuit.netlist import Netlist
    from qsat.circuit.questions import Question


@dataclass(frozen=True)
class Problem:
    formula: Formula
    inputs: list[str] | None = None
    """For a circuit, the names of the formula's first variables."""
    question: "Question | None" = None

    @classmethod
    def asking(cls, question: "Question") -> "Problem":
        return cls(question.formula, question.inputs, question)

    def for_counting(self) -> "Problem":
        return replace(self, formula=self.formula.for_counting())

    def in_own_terms(self, result: Result) -> Result:
        if result.assignment is None:
            return result
        if self.inputs is None:
            return replace(result, assignment=result.assignment.visible_part(self.formula))
        values = list(map(bool, result.assignment.values[: len(self.inputs)]))
        effects = self.question.confirmed(values) if self.question else []
        return replace(result, inputs=dict(zip(self.inputs, values, strict=False)), effects=effects)


def read_problem(
    path: str | os.PathLike[str],
    strict: bool = False,
    output: str | None = None,
    unroll: int | None = None,
) -> Problem:
    return parse_problem(name_of(path), byte_chunks(path), strict, output, unroll)


def parse_problem(
    name: str, chunks: Iterator[bytes], strict: bool, output: str | None, unroll: int | None
) -> Problem:
    """Read a formula or a circuit, as its content tells."""
    if not isinstance(content := circuit_or_text(name, chunks), Iterator):
        from qsat.circuit.questions import can_be_true

        return Problem.asking(can_be_true(content, output, unroll))
    if output is not None or unroll is not None:
        found = f"{other}, which qsat does not read" if (other := _format(content)) else "none"
        raise InputError(name, f"--output and --unroll are for circuits, and this is {found}")
    return Problem(parse_dimacs(name, content, strict))


def read_circuit(path: str | os.PathLike[str]) -> "Netlist":
    if not isinstance(content := circuit_or_text(name_of(path), byte_chunks(path)), Iterator):
        return content
    found = f", but {other}" if (other := _format(content)) else ""
    raise InputError(name_of(path), f"this is not a circuit in .bench or AIGER{found}")


def _format(chunks: Iterator[bytes]) -> str | None:
    return format_of(peek(chunks, HEAD_SIZE)[0])
