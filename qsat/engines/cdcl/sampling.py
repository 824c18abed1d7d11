"""Estimates what cube and conquer would cost, by searching a thin random slice of its tree.

This is stochastic enumeration (Rubinstein 2013): a few nodes stand for each whole level, and their
children tell how fast the levels grow. Unlike single random descents, it notices a lopsided tree.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from qsat.engines.cdcl.cuber import NO_CUTOFF, Cuber
from qsat.engines.cdcl.solver import Solver
from qsat.engines.clock import work_time
from qsat.engines.division import Cube
from qsat.engines.result import Status

_POPULATION = 16
_CUBES_FOR_CDCL = 2048
_UNSEEN_TAIL = 3
"""Most of CDCL's time goes on rare hard cubes, which a small sample misses."""
_HOPELESS_NODES = 1e10
_MOST_LEVELS = 200


@dataclass(frozen=True)
class Cost:
    seconds: float
    cutoff: int


def sample_costs(solver: Solver, seed: int) -> Iterator[Cost | None]:
    """Yield None after each small piece of work, and a Cost for each way of splitting.

    The first way is lookahead to the end, the second CDCL on some thousands of cubes.
    """
    cuber, random = Cuber(solver.formula), Random(seed)
    level: list[Cube] = [()]
    nodes, seconds = 1.0, 0.0
    leaves: tuple[list[Cube], float, Cost] | None = None
    for depth in range(_MOST_LEVELS):
        if not leaves and nodes >= _CUBES_FOR_CDCL:
            leaves = level, nodes, Cost(seconds, depth)
        children: list[Cube] = []
        for node in level:
            own, cost = cuber.look_at(node)
            children += own
            seconds += cost * nodes / len(level)
            yield None
        nodes *= len(children) / len(level)
        level = random.sample(children, min(len(children), _POPULATION))
        if not level:
            yield Cost(seconds, NO_CUTOFF)
        if not level or nodes > _HOPELESS_NODES:
            break
    if leaves:
        yield from _conquer(solver, *leaves)


def _conquer(solver: Solver, cubes: list[Cube], count: float, above: Cost) -> Iterator[Cost | None]:
    seconds = 0.0
    solver.load()
    for cube in cubes:
        solver.assume(cube)
        status = Status.UNKNOWN
        while status is Status.UNKNOWN:
            started = work_time()
            status = solver.step()
            seconds += work_time() - started
            yield None
    yield Cost(above.seconds + _UNSEEN_TAIL * seconds * count / len(cubes), above.cutoff)
