"""Flips variables until no clause is false.

GSAT (Selman, Levesque and Mitchell 1992) takes the flip that gains most. WalkSAT (Selman, Kautz and
Cohen 1994) takes, in a random false clause, a flip that breaks nothing; failing that, by chance a
random one, or else the one that breaks least.
"""

from qsat.engines.common import GIVEN_UP, SATISFIABLE, UNKNOWN, Clauses, Work
from qsat.native import Span, Struct, Vector, export, i32, inline, jit, u8, u32
from qsat.native.random import Random


class Support(Struct):
    true: u32
    mixed: u32  # The XOR of the variables that satisfy it, so the variable if there is one.
    place: u32  # In the list of false clauses.


class Variable(Struct):
    makes: i32
    breaks: i32
    value: bool


class Walk(Struct):
    work: Work
    random: Random
    greedy: bool
    noise: float
    flips_per_try: int
    tries_left: int
    flips_left: int
    fewest_false: int
    clauses: Clauses
    supports: Vector[Support]
    variables: Vector[Variable]
    false_clauses: Vector[u32]


@export
def load(w: Walk, variables: int, literals: Span[i32]) -> None:
    w.clauses.load(variables, literals)
    w.variables.resize(variables + 1)
    _start_try(w)
    w.fewest_false = len(w.false_clauses)
    for clause in range(w.clauses.count()):
        if not w.clauses.size(clause):
            w.tries_left = w.flips_left = 0


@export
def release(w: Walk) -> None:
    for clauses in w.clauses.occurrences:
        clauses.release()


@export
def search(w: Walk) -> int:
    while w.false_clauses:
        w.fewest_false = min(w.fewest_false, len(w.false_clauses))
        if not w.work.goes_on():
            return UNKNOWN
        if w.flips_left:
            _flip(w, _best_of_all(w) if w.greedy else _best_in_a_false_clause(w))
        elif w.tries_left:
            _start_try(w)
        else:
            return GIVEN_UP
    return SATISFIABLE


@export
def copy_values(w: Walk, values: Span[u8]) -> None:
    for variable in range(1, len(w.variables)):
        values[variable - 1] = w.variables[variable].value


@jit
def _start_try(w: Walk) -> None:
    w.tries_left, w.flips_left = w.tries_left - 1, w.flips_per_try
    w.work.ticks += len(w.clauses.literals)
    w.supports.reset(w.clauses.count())
    w.false_clauses.clear()
    for number in range(len(w.variables)):
        variable = w.variables[number]
        variable.value, variable.makes, variable.breaks = w.random.below(2) == 1, 0, 0
        for clause in w.clauses.occurrences[2 * number + 1 - variable.value]:
            w.supports[clause].true += 1
            w.supports[clause].mixed ^= number
    for clause in range(len(w.supports)):
        if not w.supports[clause].true:
            _falsify(w, clause)
        elif w.supports[clause].true == 1:
            w.variables[w.supports[clause].mixed].breaks += 1


@inline
def _best_of_all(w: Walk) -> int:
    best, best_gain, ties = 0, -(2**40), 0
    w.work.ticks += len(w.variables) // 4
    for number in range(1, len(w.variables)):
        gain = w.variables[number].makes - w.variables[number].breaks
        if gain >= best_gain:
            best_gain, ties = gain, ties + 1 if gain == best_gain else 1
            best = best if w.random.below(ties) else number
    return best


@inline
def _best_in_a_false_clause(w: Walk) -> int:
    clause = w.false_clauses[w.random.below(len(w.false_clauses))]
    literals, size = w.clauses.of(clause), w.clauses.size(clause)
    best, least, ties = 0, 2**40, 0
    for index in range(size):
        breaks = w.variables[literals[index] >> 1].breaks
        if breaks <= least:
            least, ties = breaks, ties + 1 if breaks == least else 1
            best = best if w.random.below(ties) else literals[index] >> 1
    if least and w.random.fraction() < w.noise:
        return literals[w.random.below(size)] >> 1
    return best


@inline
def _flip(w: Walk, number: int) -> None:
    variable = w.variables[number]
    variable.value = not variable.value
    true = 2 * number + 1 - variable.value
    w.flips_left -= 1
    w.work.decisions += 1
    w.work.ticks += 1 + len(w.clauses.occurrences[true]) + len(w.clauses.occurrences[true ^ 1])
    for clause in w.clauses.occurrences[true]:
        support = w.supports[clause]
        if not support.true:
            _satisfy(w, clause)
            variable.breaks += 1
        elif support.true == 1:
            w.variables[support.mixed].breaks -= 1
        support.true, support.mixed = support.true + 1, support.mixed ^ number
    for clause in w.clauses.occurrences[true ^ 1]:
        support = w.supports[clause]
        support.true, support.mixed = support.true - 1, support.mixed ^ number
        if not support.true:
            _falsify(w, clause)
            variable.breaks -= 1
        elif support.true == 1:
            w.variables[support.mixed].breaks += 1


@inline
def _falsify(w: Walk, clause: int) -> None:
    w.supports[clause].place = len(w.false_clauses)
    w.false_clauses.push(clause)
    _count_makes(w, clause, 1)


@inline
def _satisfy(w: Walk, clause: int) -> None:
    place, last = w.supports[clause].place, w.false_clauses.last()
    w.false_clauses[place], w.supports[last].place = last, place
    w.false_clauses.pop()
    _count_makes(w, clause, -1)


@inline
def _count_makes(w: Walk, clause: int, change: int) -> None:
    literals = w.clauses.of(clause)
    for index in range(w.clauses.size(clause) if w.greedy else 0):
        w.variables[literals[index] >> 1].makes += change
