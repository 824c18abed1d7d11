"""The lookahead solver over the kernel: it searches below a trail, and can give work away."""

from array import array
from collections.abc import Sequence
from enum import Enum
from time import thread_time

from qsat.formula import Formula, Model
from qsat.kernel import cubes
from qsat.kernel.residual import Looker
from qsat.kernel.state import SATISFIABLE, UNKNOWN, UNSATISFIABLE
from qsat.native import new
from qsat.proof.writing import drained
from qsat.search.division import Cube, Division, Path
from qsat.search.solver import checked_literals

MOST_LITERALS = 500_000
"""Each node costs a pass over the formula, so larger ones are not split by lookahead."""
NO_CUTOFF = 2**30
_SLICE_TICKS = 2_000_000
_SHARE_OF_INDEXING = 0.25


class Progress(Enum):
    SEARCHING = UNKNOWN
    SATISFIED = SATISFIABLE
    REFUTED = UNSATISFIABLE
    AT_CUBE = cubes.CUBE


def suits_lookahead(formula: Formula) -> bool:
    return len(formula.literals) + formula.variables <= MOST_LITERALS


class Cuber:
    def __init__(self, formula: Formula, proving: bool = False) -> None:
        self.formula = formula
        self._looker = new(Looker, cubes.release_occurrences)
        self._looker.proving = proving
        self._root: Cube = ()
        cubes.load(self._looker, formula.variables, formula.literals)

    @property
    def at_most_depth(self) -> bool:
        """Then it offers the same cube until that is rejected."""
        return len(self._looker.branches) >= cubes.MOST_DEPTH

    @property
    def conflicts(self) -> int:
        return self._looker.conflicts

    def begin(self, trail: Sequence[int]) -> None:
        cubes.begin(self._looker, checked_literals(trail, self.formula))
        self._root = tuple(trail)

    def step(self, cutoff: int, ticks: int = _SLICE_TICKS) -> Progress:
        """Search for one slice, or until a cube of at least `cutoff` literals is reached."""
        return Progress(cubes.explore(self._looker, ticks, cutoff - len(self._root)))

    def cube(self) -> Cube:
        return (*self._root, *self.path().decisions)

    def reject(self, core: Sequence[int]) -> None:
        """The present cube is refuted, by this part of it."""
        needed = set(core)
        depths = (depth for depth, lit in enumerate(self.path().decisions, 1) if lit in needed)
        cubes.reject(self._looker, max(depths, default=0))
        if self._looker.proving:
            cubes.borrow(self._looker, array("i", (-lit for lit in core)))

    def take_proof(self, last: bool = False) -> bytes:
        """Its lines of a shared proof since the last call. The `last` deletes all its lemmas."""
        return drained(self._looker.proof) + (drained(self._looker.held) if last else b"")

    def divide(self, wanted: int) -> Division:
        division = self.path().divide(wanted)
        self._looker.floor = len(division.kept) - len(self._root)
        return division

    def model(self) -> Model:
        """After SATISFIED: a model, checked against the formula."""
        values = bytearray(self.formula.variables)
        for lit in self._trail():
            values[abs(lit) - 1] = lit > 0
        model = Model(bytes(values))
        model.check(self.formula)
        return model

    def look_at(self, assigned: Sequence[int]) -> tuple[list[Cube], float]:
        """One node's children, each with all that is assigned there, and its cost in seconds.

        That leaves out most of the indexing, which a search shares among many nodes.
        """
        looker = self._looker
        self.begin(assigned)
        looker.ticks = looker.index_ticks = 0
        started = thread_time()
        lit = cubes.look_once(looker)
        counted = looker.ticks + _SHARE_OF_INDEXING * looker.index_ticks
        seconds = (thread_time() - started) * counted / (looker.ticks + looker.index_ticks + 1)
        return [(*self._trail(), side) for side in (lit, -lit)] if lit else [], seconds

    def _trail(self) -> "array[int]":
        literals = array("i", [0]) * (len(self._looker.trail) - 1)
        cubes.copy_trail(self._looker, literals)
        return literals

    def path(self) -> Path:
        depth = len(self._looker.branches)
        decisions, still_open = array("i", [0]) * depth, bytearray(depth)
        cubes.copy_path(self._looker, decisions, still_open)
        return Path(self._root, decisions, still_open, self._looker.floor)
