"""Chooses which learned clauses are worth the other solvers' time."""

from qsat.formula import Formula

LITERALS_PER_SECOND = 60_000
"""For all the solvers of one formula together, since each reads all that the others write."""
_LEAST_PER_SOLVER = 100
_BATCHES_PER_SECOND = 40
_SHORTEST_INTERVAL = 0.1


def interval(solvers: int) -> float:
    """The seconds between two batches of one solver."""
    return max(solvers / _BATCHES_PER_SECOND, _SHORTEST_INTERVAL)


def allowance(solvers: int, seconds: float) -> int:
    """How many literals one of so many solvers may share for this stretch of time."""
    return int(max(LITERALS_PER_SECOND / max(solvers, 1), _LEAST_PER_SOLVER) * seconds)


def best_clauses(clauses: Formula, most_literals: int) -> list[list[int]]:
    """The shortest that fit. Units are free."""
    chosen = []
    for clause in sorted(clauses, key=len):
        most_literals -= len(clause) if len(clause) > 1 else 0
        if most_literals < 0:
            break
        chosen.append(clause)
    return chosen
