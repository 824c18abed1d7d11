"""Chooses the best clauses of the whole job, with no process in charge of that.

A clause is shared if its rank is within a limit. Every process sees all that is shared, and sets
the limit where that volume meets the budget. So they all come to the same one, and a solver that
learns better clauses shares more. Past the limit a process knows only its own clauses, and takes
the others' to be like them.
"""

from qsat.kernel.sharing.exchange import RANKS, Shared
from qsat.native import Vector, inline, jit

_GLUE_WEIGHT = 3
_CLAUSE_OVERHEAD = 4
"""A clause's volume is its literals, and so many more for its header and its watches."""
_CONFLICTS_PER_LIMIT, _DECAY = 100, 0.7
FIRST_LIMIT = 20


@inline
def rank_of(x: Shared, size: int, glue: int) -> int:
    """Units and binary clauses have rank 0, which is always shared."""
    if size <= 2:
        return 0
    return min(size + _GLUE_WEIGHT * glue, RANKS - 1)


@inline
def count(x: Shared, volumes: Vector[float], size: int, glue: int) -> None:
    volumes[rank_of(x, size, glue)] += size + _CLAUSE_OVERHEAD


@jit
def note_conflicts(x: Shared, conflicts: int) -> None:
    x.conflicts += conflicts / x.local_solvers
    x.all_conflicts += conflicts / x.local_solvers
    if x.conflicts < x.due:
        return
    x.remote_limit = _limit(x, min(x.budget, x.remote_budget), x.solvers / x.local_solvers)
    x.local_limit = max(_limit(x, x.budget, 1.0), x.remote_limit)
    for rank in range(RANKS):
        x.learned[rank] *= _DECAY
        x.received[rank] *= _DECAY
    x.conflicts *= _DECAY
    x.due = x.conflicts + _CONFLICTS_PER_LIMIT


@jit
def _limit(x: Shared, budget: float, scale: float) -> int:
    room = budget * x.conflicts
    for rank in range(RANKS):
        volume = x.learned[rank] + x.received[rank]
        room -= volume if rank <= x.remote_limit else max(volume, scale * x.learned[rank])
        if room < 0:
            return max(rank - 1, 0)
    return RANKS - 1
