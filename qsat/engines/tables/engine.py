"""Simple-SAT. Its trails are prefixes of the enumerated variables, down to the blocks.

A trail has no variable that a projection hides: both its values could lead to the same projection.
"""

from array import array
from dataclasses import dataclass

from qsat.engines.basic import BasicEngine
from qsat.engines.division import Cube, Division, numbers_under
from qsat.engines.options import SolverOptions
from qsat.engines.tables import search
from qsat.engines.tables.plan import Plan, plan_for
from qsat.formula import Formula
from qsat.native import new

_MOST_BLOCK_BITS, _LEAST_PREFIX = 12, 4


@dataclass(frozen=True)
class CountedDivision(Division):
    counts: list[int]
    """The models in each of `refuted`, which here are the cubes that are done."""


class TableEngine(BasicEngine):
    def __init__(self, formula: Formula, options: SolverOptions) -> None:
        super().__init__(formula, options)
        self._plan = plan = _plan_for(formula, options)
        self._state = state = new(search.Tables)
        self._bits = len(plan.in_order)
        state.block_bits = min(max(self._bits - _LEAST_PREFIX, 0), _MOST_BLOCK_BITS)
        state.hidden_bits = max(plan.hidden - len(plan.in_word), 0)
        state.shown_in_word = max(len(plan.in_word) - plan.hidden, 0)
        self._longest_trail = self._bits - max(state.block_bits, state.hidden_bits)
        state.random.state, state.counting = options.seed, options.count
        variables = array("i", plan.in_word), array("i", plan.in_order)
        search.load(state, formula.variables, *variables, plan.rules)

    @classmethod
    def check(cls, formula: Formula, options: SolverOptions) -> None:
        super().check(formula, options)
        _plan_for(formula, options)

    @property
    def count(self) -> int | None:
        return self._models_since(len(self.trail)) if self.options.count else None

    @property
    def has_model(self) -> bool:
        return bool(self._state.witness)

    @property
    def refuted_share(self) -> float:
        words = self._words(self.trail)
        return min(int(self._state.position) - words.start, len(words)) / len(words)

    def divide(self, wanted: int) -> CountedDivision:
        """Halve the trail towards the present block. Halves before it are done; later ones go."""
        given, done, counts = list[Cube](), list[Cube](), list[int]()
        state, kept = self._state, self.trail
        word = state.block << state.block_bits
        while len(given) < wanted and len(kept) < self._longest_trail and word < state.end:
            variable = self._plan.in_order[len(kept)]
            low, high = (*kept, -variable), (*kept, variable)
            if word in self._words(low):
                given.append(high)
            else:
                done.append(low)
                counts.append(self._models_since(len(kept)) - self._models_since(len(high)))
            kept = low if word in self._words(low) else high
        self.trail, state.end = kept, min(state.end, self._words(kept).stop)
        return CountedDivision(given, done, kept, counts)

    def _models_since(self, depth: int) -> int:
        """Since the search entered its prefix of this length."""
        return (
            int(self._state.models - search.models_before(self._state, depth)) << self._plan.unused
        )

    def _words(self, trail: Cube) -> range:
        return numbers_under(trail, self._bits)

    def _begin(self, trail: "array[int]") -> None:
        prefix = self._plan.in_order[: self._longest_trail]
        if list(map(abs, trail)) != prefix[: len(trail)]:
            raise self.options.refusal("a trail that is not one of its prefixes")
        words = self._words(self.trail)
        search.begin(self._state, words.start, words.start if self._plan.is_blocked else words.stop)

    def _search(self) -> int:
        return search.search(self._state)

    def _copy_values(self, values: bytearray) -> None:
        search.copy_values(self._state, values)


def _plan_for(formula: Formula, options: SolverOptions) -> Plan:
    return plan_for(formula.for_counting() if options.count else formula)
