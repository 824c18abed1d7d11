"""DPLL and Simple-SAT under a trail. Like lookahead, they give away what they have not begun."""

from qsat.cluster.messages import Counted, Report, Split, Trail
from qsat.cluster.packing import pack
from qsat.cluster.runs.base import PARTING_CUBES, Run, Slices
from qsat.search.engines.dpll import DpllEngine
from qsat.search.engines.tables import TableEngine
from qsat.search.result import Status


class DividingRun(Run[DpllEngine | TableEngine]):
    @property
    def refuted_share(self) -> float:
        return self.solver.refuted_share

    def parting(self) -> Split | None:
        division = self.solver.divide(PARTING_CUBES)
        return self.for_good(self.divided(division.open, division.refuted, division.kept))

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
