"""The lookahead solver over the kernel: it searches below a trail, and can give work away."""

from array import array
from collections.abc import Sequence
from enum import Enum

from qsat.engines.cdcl.solver import checked_literals
from qsat.engines.clock import work_time
from qsat.engines.division import Cube, Division, Path
from qsat.formula import Formula, Model
from qsat.kernel.lookahead import cubes
from qsat.kernel.lookahead.residual import Lookahead
from qsat.kernel.state import SATISFIABLE, UNKNOWN, UNSATISFIABLE
from qsat.native import library, new
from qsat.proof.writing import drained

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


def prepare_lookahead() -> None:
    """Load its compiled code now, compiling it if this is its first use on this machine."""
    library.load("qsat.kernel.lookahead")


def suits_lookahead(formula: Formula) -> bool:
    return len(formula.literals) + formula.variables <= MOST_LITERALS


class Cuber:
    def __init__(self, formula: Formula, proving: bool = False) -> None:
        self.formula = formula
        self._state = new(Lookahead, cubes.release_occurrences)
        self._state.proving = proving
        self._root: Cube = ()
        cubes.load(self._state, formula.variables, formula.literals)

    @property
    def at_most_depth(self) -> bool:
        """Then it offers the same cube until that is rejected."""
        return len(self._state.branches) >= cubes.MOST_DEPTH

    @property
    def conflicts(self) -> int:
        return self._state.conflicts

    def begin(self, trail: Sequence[int]) -> None:
        cubes.begin(self._state, checked_literals(trail, self.formula))
        self._root = tuple(trail)

    def step(self, cutoff: int, ticks: int = _SLICE_TICKS) -> Progress:
        """Search for one slice, or until a cube of at least `cutoff` literals is reached."""
        return Progress(cubes.explore(self._state, ticks, cutoff - len(self._root)))

    def cube(self) -> Cube:
        return (*self._root, *self.path().decisions)

    def reject(self, core: Sequence[int]) -> None:
        """The present cube is refuted, by this part of it."""
        needed = set(core)
        depths = (depth for depth, lit in enumerate(self.path().decisions, 1) if lit in needed)
        cubes.reject(self._state, max(depths, default=0))
        if self._state.proving:
            cubes.borrow(self._state, array("i", (-lit for lit in core)))

    def take_proof(self, last: bool = False) -> bytes:
        """Its lines of a shared proof since the last call. The `last` deletes all its lemmas."""
        return drained(self._state.proof) + (drained(self._state.held) if last else b"")

    def divide(self, wanted: int) -> Division:
        division = self.path().divide(wanted)
        self._state.floor = len(division.kept) - len(self._root)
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
        state = self._state
        self.begin(assigned)
        state.ticks = state.index_ticks = 0
        started = work_time()
        lit = cubes.look_once(state)
        counted = state.ticks + _SHARE_OF_INDEXING * state.index_ticks
        seconds = (work_time() - started) * counted / (state.ticks + state.index_ticks + 1)
        return [(*self._trail(), side) for side in (lit, -lit)] if lit else [], seconds

    def _trail(self) -> "array[int]":
        literals = array("i", [0]) * (len(self._state.trail) - 1)
        cubes.copy_trail(self._state, literals)
        return literals

    def path(self) -> Path:
        depth = len(self._state.branches)
        decisions, still_open = array("i", [0]) * depth, bytearray(depth)
        cubes.copy_path(self._state, decisions, still_open)
        return Path(self._root, decisions, still_open, self._state.floor)
