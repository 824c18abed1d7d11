"""A formula in conjunctive normal form."""

import hashlib
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Self

from qsat.formula.clauses import checked_clauses, largest_variable
from qsat.formula.directives import Directives
from qsat.formula.limits import MAX_LITERALS, MAX_VARIABLES
from qsat.formula.xors import XorLines, rows_of
from qsat.native import Span, export, i32

_LITERALS_AT_A_TIME = 2**16


@dataclass(frozen=True)
class Formula:
    """Clauses over the variables 1 to `variables`, as in DIMACS: in a row, each ended by 0.

    Making one checks that form, so compiled code can trust it.
    """

    variables: int
    literals: "array[int]"
    cubes: "Formula | None" = None
    """From a cube file: conjunctions in the same form, of which a model must have one."""
    projection: tuple[int, ...] | None = None
    """Variables, in rising order. Models that agree on these count as one."""
    directives: Directives | None = field(default=None, compare=False, repr=False)
    """What its file says about counting. That has no effect before `for_counting`."""
    auxiliary: int = 0
    """How many of the variables, the last, only link the pieces of long XORs. No user sees them."""
    xors: XorLines | None = field(default=None, compare=False, repr=False)
    """The XOR lines of its file. The last clauses say the same."""

    def __post_init__(self) -> None:
        if not 0 <= self.variables <= MAX_VARIABLES:
            raise ValueError(f"{self.variables:,} variables: the limit is {MAX_VARIABLES:,}")
        if len(self.literals) > MAX_LITERALS:
            raise ValueError(f"{len(self.literals):,} literals: the limit is {MAX_LITERALS:,}")
        if self.literals.typecode != "i":
            raise ValueError("literals must be an array of type 'i'")
        if self.literals and self.literals[-1]:
            raise ValueError("the last clause does not end in 0")
        if (largest := largest_variable(self.literals)) > self.variables:
            raise ValueError(f"variable {largest} in a formula of {self.variables} variables")
        if self.cubes and (self.cubes.variables > self.variables or not self.cubes.literals):
            raise ValueError("there must be a cube, and all its variables must be the formula's")
        if not all(0 < variable <= self.variables for variable in self.projection or ()):
            raise ValueError("the variables of a projection must be the formula's")
        if not 0 <= self.auxiliary <= self.variables:
            raise ValueError("the auxiliary variables must be the formula's")

    @classmethod
    def from_clauses(cls, clauses: Iterable[Iterable[int]], variables: int = 0) -> Self:
        """`variables` is raised to the largest variable that occurs."""
        literals = checked_clauses(clauses)
        return cls(max(variables, largest_variable(literals)), literals)

    def for_counting(self) -> Self:
        """With the projection that its file gives. Raises InputError if that gives weights."""
        if not self.directives:
            return self
        return replace(self, projection=self.directives.projection(self.visible), directives=None)

    @property
    def visible(self) -> int:
        """How many variables its user knows."""
        return self.variables - self.auxiliary

    def given_clauses(self) -> Iterator[list[int]]:
        """Without those that stand for `xors`."""
        return islice(self, self.xors.clauses_before if self.xors else None)

    @cached_property
    def clause_count(self) -> int:
        return _count_clauses(self.literals)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the content: a file's comments, layout and packing do not change it."""
        shown = "" if self.projection is None else f" show {list(self.projection)}"
        hidden = f" auxiliary {self.auxiliary}" if self.auxiliary else ""
        digest = hashlib.sha256(f"cnf {self.variables}{shown}{hidden}\n".encode())
        digest.update(self.literals)
        if self.cubes:
            digest.update(self.cubes.digest.encode())
        return digest.hexdigest()

    @cached_property
    def listed_cubes(self) -> list[list[int]]:
        """Without a cube file there is one, which is empty."""
        return list(self.cubes) if self.cubes else [[]]

    def dimacs(self) -> Iterator[bytes]:
        """Its file, in pieces. That has no cubes."""
        yield f"p cnf {self.variables} {self.clause_count}\n".encode()
        for start in range(0, len(self.literals), _LITERALS_AT_A_TIME):
            numbers = self.literals[start : start + _LITERALS_AT_A_TIME]
            yield "".join(f"{number} " if number else "0\n" for number in numbers).encode()

    def __iter__(self) -> Iterator[list[int]]:
        return rows_of(self.literals)


@export
def _count_clauses(literals: Span[i32]) -> int:
    count = 0
    for literal in literals:
        count += literal == 0
    return count
