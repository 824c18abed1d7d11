"""The formula as fixing and simplification have left it, and the steps that led there."""

from array import array
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qsat.formula import Formula
from qsat.native import new
from qsat.structure.interface import Working
from qsat.structure.symmetry import graph, relax, simplify
from qsat.structure.symmetry.effort import CALL_TICKS, ITEM_TICKS, Effort
from qsat.structure.symmetry.graph import Graph

Permutation: TypeAlias = dict[int, int]
"""The image of each literal that it moves."""

_MOST_ROUNDS = 40
_GROWTH, _ALLOWANCE = 2, 2**19
"""Elimination may multiply the literals by the first, and add the second."""


@dataclass(frozen=True)
class Units:
    """Each is implied or pure, given those before it."""

    literals: "array[int]"


@dataclass(frozen=True)
class Eliminated:
    literals: "array[int]"


@dataclass(frozen=True)
class LeftOut:
    literals: "array[int]"
    """Of clauses, each ended by 0."""


@dataclass(frozen=True)
class Dropped:
    """The clause does without `literal`, since `symmetry` maps that to another of its literals."""

    clause: tuple[int, ...]
    literal: int
    symmetry: Permutation


Step: TypeAlias = Units | Eliminated | LeftOut | Dropped


class Checkpoint(NamedTuple):
    literals: "array[int]"
    steps: int
    shortened: int


def external(lit: int) -> int:
    return -(lit >> 1) if lit & 1 else lit >> 1


class Reduced:
    """It has a model if the original has, and each extends to one of the original and `added`."""

    def __init__(self, formula: Formula, budget: int) -> None:
        self.graph, self._simplifier = new(Graph), new(simplify.Simplifier)
        self.effort = Effort(self.graph, budget)
        self.variables, self._literals = formula.variables, formula.literals
        self.steps: list[Step] = []
        self.refuted = False
        self._shortened: list[list[int]] = []

    def added(self) -> list[list[int]]:
        units = [[lit] for step in self.steps if isinstance(step, Units) for lit in step.literals]
        return units + self._shortened

    def listed(self) -> "array[int]":
        """What the last export has listed."""
        return self.graph.out.drain_into(array("I"))

    def degree(self, lit: int) -> int:
        return graph.degree(self.graph, lit)

    def clause(self, number: int) -> "array[int]":
        graph.list_clause(self.graph, number)
        return self.listed()

    def first_lost_clause(self, permutation: Permutation) -> Working[int]:
        """NO_CLAUSE, if it is a symmetry."""
        yield from self.effort.spend(CALL_TICKS + ITEM_TICKS * len(permutation))
        sources, images = array("I", permutation), array("I", permutation.values())
        return graph.first_lost_clause(self.graph, sources, images)

    def prepare(self) -> Working[None]:
        """Undo the encodings that hide symmetry: long clauses cut up, and ladders."""
        yield from self._load(self._literals)
        yield from self._propagate()
        yield from self._eliminate(ladders=False)
        yield from self._eliminate(ladders=True)

    def shorten(self, number: int, drops: list[Dropped]) -> Working[None]:
        """A clause, or with NO_CLAUSE a tautology, by these steps."""
        self.steps += drops
        rest = [lit for lit in drops[-1].clause if lit != drops[-1].literal]
        self._shortened += [rest] * (len(rest) > 1)
        simplify.leave_out(self._simplifier, self.graph, number)
        yield from self._load(self._result() + array("i", [*map(external, rest), 0]))
        yield from self._propagate()

    def relax(self) -> Working[bool]:
        """Return whether any clause went. Until a roll-back, only a refutation counts then."""
        relax.relax(self._simplifier, new(relax.Definitions), self.graph)
        if not (clauses := self._trail()):
            return False
        self.steps.append(LeftOut(clauses))
        yield from self._load(self._result())
        yield from self._propagate()
        return True

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self._literals, len(self.steps), len(self._shortened))

    def roll_back(self, checkpoint: Checkpoint) -> Working[None]:
        del self.steps[checkpoint.steps :], self._shortened[checkpoint.shortened :]
        self.refuted = False
        yield from self._load(checkpoint.literals)

    def _load(self, literals: "array[int]") -> Working[None]:
        yield from self.effort.spend(8 * CALL_TICKS + len(literals) + self.variables)
        self._literals = literals
        graph.load(self.graph, self.variables, literals)

    def _result(self) -> "array[int]":
        return self._simplifier.result.drain_into(array("i"))

    def _trail(self) -> "array[int]":
        return self._simplifier.trail.drain_into(array("I"))

    def _propagate(self) -> Working[None]:
        self.refuted = not simplify.propagate(self._simplifier, self.graph)
        if trail := self._trail():
            self.steps.append(Units(trail))
        if trail and not self.refuted:
            yield from self._load(self._result())

    def _eliminate(self, ladders: bool) -> Working[None]:
        """All such variables or none, since a part of them would spoil the symmetry."""
        before, most = self.checkpoint(), _GROWTH * len(self._literals) + _ALLOWANCE
        for _ in range(_MOST_ROUNDS):
            if self.refuted:
                return
            if not simplify.eliminate(self._simplifier, self.graph, ladders, most):
                break
            if not (trail := self._trail()):
                return
            self.steps.append(Eliminated(trail))
            yield from self._load(self._result())
            yield from self._propagate()
        yield from self.roll_back(before)
