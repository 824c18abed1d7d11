"""Refutation by division: "exactly k" constraints that have no solution modulo a small number.

So an odd number of things cannot be paired off, though every thing could be in half a pair twice.
"""

from collections import Counter
from math import gcd
from typing import NamedTuple, TypeAlias

from qsat.structure.counting.constraints import AtMost, Refutation, Sum, indices_by_literal, negated
from qsat.structure.counting.recovery import Recovered
from qsat.structure.pacing import Ticking

_MODULI = (2, 3, 4, 5, 7, 8, 9)
"""Powers of primes: of any two remainders, one is a multiple of the other."""
_CONSTANT = 0
_Row: TypeAlias = dict[int, int]
"""Coefficients by variable. Under minus its number from 1, how often each equation is in it."""


class Equation(NamedTuple):
    at_most: AtMost
    at_least: AtMost
    """Of the negated literals."""


class Remainder(NamedTuple):
    """In this sum the modulus divides every coefficient, but not the constant."""

    terms: list[tuple[int, Equation]]
    modulus: int

    def as_sums(self) -> Refutation:
        """A large multiplier becomes a small one of the other side, so that variables cancel."""
        terms = [
            (m, sides) if 2 * m <= self.modulus else (self.modulus - m, Equation(*sides[::-1]))
            for m, sides in self.terms
        ]
        return [Sum([(m, sides[side]) for m, sides in terms], self.modulus) for side in (0, 1)]


def equations_of(found: Recovered) -> Ticking[list[Equation]]:
    equations, cliques_with = [], indices_by_literal(found.cliques)
    for clause in found.clauses:
        if shared := set.intersection(*(set(cliques_with[lit]) for lit in clause)):
            at_most = found.cliques[min(shared)]._replace(literals=clause)
            equations.append(Equation(at_most, AtMost.of_clause(clause)))
        yield 40 + 40 * len(clause)
    unpaired = dict[tuple[int, frozenset[int]], AtMost]()
    for constraint in found.others:
        bound, literals, _ = constraint
        if other := unpaired.get((len(literals) - bound, frozenset(negated(literals)))):
            equations.append(Equation(constraint, other))
        unpaired[bound, frozenset(literals)] = constraint
        yield 100 + 10 * len(literals)
    return equations


def find_remainder(equations: list[Equation]) -> Ticking[Remainder | None]:
    """A modulus is tried if some variable is in so many equations."""
    counts = Counter(abs(lit) for equation in equations for lit in equation.at_most.literals)
    most = max(counts.values(), default=0)
    for modulus in _MODULI:
        if modulus <= most and (row := (yield from _eliminate(equations, modulus))):
            return Remainder([(m, equations[-key - 1]) for key, m in row.items() if key], modulus)
    return None


def _eliminate(equations: list[Equation], modulus: int) -> Ticking[_Row | None]:
    """Return a row of no variable, but a constant."""
    pivots, waiting = dict[int, _Row](), list[_Row]()
    for number, ((bound, literals, _), _) in enumerate(equations, 1):
        waiting.append(row := {-number: 1})
        for lit in literals:
            _add(row, {lit: 1} if lit > 0 else {-lit: -1, _CONSTANT: 1}, 1, modulus)
        _add(row, {_CONSTANT: -bound}, 1, modulus)
        yield 50 * len(literals)
    while waiting:
        row = waiting.pop()
        if (last := max(row, default=-1)) == _CONSTANT:
            return row
        if last < 0:
            continue
        pivot, order = pivots.get(last), modulus // gcd(row[last], modulus)
        if not pivot or (order, len(pivot)) > (modulus // gcd(pivot[last], modulus), len(row)):
            if order < modulus:  # This multiple has lost the variable, but may not be empty.
                waiting.append({})
                _add(waiting[-1], row, order, modulus)
            pivots[last] = row
            waiting += [pivot] if pivot else []
            continue
        times = next(t for t in range(modulus) if (row[last] + t * pivot[last]) % modulus == 0)
        _add(row, pivot, times, modulus)
        waiting.append(row)
        yield 100 + 10 * len(pivot) + 2 * len(row)
    return None


def _add(row: _Row, other: _Row, times: int, modulus: int) -> None:
    for key, coefficient in other.items():
        if total := (row.pop(key, 0) + times * coefficient) % modulus:
            row[key] = total
