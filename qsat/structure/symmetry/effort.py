"""Counts the work on symmetry, and yields it in slices."""

from qsat.structure.interface import SLICE_TICKS, Work, Working
from qsat.structure.symmetry.graph import Graph

VISITS_PER_TICK = 4
CALL_TICKS, ITEM_TICKS = 500, 20
"""For Python: to call compiled code, and to handle one literal."""
_SPARED = 0.8
"""Of the budget. The rest is for making use of what has been found."""


class Effort:
    def __init__(self, graph: Graph, budget: int) -> None:
        self._graph, self._budget = graph, budget
        self._other = self._yielded = 0
        self.promising = False

    @property
    def ticks(self) -> int:
        return self._other + self._graph.visits // VISITS_PER_TICK

    @property
    def is_spent(self) -> bool:
        return self.ticks > _SPARED * self._budget

    @property
    def slice(self) -> int:
        return SLICE_TICKS if self.promising else SLICE_TICKS // 8

    def spend(self, ticks: int) -> Working[None]:
        """These, and those that compiled code has counted meanwhile."""
        self._other += ticks
        if (due := self.ticks - self._yielded) >= self.slice:
            self._yielded += due
            yield Work(due, self.promising)
