"""WalkSAT and GSAT. They never answer UNSAT."""

from array import array

from qsat.engines.basic import BasicEngine
from qsat.engines.common import GIVEN_UP
from qsat.engines.options import SolverOptions
from qsat.engines.walk import search
from qsat.formula import Formula
from qsat.native import new

_FLIPS_PER_VARIABLE = {"gsat": 10, "walksat": 1000}


class WalkEngine(BasicEngine):
    def __init__(self, formula: Formula, options: SolverOptions) -> None:
        super().__init__(formula, options)
        self._state = state = new(search.Walk, search.release)
        state.random.state, state.greedy = options.seed, options.engine == "gsat"
        state.noise, state.tries_left = options.noise, options.tries
        state.flips_per_try = (
            options.flips or _FLIPS_PER_VARIABLE[options.engine] * formula.variables
        )
        search.load(state, formula.variables, formula.literals)

    @property
    def fewest_false(self) -> int:
        return int(self._state.fewest_false)

    def _begin(self, trail: "array[int]") -> None:
        if trail:
            raise self.options.refusal("assumptions")

    def _search(self) -> int:
        if (outcome := search.search(self._state)) == GIVEN_UP:
            self.gave_up = (
                f"{self.options.engine} has found no model in {self.options.tries:,} tries"
            )
        return outcome

    def _copy_values(self, values: bytearray) -> None:
        search.copy_values(self._state, values)
