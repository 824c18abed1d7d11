"""Picks the literal to branch on."""

from collections.abc import Callable

from qsat.engines.dpll.heuristics import HEURISTICS, SCORES
from qsat.engines.dpll.state import Dpll
from qsat.native import inline, jit

_MAXO, _UP, _SUP, _CYCLE = map(HEURISTICS.index, ("maxo", "up", "sup", "cycle"))


@inline
def _no_score(d: Dpll, heuristic: int, variable: int) -> float:
    return 0.0


def _dispatcher(number: int = 0) -> Callable[[Dpll, int, int], float]:
    """Compiled code cannot look up a function, so this makes a chain of `if`s from SCORES."""
    if number == len(SCORES):
        return _no_score
    own, rest = list(SCORES.values())[number], _dispatcher(number + 1)

    def score(d: Dpll, heuristic: int, variable: int) -> float:
        return own(d, variable) if heuristic == number else rest(d, heuristic, variable)

    score.__qualname__ = f"score_from_{number}"
    return inline(score)


_score_now = _dispatcher()


@jit
def choose(d: Dpll) -> int:
    """Some variable must be open. Its more frequent sign is tried first."""
    heuristic = d.work.decisions % _CYCLE if d.heuristic == _CYCLE else d.heuristic
    if not d.is_static:
        _count_shortest(d)
    variable = _best_of_the_best(d) if heuristic == _SUP else _best(d, heuristic)
    return 2 * variable + (d.occurrences[2 * variable + 1] > d.occurrences[2 * variable])


@jit
def fix_order(d: Dpll) -> None:
    """Score the variables once, by all heuristics that will be asked."""
    _count_shortest(d)
    d.first_scores.reset(_SUP * (d.variables + 1))
    for heuristic in range(_SUP):
        is_asked = heuristic == d.heuristic or d.heuristic >= _SUP
        for variable in range(d.variables + 1 if is_asked else 0):
            if d.is_open(variable) and not d.work.interrupted:
                score = _score_now(d, heuristic, variable)
                d.first_scores[heuristic * (d.variables + 1) + variable] = score


@inline
def _score(d: Dpll, heuristic: int, variable: int) -> float:
    if d.is_static:
        return d.first_scores[heuristic * (d.variables + 1) + variable]
    return _score_now(d, heuristic, variable)


@jit
def _best(d: Dpll, heuristic: int) -> int:
    best, best_score = 0, 0.0
    d.work.ticks += d.variables
    for variable in range(1, d.variables + 1):
        if d.is_open(variable):
            score = _score(d, heuristic, variable)
            if not best or score > best_score:
                best, best_score = variable, score
            if d.work.interrupted:
                break
    return best


@jit
def _best_of_the_best(d: Dpll) -> int:
    """By `up`, among the variables that the counting heuristics name."""
    best, best_score = 0, -1.0
    for heuristic in range(_MAXO, _UP):
        variable = _best(d, heuristic)
        score = _score(d, _UP, variable)
        if score > best_score:
            best, best_score = variable, score
    return best


@jit
def _count_shortest(d: Dpll) -> None:
    shortest = d.variables
    d.work.ticks += len(d.counts)
    for counts in d.counts:
        shortest = min(shortest, d.variables if counts.true else counts.unfalsified)
    d.in_shortest.reset(len(d.values))
    for clause in range(len(d.counts)):
        if d.counts[clause].unfalsified == shortest and not d.counts[clause].true:
            literals = d.clauses.of(clause)
            for index in range(d.clauses.size(clause)):
                d.in_shortest[literals[index]] += 1
