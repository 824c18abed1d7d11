"""Models: checking, completing and printing them."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass

from qsat.errors import WrongAnswerError
from qsat.formula.formula import Formula
from qsat.native import Span, export, i32, inline, u8

_VARIABLES_PER_LINE = 10
_VARIABLES_PER_BLOCK = 10_000 * _VARIABLES_PER_LINE
_MOST_BYTES_PER_VARIABLE = 16
_SPACE, _MINUS, _ZERO, _NEWLINE, _V = b" -0\nv"


@dataclass(frozen=True)
class Model:
    """A byte for each variable, from variable 1 on: 0 for false, anything else for true."""

    values: bytes

    def literals(self) -> list[int]:
        literals = array("i", [0]) * len(self.values)
        _write_literals(self.values, literals)
        return literals.tolist()

    def check(self, formula: Formula) -> None:
        """Raise unless every clause holds. This shares no code with the search."""
        if len(self.values) != formula.variables:
            raise WrongAnswerError(
                f"the model has {len(self.values)} variables, the formula {formula.variables}"
            )
        if clause := _first_false_clause(formula.literals, self.values):
            raise WrongAnswerError(f"the model found leaves clause {clause} false, and is withheld")
        if not any(map(self._has_all, formula.listed_cubes)):
            raise WrongAnswerError("the model found has none of the cubes, and is withheld")

    def _has_all(self, cube: list[int]) -> bool:
        return all(bool(self.values[abs(lit) - 1]) == (lit > 0) for lit in cube)

    def visible_part(self, formula: Formula) -> "Model":
        """Without the auxiliary variables, and checked against the XOR lines as they were given."""
        model = Model(self.values[: formula.visible])
        if formula.xors and (line := formula.xors.first_false(set(model.literals()))):
            raise WrongAnswerError(f"the model found leaves line {line} false, and is withheld")
        return model

    def extended(self, removed: Formula, variables: int) -> "Model":
        """Turn a model of a simplified formula into one of the original's `variables`.

        `removed` holds the clauses that simplification took out, oldest first. Each starts with
        its witness: the literal to make true should the clause be false.
        """
        values = bytearray(self.values.ljust(max(variables, removed.variables), b"\0"))
        _flip_witnesses(removed.literals, values)
        return Model(bytes(values[:variables]))

    def lines(self) -> Iterator[bytes]:
        """The `v` lines of the SAT Competition, many at a time."""
        for start in range(0, len(self.values), _VARIABLES_PER_BLOCK):
            values = self.values[start : start + _VARIABLES_PER_BLOCK]
            text = bytearray(_MOST_BYTES_PER_VARIABLE * len(values))
            yield bytes(text[: _print_values(values, start + 1, text)])

        yield b"v 0\n"


@inline
def holds(values: Span[u8], literal: int) -> bool:
    return (values[abs(literal) - 1] != 0) == (literal > 0)


@export
def _write_literals(values: Span[u8], literals: Span[i32]) -> None:
    for index in range(len(values)):
        literals[index] = index + 1 if values[index] else -index - 1


@export
def _first_false_clause(literals: Span[i32], values: Span[u8]) -> int:
    """Its number, counted from 1, or 0 if all hold."""
    clause, satisfied = 1, False
    for literal in literals:
        if literal:
            satisfied |= holds(values, literal)
        elif satisfied:
            clause, satisfied = clause + 1, False
        else:
            return clause
    return 0


@export
def _flip_witnesses(literals: Span[i32], values: Span[u8]) -> None:
    position = len(literals) - 2
    while position >= 0:
        witness, satisfied = 0, False
        while position >= 0 and literals[position]:
            witness = literals[position]
            satisfied |= holds(values, witness)
            position -= 1
        if witness and not satisfied:
            values[abs(witness) - 1] = witness > 0
        position -= 1


@export
def _print_values(values: Span[u8], first_variable: int, text: Span[u8]) -> int:
    """Write whole lines into `text`, and return their length."""
    length = 0
    for index in range(len(values)):
        if index % _VARIABLES_PER_LINE == 0:
            length = _put(text, length, _V)
        length = _put(text, length, _SPACE)
        if not values[index]:
            length = _put(text, length, _MINUS)
        variable, place = first_variable + index, 1
        while 10 * place <= variable:
            place *= 10
        while place:
            length = _put(text, length, _ZERO + variable // place % 10)
            place //= 10
        if (index + 1) % _VARIABLES_PER_LINE == 0 or index + 1 == len(values):
            length = _put(text, length, _NEWLINE)
    return length


@inline
def _put(text: Span[u8], length: int, byte: int) -> int:
    text[length] = byte
    return length + 1
