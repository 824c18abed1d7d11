"""A short benchmark, by which the scheduler places work."""

import itertools
import time

from qsat.engines.cdcl.solver import Solver
from qsat.engines.options import SolverOptions
from qsat.formula import Formula

_LEAST_SECONDS, _LEAST_READINGS = 0.015, 4


def measure_speed() -> float:
    """Millions of kernel ticks in a second of CPU time, on the pigeonhole formula.

    Windows's clock moves in steps of 15.6 ms, so this measures from one step to a later one.
    """
    solver = Solver(_pigeonhole(9), SolverOptions(simplify=False))
    started, earlier_ticks = _search_until_clock_moves(solver), solver.stats["ticks"]
    readings, seconds = 0, 0.0
    while readings < _LEAST_READINGS or seconds < _LEAST_SECONDS:
        readings, seconds = readings + 1, _search_until_clock_moves(solver) - started
    return (solver.stats["ticks"] - earlier_ticks) / 1e6 / seconds


def _search_until_clock_moves(solver: Solver) -> float:
    before = now = time.thread_time()
    while now == before:
        solver.step(ticks=100_000)
        now = time.thread_time()
    return now


def _pigeonhole(holes: int) -> Formula:
    pigeons = [range(p * holes + 1, (p + 1) * holes + 1) for p in range(holes + 1)]
    apart = [
        [-a, -b] for p, q in itertools.combinations(pigeons, 2) for a, b in zip(p, q, strict=True)
    ]
    return Formula.from_clauses([*pigeons, *apart])
