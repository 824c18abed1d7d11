"""Constraints, and the form in which every refutation is handed to the check."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

Literals: TypeAlias = tuple[int, ...]


class AtMost(NamedTuple):
    """At most `bound` of the literals are true. None of them repeats."""

    bound: int
    literals: Literals
    encoding: tuple[Literals, ...] = ()
    """The clauses that say so through other variables, if binary ones are not enough."""

    @classmethod
    def of_clause(cls, clause: Sequence[int]) -> "AtMost":
        return cls(len(clause) - 1, negated(clause))


class Inequality(NamedTuple):
    """The variables, each times its coefficient, add up to at most `bound`."""

    coefficients: dict[int, int]
    bound: int

    @classmethod
    def of(cls, constraint: AtMost) -> "Inequality":
        """A negative literal is 1 minus its variable."""
        terms = (cls({abs(lit): 1 if lit > 0 else -1}, -(lit < 0)) for lit in constraint.literals)
        return cls.sum((1, term) for term in (*terms, cls({}, constraint.bound)))

    @classmethod
    def sum(cls, terms: Iterable[tuple[int, "Inequality"]]) -> "Inequality":
        coefficients, bound = defaultdict[int, int](int), 0
        for multiplier, term in terms:
            bound += multiplier * term.bound
            for variable, coefficient in term.coefficients.items():
                coefficients[variable] += multiplier * coefficient
        return cls({variable: c for variable, c in coefficients.items() if c}, bound)

    def divided(self, divisor: int) -> "Inequality":
        """Everything is rounded down, which holds for any values that are not negative."""
        quotients = {variable: c // divisor for variable, c in self.coefficients.items()}
        return Inequality({v: c for v, c in quotients.items() if c}, self.bound // divisor)

    @property
    def is_false(self) -> bool:
        return sum(min(c, 0) for c in self.coefficients.values()) > self.bound


class Sum(NamedTuple):
    """Constraints with their multipliers."""

    terms: list[tuple[int, AtMost]]
    divisor: int = 1


Refutation: TypeAlias = list[Sum]
"""Each is divided by its divisor. No assignment satisfies the sum of them all."""


def negated(literals: Sequence[int]) -> Literals:
    return tuple(-lit for lit in literals)


def indices_by_literal(constraints: Iterable[AtMost]) -> defaultdict[int, list[int]]:
    indices = defaultdict[int, list[int]](list)
    for index, constraint in enumerate(constraints):
        for lit in constraint.literals:
            indices[lit].append(index)
    return indices
