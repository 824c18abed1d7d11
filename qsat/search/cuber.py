"""The lookahead solver over the kernel: it searches below a trail, and can give work away."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from time import thread_time

from qsat.formula import Formula, Model
from qsat.kernel import cubes
from qsat.kernel.residual import Looker
from qsat.kernel.state import SATISFIABLE, UNKNOWN, UNSATISFIABLE
from qsat.native import new
from qsat.proof.writing import drained
from qsat.search.solver import checked_literals

Cube = tuple[int, ...]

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


@dataclass(frozen=True)
class Division:
    """Cubes that divide a trail between them."""

    open: list[Cube]
    refuted: list[Cube]
    kept: Cube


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

    @property
    def refuted_share(self) -> float:
        """Of what it has not given away."""
        still_open = self._path()[1][self._looker.floor :]
        return sum(0.5**depth for depth, is_open in enumerate(still_open, 1) if not is_open)

    def begin(self, trail: Sequence[int]) -> None:
        cubes.begin(self._looker, checked_literals(trail, self.formula))
        self._root = tuple(trail)

    def step(self, cutoff: int, ticks: int = _SLICE_TICKS) -> Progress:
        """Search for one slice, or until a cube of at least `cutoff` literals is reached."""
        return Progress(cubes.explore(self._looker, ticks, cutoff - len(self._root)))

    def cube(self) -> Cube:
        return (*self._root, *self._path()[0])

    def reject(self, core: Sequence[int]) -> None:
        """The present cube is refuted, by this part of it."""
        needed = set(core)
        depths = (depth for depth, lit in enumerate(self._path()[0], 1) if lit in needed)
        cubes.reject(self._looker, max(depths, default=0))
        if self._looker.proving:
            cubes.borrow(self._looker, array("i", (-lit for lit in core)))

    def take_proof(self, last: bool = False) -> bytes:
        """Its lines of a shared proof since the last call. The `last` deletes all its lemmas."""
        return drained(self._looker.proof) + (drained(self._looker.held) if last else b"")

    def divide(self, wanted: int) -> Division:
        """Give away up to `wanted` of the largest cubes not yet searched, and keep one."""
        decisions, still_open = self._path()
        given, refuted = list[Cube](), list[Cube]()
        depth = self._looker.floor
        while depth < len(decisions) and len(given) < wanted:
            sibling = (*self._root, *decisions[:depth], -decisions[depth])
            (given if still_open[depth] else refuted).append(sibling)
            depth += 1
        self._looker.floor = depth
        return Division(given, refuted, (*self._root, *decisions[:depth]))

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

    def _path(self) -> tuple["array[int]", bytearray]:
        depth = len(self._looker.branches)
        decisions, still_open = array("i", [0]) * depth, bytearray(depth)
        cubes.copy_path(self._looker, decisions, still_open)
        return decisions, still_open
