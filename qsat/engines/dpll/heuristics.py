"""The branching heuristics that Zacapala (2007) compares.

Each scores a variable, and the highest wins; ties go to the lowest number. To add one, write such a
function and name it in SCORES. `sup` and `cycle` are made of the others, in choose.py.
"""

from qsat.engines.dpll.state import Dpll, assign, propagate, undo
from qsat.native import inline


@inline
def sequential(d: Dpll, variable: int) -> float:
    return 0.0


@inline
def random(d: Dpll, variable: int) -> float:
    return d.random.fraction()


@inline
def maxo(d: Dpll, variable: int) -> float:
    return float(d.occurrences[2 * variable] + d.occurrences[2 * variable + 1])


@inline
def moms(d: Dpll, variable: int) -> float:
    return float(d.in_shortest[2 * variable] + d.in_shortest[2 * variable + 1])


@inline
def mams(d: Dpll, variable: int) -> float:
    return maxo(d, variable) + moms(d, variable)


@inline
def bal(d: Dpll, variable: int) -> float:
    return -float(abs(d.occurrences[2 * variable] - d.occurrences[2 * variable + 1]))


@inline
def moms_balanced(d: Dpll, variable: int) -> float:
    """The most occurrences, and of those the smallest gap between the signs."""
    return maxo(d, variable) + bal(d, variable) / (maxo(d, variable) + 1)


@inline
def up(d: Dpll, variable: int) -> float:
    """What both of its values propagate. A conflict settles every variable."""
    length, total = len(d.trail), 0
    for lit in range(2 * variable, 2 * variable + 2):
        assign(d, lit)
        consistent = propagate(d)
        total += len(d.trail) - length if consistent else d.variables
        undo(d, length)
    return float(total)


SCORES = {
    "sequential": sequential,
    "random": random,
    "maxo": maxo,
    "moms": moms,
    "mams": mams,
    "moms-balanced": moms_balanced,
    "bal": bal,
    "up": up,
}
HEURISTICS = (*SCORES, "sup", "cycle")
