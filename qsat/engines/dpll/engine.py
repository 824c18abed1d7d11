"""DPLL."""

from array import array

from qsat.engines.basic import BasicEngine
from qsat.engines.division import Cube, Division, Path
from qsat.engines.dpll import search
from qsat.engines.dpll.heuristics import HEURISTICS
from qsat.engines.dpll.state import Dpll
from qsat.engines.options import SolverOptions
from qsat.formula import Formula
from qsat.native import new


class DpllEngine(BasicEngine):
    def __init__(self, formula: Formula, options: SolverOptions) -> None:
        super().__init__(formula, options)
        self._state = state = new(Dpll, search.release)
        state.heuristic, state.random.state = HEURISTICS.index(options.heuristic), options.seed
        state.is_static = options.order == "static"
        search.load(state, formula.variables, formula.literals)

    @property
    def refuted_share(self) -> float:
        return self.path().refuted_share

    def path(self) -> Path:
        depth = len(self._state.branches)
        decisions, still_open = array("i", [0]) * depth, bytearray(depth)
        search.copy_path(self._state, decisions, still_open)
        return Path(self.trail, decisions, still_open, self._state.floor)

    def divide(self, wanted: int) -> Division:
        """A literal that was pure above a branch is pure below it, so each cube stands alone."""
        division = self.path().divide(wanted)
        self._state.floor = len(division.kept) - len(self.trail)
        return division

    def core(self) -> list[int]:
        return list(self.path().divide(0).kept)

    def cubes(self, trail: Cube, count: int) -> list[Cube]:
        """Up to so many that divide a trail, each split where the heuristic would branch."""
        waiting, done = [trail], list[Cube]()
        while waiting and len(waiting) + len(done) < count:
            self.assume(cube := waiting.pop(0))
            if lit := search.next_literal(self._state):
                waiting += [(*cube, lit), (*cube, -lit)]
            else:
                done.append(cube)
        return done + waiting

    def _begin(self, trail: "array[int]") -> None:
        search.begin(self._state, trail)

    def _search(self) -> int:
        return search.search(self._state)

    def _copy_values(self, values: bytearray) -> None:
        search.copy_values(self._state, values)
