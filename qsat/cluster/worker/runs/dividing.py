"""DPLL and Simple-SAT under a trail. Like lookahead, they give away what they have not begun."""

from qsat.cluster.protocol.messages import Counted, Report, Split, Trail
from qsat.cluster.protocol.packing import pack
from qsat.cluster.worker.runs.base import FINAL_CUBES, Run, Slices
from qsat.engines.dpll.engine import DpllEngine
from qsat.engines.result import Status
from qsat.engines.tables.engine import TableEngine


class DividingRun(Run[DpllEngine | TableEngine]):
    @property
    def refuted_share(self) -> float:
        return self.solver.refuted_share

    def last_report(self) -> Split | None:
        division = self.solver.divide(FINAL_CUBES)
        return self.as_final(self.divided(division.open, division.refuted, division.kept))

    def slices(self) -> Slices:
        self.solver.assume(self.trail)
        while (status := self.step()) is Status.UNKNOWN:
            division = self.solver.divide(max(self.split_into - 1, 0))
            yield self.divided(division.open, division.refuted, division.kept)
        yield self.answer(status)


class CountingRun(Run[TableEngine]):
    """A cube that is done is counted and not refuted, so its report says nothing to others."""

    @property
    def refuted_share(self) -> float:
        return self.solver.refuted_share

    def slices(self) -> Slices:
        self.solver.assume(self.trail)
        while self.step() is Status.UNKNOWN:
            division = self.solver.divide(max(self.split_into - 1, 0))
            counts = tuple(zip(division.refuted, division.counts, strict=True))
            yield self.divided(division.open + division.refuted, [], division.kept)
            yield self._counted(counts) if counts else None
        yield self._counted(((self.trail, self.solver.count or 0),))

    def _counted(self, counts: tuple[tuple[Trail, int], ...]) -> Report:
        model = pack(self.solver.model().values) if self.solver.has_model else None
        return Counted(token=self.token, counts=counts, packed_model=model)
