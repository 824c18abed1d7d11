"""Refutation by any sum of the constraints: the Python side of `descent`."""

from array import array

from qsat.native import new
from qsat.structure.counting import descent
from qsat.structure.counting.check import is_contradictory
from qsat.structure.counting.constraints import AtMost, Refutation, Sum
from qsat.structure.counting.recovery import Recovered
from qsat.structure.pacing import Ticking

_LARGEST_MULTIPLIERS = (1, 2, 3, 4, 6, 12, 60, 2**40)
"""These are tried in turn, since the smallest give the shortest proof."""


def find_sum(found: Recovered) -> Ticking[Refutation | None]:
    constraints = [*found.cliques, *found.others, *map(AtMost.of_clause, found.clauses)]
    numbers, rows = dict[int, int](), array("i")
    for _, literals, _ in constraints:
        for lit in literals:
            number = numbers.setdefault(abs(lit), len(numbers) + 1)
            rows.append(number if lit > 0 else -number)
        rows.append(0)
        yield 80 + 20 * len(literals)
    bounds = array("i", (constraint.bound for constraint in constraints))
    state, status, weights = new(descent.Descent), descent.OPEN, array("d", [0]) * len(bounds)
    while status == descent.OPEN:
        before, status = state.ticks, descent.descend(state, len(numbers), rows, bounds, weights)
        yield state.ticks - before
    if status == descent.FEASIBLE:
        return None
    for largest in _LARGEST_MULTIPLIERS:
        scale = largest / max(weights)
        multipliers = (round(weight * scale) for weight in weights)
        terms = [term for term in zip(multipliers, constraints, strict=True) if term[0]]
        yield 10 * len(weights) + 40 * sum(len(constraint.literals) for _, constraint in terms)
        if is_contradictory([Sum(terms)]):
            return [Sum(terms)]
    return None
