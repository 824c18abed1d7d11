"""An engine under a trail. When so ordered it is split on its most active variables (Pérez 2016),
or where one of DPLL's heuristics would branch.
"""

import itertools
from collections.abc import Generator

from qsat.cluster.protocol.messages import GaveUp, Report, Split, Trail
from qsat.cluster.worker.runs.base import Run, Slices
from qsat.engines.dpll.heuristics import HEURISTICS
from qsat.engines.engine import Engine
from qsat.engines.options import SolverOptions
from qsat.engines.result import Status


class TrailRun(Run[Engine]):
    def slices(self) -> Slices:
        self.solver.assume(self.trail)
        while (status := self.step()) is Status.UNKNOWN:
            if self.solver.gave_up:
                yield GaveUp(token=self.token, reason=self.solver.gave_up)
                return
            yield None
            if self.split_into and not self.solver.loading and not (yield from self._split()):
                return
        yield self.answer(status)

    def _split(self) -> Generator[Report | None, None, bool]:
        """Go on with one child, on the same warm solver. Return whether there is one."""
        cubes = self._cubes(self.split_into)
        if len(cubes) == 1:
            return True
        self.splitting = True
        cores: list[Trail] = []
        conflicts = 1 if self.task.by_activity else self.task.options.microsolve
        for cube in cubes:
            if _is_covered(cube, cores):
                continue
            self.solver.assume(cube)
            status = self.solver.step(conflicts=conflicts)
            if status is Status.SAT:
                yield self.answer(status)
                return False
            if status is Status.UNSAT:
                cores.append(tuple(self.solver.core()))
            yield None
        self.splitting = False
        kept = next((cube for cube in cubes if not _is_covered(cube, cores)), None)
        yield Split(token=self.token, trail=self.trail, cubes=cubes, cores=tuple(cores), kept=kept)
        if kept is not None:
            self.trail = kept
            self.solver.assume(kept)
        return kept is not None

    def _cubes(self, count: int) -> tuple[Trail, ...]:
        if (heuristic := self.task.options.split_by) in HEURISTICS:
            from qsat.engines.dpll.engine import DpllEngine

            options = SolverOptions(engine="dpll", decide=heuristic, seed=self.solver.conflicts)
            return tuple(DpllEngine(self.solver.formula, options).cubes(self.trail, count))
        depth, taken = (count - 1).bit_length(), {abs(lit) for lit in self.trail}
        active = [v for v in self.solver.most_active(depth + len(taken)) if v not in taken]
        sides = itertools.product(*((v, -v) for v in active[:depth]))
        return tuple((*self.trail, *side) for side in sides)


def _is_covered(cube: Trail, cores: list[Trail]) -> bool:
    return any(set(cube).issuperset(core) for core in cores)
