"""Five families of formulas. Each is a function of its model's fields, the seed among them."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Iterator
from random import Random

from pydantic import BaseModel, ConfigDict, Field

from qsat.circuit.dag import Dag
from qsat.circuit.netlist import TRUE
from qsat.formula import Formula
from qsat.formula.limits import MAX_LITERALS

_MOST = 10**8
_THRESHOLDS = {1: 0.5, 2: 1.0, 3: 4.267, 4: 9.931, 5: 21.117, 6: 43.37, 7: 87.79}
"""Clauses per variable, as conjectured by Mertens, Mézard and Zecchina (2006) from 3 on."""


class Family(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    seed: int = Field(0, ge=0, description="the same seed gives the same formula")

    @abstractmethod
    def formula(self) -> Formula:
        """Raises ValueError if the fields do not go together."""


def _check_size(literals: float) -> None:
    if literals > MAX_LITERALS:
        raise ValueError(f"that would pass the limit of {MAX_LITERALS:,} literals")


def _draw_variables(random: Random, count: int, variables: int) -> list[int]:
    if count > variables:
        raise ValueError(f"--k {count} needs at least as many variables")
    return random.sample(range(1, variables + 1), count)


def _apart(literals: list[int]) -> Iterator[list[int]]:
    return ([-a, -b] for a, b in itertools.combinations(literals, 2))


class RandomSat(Family):
    """Random k-SAT."""

    variables: int = Field(100, ge=1, le=_MOST, description="how many")
    k: int = Field(3, ge=1, le=30, description="literals in a clause")
    ratio: float | None = Field(
        None, ge=0, description="clauses per variable (default: where half the formulas are SAT)"
    )

    def formula(self) -> Formula:
        threshold = _THRESHOLDS.get(self.k, 2**self.k * math.log(2) - (1 + math.log(2)) / 2)
        count = self.variables * (threshold if self.ratio is None else self.ratio)
        _check_size(count * (self.k + 1))
        random = Random(self.seed)
        scopes = (_draw_variables(random, self.k, self.variables) for _ in range(round(count)))
        clauses = ([random.choice((v, -v)) for v in scope] for scope in scopes)
        return Formula.from_clauses(clauses, self.variables)


class Pigeonhole(Family):
    """Each pigeon in a hole of its own. A seed other than 0 shuffles the variables."""

    holes: int = Field(8, ge=1, le=_MOST, description="how many")
    pigeons: int | None = Field(None, ge=1, le=_MOST, description="how many (default: one more)")

    def formula(self) -> Formula:
        pigeons = self.pigeons or self.holes + 1
        _check_size(2 * self.holes * pigeons**2)
        names = list(range(1, pigeons * self.holes + 1))
        if self.seed:
            Random(self.seed).shuffle(names)
        rows = [names[at : at + self.holes] for at in range(0, len(names), self.holes)]
        alone = (pair for hole in zip(*rows, strict=True) for pair in _apart(list(hole)))
        return Formula.from_clauses(itertools.chain(rows, alone))


class Colouring(Family):
    """A random graph, whose neighbours must get different colours."""

    nodes: int = Field(100, ge=2, le=_MOST, description="how many")
    colours: int = Field(3, ge=1, le=1000, description="how many")
    degree: float | None = Field(
        None, ge=0, description="the mean (default: about where half the graphs can be coloured)"
    )

    def formula(self) -> Formula:
        k, random = self.colours, Random(self.seed)
        degree = max((2 * k - 1) * math.log(k) - 1, 1) if self.degree is None else self.degree
        wanted = round(min(degree, self.nodes - 1) * self.nodes / 2)
        _check_size(3 * k * (wanted + k * self.nodes))
        rows = [list(range(node * k + 1, (node + 1) * k + 1)) for node in range(self.nodes)]
        edges = set[tuple[int, ...]]()
        while len(edges) < wanted:
            edges.add(tuple(sorted(random.sample(range(self.nodes), 2))))
        one_each = (clause for row in rows for clause in (row, *_apart(row)))
        differ = ([-rows[a][c], -rows[b][c]] for a, b in sorted(edges) for c in range(k))
        return Formula.from_clauses(itertools.chain(one_each, differ))


class Xor(Family):
    """Random parity equations."""

    variables: int = Field(100, ge=1, le=_MOST, description="how many")
    k: int = Field(3, ge=1, le=12, description="variables in an equation")
    ratio: float = Field(0.92, ge=0, description="equations per variable")

    def formula(self) -> Formula:
        _check_size(self.ratio * self.variables * self.k * 2**self.k)
        random, clauses = Random(self.seed), []
        for _ in range(round(self.ratio * self.variables)):
            scope, parity = _draw_variables(random, self.k, self.variables), random.randrange(2)
            rows = itertools.product(*((v, -v) for v in scope))
            clauses += [row for row in rows if sum(lit < 0 for lit in row) % 2 != parity]
        return Formula.from_clauses(clauses, self.variables)


class Bmc(Family):
    """Bounded model checking: can a register reach a random value?

    It starts at 0. In each step it is rotated by a bit, and an input chooses which of two random
    constants is added to it.
    """

    bits: int = Field(12, ge=1, le=4096, description="of the register")
    steps: int | None = Field(None, ge=1, le=4096, description="how many (default: one fewer)")

    def formula(self) -> Formula:
        random, dag, steps = Random(self.seed), Dag(), self.steps or max(self.bits - 1, 1)
        _check_size(100 * self.bits * steps)
        one, other, target = ([random.choice((1, -1)) for _ in range(self.bits)] for _ in range(3))
        register, reached = [-TRUE] * self.bits, -TRUE
        for _ in range(steps):
            choice, carry, rotated = dag.input(), -TRUE, register[-1:] + register[:-1]
            for place, bit in enumerate(rotated):
                added = one[place] * (TRUE if one[place] == other[place] else choice)
                half = dag.differ(bit, added)
                register[place] = dag.differ(half, carry)
                carry = dag.either(dag.both(bit, added), dag.both(half, carry))
            matches = [sign * bit for sign, bit in zip(target, register, strict=True)]
            reached = dag.either(reached, dag.gate("and", matches))
        return dag.asking(reached).formula()


FAMILIES: dict[str, type[Family]] = {
    "random": RandomSat,
    "pigeonhole": Pigeonhole,
    "colouring": Colouring,
    "xor": Xor,
    "bmc": Bmc,
}
