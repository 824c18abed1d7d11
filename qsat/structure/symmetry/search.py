"""Finds a symmetry that maps one literal to another, by individualisation and refinement.

Two partitions are refined side by side, and the symmetry maps each cell on the left to the same
cell on the right. As in saucy (Darga, Sakallah and Markov, 2008), literals that both put in the
same cell are left where they are. So where the variables form a matrix with interchangeable rows
or columns, or the edges of a graph with interchangeable nodes, the result swaps just two of them.
"""

from dataclasses import dataclass

from qsat.native import new
from qsat.structure.interface import Working
from qsat.structure.symmetry import cells, partition
from qsat.structure.symmetry.effort import CALL_TICKS, VISITS_PER_TICK
from qsat.structure.symmetry.graph import NO_CLAUSE
from qsat.structure.symmetry.partition import Partition
from qsat.structure.symmetry.reduced import Permutation, Reduced

_MOST_FAILURES = 24
"""In one search. It is not complete, and need not be."""
_WASTE_ALLOWED = 10_000_000
"""Ticks of searches that find nothing, beyond those of the ones that succeed."""


@dataclass(frozen=True)
class _Choice:
    """A literal that is individualised on the left, and the images that remain to be tried."""

    before: int
    after: int
    trace: int
    images: list[int]


class Search:
    def __init__(self, formula: Reduced) -> None:
        self.formula, self._graph, self._effort = formula, formula.graph, formula.effort
        self.left, self._right = new(Partition), new(Partition)
        self._has_right = False
        self._waste = 0

    @property
    def is_hopeless(self) -> bool:
        return self._effort.is_spent or self._waste > _WASTE_ALLOWED

    @property
    def depth(self) -> int:
        """For `undo`."""
        return self.left.splits.size

    def start(self) -> Working[None]:
        """Refine for the formula as it is now."""
        self._has_right = False
        partition.start(self.left, self._graph)
        yield from self._refine(self.left)

    def stabilise(self, lit: int) -> Working[None]:
        """From now on, find only symmetries that leave this literal where it is."""
        yield from self._start_right()
        yield from self._individualise(self.left, lit)
        yield from self._individualise(self._right, lit)

    def undo(self, depth: int) -> None:
        partition.undo(self.left, depth)
        partition.undo(self._right, depth)

    def find(self, source: int, target: int) -> Working[Permutation | None]:
        """The two must share a cell. The result has been checked against the clauses."""
        yield from self._start_right()
        depth, ticks = self.depth, self._effort.ticks
        symmetry = yield from self._descend(source, target)
        self.undo(depth)
        self._waste += (self._effort.ticks - ticks) * (-1 if symmetry else 1)
        self._effort.promising = self._waste <= 0
        return symmetry

    def _descend(self, source: int, target: int) -> Working[Permutation | None]:
        root, failures = self.depth, 0
        trace = yield from self._individualise(self.left, source)
        choices = [_Choice(root, self.depth, trace, [target])]
        while choices and failures < _MOST_FAILURES and not self._effort.is_spent:
            choice = choices[-1]
            if not choice.images:
                choices.pop()
                continue
            partition.undo(self.left, choice.after)
            partition.undo(self._right, choice.before)
            if (yield from self._individualise(self._right, choice.images.pop(0))) != choice.trace:
                failures += 1
                continue
            outcome = yield from self._match(root)
            if isinstance(outcome, dict):
                return outcome
            if outcome:
                choices.append((yield from self._choose(outcome)))
            else:
                failures += 1
        return None

    def _match(self, root: int) -> Working[Permutation | int]:
        """The symmetry that the partitions stand for, or else a literal to go on with, or 0."""
        if lit := cells.next_to_match(self.left, self._right, self._graph, root):
            return lit
        pairs = self.formula.listed()
        permutation = dict(zip(pairs[::2], pairs[1::2], strict=True))
        lost = yield from self.formula.first_lost_clause(permutation)
        if lost == NO_CLAUSE:
            return permutation
        literals = self.formula.clause(lost) if lost >= 0 else ()
        return next((lit for lit in literals if len(self.cell_around(lit)) > 1), 0)

    def cell_around(self, lit: int) -> list[int]:
        cells.list_cell(self.left, self._graph, lit)
        return self.formula.listed().tolist()

    def _choose(self, lit: int) -> Working[_Choice]:
        before = self.depth
        trace = yield from self._individualise(self.left, lit)
        cells.list_images(self.left, self._right, self._graph, lit, _MOST_FAILURES)
        return _Choice(before, self.depth, trace, self.formula.listed().tolist())

    def _start_right(self) -> Working[None]:
        if not self._has_right:
            self._has_right = True
            partition.start(self._right, self._graph)
            yield from self._refine(self._right)

    def _individualise(self, side: Partition, lit: int) -> Working[int]:
        """Return the trace."""
        partition.individualise(side, lit)
        yield from self._refine(side)
        return side.trace

    def _refine(self, side: Partition) -> Working[None]:
        done = False
        while not done:
            done = partition.refine(side, self._graph, VISITS_PER_TICK * self._effort.slice)
            yield from self._effort.spend(5 * CALL_TICKS)
