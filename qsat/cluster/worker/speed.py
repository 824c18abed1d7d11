"""A short benchmark, by which the scheduler places work."""

import itertools
import time

from qsat.engines.cdcl.solver import Solver
from qsat.engines.options import SolverOptions
from qsat.formula import Formula


def measure_speed() -> float:
    """Millions of kernel ticks in a second of CPU time, on the pigeonhole formula."""
    holes = 9
    pigeons = [range(p * holes + 1, (p + 1) * holes + 1) for p in range(holes + 1)]
    apart = [
        [-a, -b] for p, q in itertools.combinations(pigeons, 2) for a, b in zip(p, q, strict=True)
    ]
    solver = Solver(Formula.from_clauses([*pigeons, *apart]), SolverOptions(simplify=False))
    started = time.thread_time()
    while (seconds := time.thread_time() - started) < 0.015:
        solver.step(ticks=100_000)
    return solver.stats["ticks"] / 1e6 / seconds
