"""Cube and conquer under a trail.

The run works through neighbouring cubes on one warm solver and tells nobody. When ordered to split,
it reports what it has refuted, gives away the largest cubes it has not begun, and goes straight on.
"""

from collections.abc import Generator

from qsat.cluster.protocol.messages import Report, Split, Task, Trail
from qsat.cluster.protocol.proof_log import ProofLog
from qsat.cluster.worker.runs.base import FINAL_CUBES, Run, Slices
from qsat.cluster.worker.runs.loading import FormulaSource
from qsat.engines.cdcl.cuber import Cuber, Progress
from qsat.engines.cdcl.solver import Solver
from qsat.engines.result import Status

DEFAULT_CUTOFF = 10
CONFLICTS_PER_CUBE = 20_000
"""A cube that takes more is split further."""


class CubeRun(Run[Solver]):
    def __init__(
        self, task: Task, solver: Solver, formulas: FormulaSource, proof_log: ProofLog | None
    ) -> None:
        super().__init__(task, solver, formulas, proof_log)
        self._cuber = Cuber(solver.formula, proving=proof_log is not None)
        self._cuber.begin(self.trail)
        if proof_log:
            proof_log.follow(self._cuber)

    @property
    def conflicts(self) -> int:
        return self.solver.conflicts + self._cuber.conflicts

    @property
    def refuted_share(self) -> float:
        return self._cuber.path().refuted_share

    def last_report(self) -> Split | None:
        return self.as_final(self._divide(FINAL_CUBES))

    def slices(self) -> Slices:
        cuber, cutoff = self._cuber, self.task.cutoff
        while True:
            progress = self._explore(cuber, DEFAULT_CUTOFF if cutoff is None else cutoff)
            if progress is Progress.SATISFIED:
                yield self.satisfied(cuber.model())
                return
            if progress is Progress.REFUTED:
                self._conclude([self.trail])
                yield self.refuted(self.trail)
                return
            if progress is Progress.AT_CUBE and not (yield from self._conquer(cuber)):
                return
            yield self._split_if_ordered()

    def _explore(self, cuber: Cuber, cutoff: int) -> Progress:
        if self.task.options.slice_conflicts:
            return cuber.step(cutoff, ticks=1000 * self.task.options.slice_conflicts)
        return cuber.step(cutoff)

    def _conquer(self, cuber: Cuber) -> Generator[Report | None, None, bool]:
        """Return whether the run goes on."""
        solver, enough = self.solver, self.solver.conflicts + CONFLICTS_PER_CUBE
        solver.assume(cuber.cube())
        while (status := self.step()) is Status.UNKNOWN:
            yield self._split_if_ordered()
            stuck = self.split_into and self.trail == cuber.cube()
            if stuck and cuber.at_most_depth:
                yield self._hand_back()
                return False
            if stuck or solver.conflicts >= enough:
                return True
        if status is Status.SAT or set(solver.core()) <= set(self.trail):
            yield self.answer(status)
            return False
        cuber.reject(solver.core())
        return True

    def _split_if_ordered(self) -> Split | None:
        return self._divide(self.split_into - 1) if self.split_into else None

    def _divide(self, wanted: int) -> Split | None:
        division = self._cuber.divide(wanted)
        self._conclude(division.refuted)
        return self.divided(division.open, division.refuted, division.kept)

    def _conclude(self, cubes: list[Trail]) -> None:
        if self.proof_log:
            self.proof_log.conclude(cubes)

    def _hand_back(self) -> Split:
        """A new run on this trail can go deeper than this one."""
        return Split(token=self.token, trail=self.trail, cubes=(self.trail,), cores=(), kept=None)
