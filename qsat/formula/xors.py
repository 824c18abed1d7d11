"""The `x` lines of XOR-DIMACS, each of which says that an odd number of its literals is true.

An XOR of n variables takes 2^(n-1) clauses. So a long one is cut into a chain of short ones, which
are linked by auxiliary variables. Each of those is a function of the file's variables, so the
clauses have as many models as the file.
"""

from array import array
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from functools import cache
from itertools import product

from qsat.formula import limits

PIECE = 4
"""The most variables of an XOR that is written as clauses."""


@dataclass(frozen=True)
class XorLines:
    literals: "array[int]"
    """In a row, each XOR ended by 0."""
    lines: Sequence[int]
    """Their numbers in the file."""
    clauses_before: int
    """The file's own clauses, which in a formula come before those of the XORs."""

    def __iter__(self) -> Iterator[list[int]]:
        return rows_of(self.literals)

    def first_false(self, true: Set[int]) -> int | None:
        """The line of an XOR that these literals leave false or open."""
        for line, xor in zip(self.lines, self, strict=True):
            variables, odd = _normal_form(xor)
            is_open = any(v not in true and -v not in true for v in variables)
            if is_open or sum(v in true for v in variables) % 2 != odd:
                return line
        return None

    def append_clauses(self, literals: "array[int]", variables: int) -> int:
        """Return the count of variables with the auxiliary ones. Raise ValueError past a limit."""
        for xor in self:
            rest, odd = _normal_form(xor)
            while len(rest) > PIECE:
                variables += 1
                literals.extend(xor_clauses([*rest[1 - PIECE :], variables], False))
                rest[1 - PIECE :] = [variables]
            literals.extend(xor_clauses(rest, odd))
            if len(literals) > limits.MAX_LITERALS:
                raise ValueError(f"more than the limit of {limits.MAX_LITERALS:,} literals")
            if variables > limits.MAX_VARIABLES:
                raise ValueError(f"more than the limit of {limits.MAX_VARIABLES:,} variables")
        return variables


def rows_of(literals: "array[int]") -> Iterator[list[int]]:
    """Split a run of numbers at its zeros."""
    start = 0
    while start < len(literals):
        end = literals.index(0, start)
        yield literals[start:end].tolist()
        start = end + 1


def xor_clauses(variables: Sequence[int], odd: bool) -> list[int]:
    """In a row, each ended by 0. Every clause forbids one assignment of the wrong parity."""
    padded = [*variables, 0]
    return [sign * padded[place] for sign, place in _pattern(len(variables), odd)]


@cache
def _pattern(size: int, odd: bool) -> list[tuple[int, int]]:
    wrong = (signs for signs in product((1, -1), repeat=size) if signs.count(-1) % 2 != odd)
    return [(sign, place) for signs in wrong for place, sign in enumerate([*signs, 0])]


def _normal_form(xor: list[int]) -> tuple[list[int], bool]:
    """Its variables, without those that cancel, and whether an odd number of them is true."""
    variables, odd = dict[int, None](), True
    for lit in xor:
        odd ^= lit < 0
        if abs(lit) in variables:
            del variables[abs(lit)]
        else:
            variables[abs(lit)] = None
    return list(variables), odd
