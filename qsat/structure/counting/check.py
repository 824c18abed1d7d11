"""Checks a refutation in exact integers, from the formula's own clauses.

No answer rests on how the constraints or the multipliers were found. This reads the clauses anew,
and shows for each constraint that they imply it.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from math import comb

from qsat.formula import Formula
from qsat.structure.counting.constraints import AtMost, Inequality, Literals, Refutation, negated
from qsat.structure.counting.scenarios import all_subsets, conflicting
from qsat.structure.pacing import Ticking


def holds(refutation: Refutation, formula: Formula) -> Ticking[bool]:
    if not is_contradictory(refutation):
        return False
    clauses = _Clauses()
    yield from clauses.load(formula)
    for constraint in {constraint for terms, _ in refutation for _, constraint in terms}:
        if not (yield from clauses.imply(constraint)):
            return False
    return True


def is_contradictory(refutation: Refutation) -> bool:
    """The arithmetic alone."""
    quotients = []
    for terms, divisor in refutation:
        if divisor < 1 or any(multiplier < 0 for multiplier, _ in terms):
            return False
        quotients.append(Inequality.sum((m, Inequality.of(c)) for m, c in terms).divided(divisor))
    return Inequality.sum((1, quotient) for quotient in quotients).is_false


class _Clauses:
    """Those of a formula, without the literals that its units make false."""

    def __init__(self) -> None:
        self._false = set[int]()
        self._long = set[frozenset[int]]()
        self._implied = defaultdict[int, list[int]](list)

    def load(self, formula: Formula) -> Ticking[None]:
        known = -1
        while known < len(self._false):
            known = len(self._false)
            self._long.clear()
            self._implied.clear()
            for clause in formula:
                self._add(self._shortened(clause))
                yield 60 + 3 * len(clause)

    def imply(self, constraint: AtMost) -> Ticking[bool]:
        bound, literals, encoding = constraint
        if len(set(literals)) < len(literals) or bound < 0:
            return False
        if len(literals) <= bound:
            return True
        if encoding:
            return (yield from self._encode(constraint))
        if bound == 1:
            return (yield from self._all_conflict(set(literals)))
        yield 80 * comb(len(literals), bound + 1)
        return all(map(self._has, combinations(negated(literals), bound + 1)))

    def _has(self, clause: Literals) -> bool:
        rest = self._shortened(clause)
        if len(rest) == 2 and max(rest) in self._implied[-min(rest)]:
            return True
        return rest in self._long or not self._false.isdisjoint(negated(clause))

    def _shortened(self, clause: Iterable[int]) -> frozenset[int]:
        return frozenset(clause) - self._false

    def _add(self, clause: frozenset[int]) -> None:
        if len(clause) == 1:
            self._false.add(-min(clause))
        elif len(clause) == 2:
            a, b = clause
            self._implied[-a].append(b)
            self._implied[-b].append(a)
        else:
            self._long.add(clause)

    def _all_conflict(self, literals: set[int]) -> Ticking[bool]:
        negations = {-lit for lit in literals}
        for lit in literals:
            reached, newest = {lit, -lit}, {lit}
            while newest and not negations <= reached:
                newest = {other for source in newest for other in self._implied[source]} - reached
                reached |= newest
                yield 40 + 10 * len(newest)
            if not negations <= reached:
                return False
        return True

    def _encode(self, constraint: AtMost) -> Ticking[bool]:
        """Whether any `bound + 1` of its literals make unit propagation fail."""
        bound, literals, encoding = constraint
        yield 80 * len(encoding)
        if not all(map(self._has, encoding)):
            return False
        true = dict(zip(literals, all_subsets(len(literals), bound + 1), strict=True))
        every = (1 << comb(len(literals), bound + 1)) - 1
        return (yield from conflicting(encoding, true, every)) == every
