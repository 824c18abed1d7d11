"""Steers the compiled search, which takes turns between plain restarts and dives.

Often the clauses alone prefer one value of most variables, as when few of them may be true. A
*dive* gives that value to variables in a random order, until the matrix implies the rest. This is
information set decoding (Prange 1962): it succeeds once the exceptions are all among the rest.
"""

from array import array
from collections.abc import Iterable
from itertools import count
from random import Random

from qsat.native import new
from qsat.structure.interface import SLICE_TICKS
from qsat.structure.pacing import Ticking
from qsat.structure.parity.search import cdcl
from qsat.structure.parity.search.cdcl import SATISFIABLE, UNKNOWN
from qsat.structure.parity.search.problem import Problem
from qsat.structure.parity.search.proof import Log
from qsat.structure.parity.search.state import State

_FIRST_TURN_TICKS = 1_000_000
_RESTART_CONFLICTS, _DIVE_CONFLICTS = 100, 3
_SAMPLES, _SAMPLE_CONFLICTS = 24, 2000
_LEAST_BIAS = 0.4
_LEARNED_WORDS = 50_000
_LEAST_MATRIX_SHARE = 0.3
_CALL_TICKS = 500
_MOST_LOGGED = 2**23


class Solver:
    def __init__(self, problem: Problem, seed: int, proving: bool) -> None:
        self._state = state = new(State, cdcl.release_watches)
        cdcl.load(state, len(problem.names) - 1, problem.clauses, problem.matrix, problem.basic)
        state.log_room = _MOST_LOGGED if proving else 0
        self._columns, self._random = range(1, problem.columns), Random(seed)
        self._restarts = count(1)

    def values(self, variables: int) -> bytearray:
        cdcl.copy_values(self._state, values := bytearray(variables))
        return values

    def log(self) -> Log | None:
        """None if it has outgrown its room."""
        state = self._state
        if state.log_room < 0:
            return None
        return Log(state.used_reasons.drain_into(array("i")), state.lemmas.drain_into(array("i")))

    def solve(self) -> Ticking[int]:
        """UNKNOWN if the matrix has a part in too few conflicts: the kernel then does better."""
        state, ticks, biases = self._state, _FIRST_TURN_TICKS, None
        while True:
            conflicts, matrix_conflicts = state.conflicts, state.matrix_conflicts
            if status := (yield from self._restart_by_luby(state.ticks + ticks)):
                return status
            earned = state.matrix_conflicts - matrix_conflicts
            if earned < _LEAST_MATRIX_SHARE * (state.conflicts - conflicts):
                return UNKNOWN
            biases = (yield from self._sample_biases()) if biases is None else biases
            if biases and (status := (yield from self._dive(biases, state.ticks + ticks))):
                return status
            ticks *= 2

    def _restart_by_luby(self, limit: int) -> Ticking[int]:
        status = UNKNOWN
        while not status and self._state.ticks < limit:
            status = yield from self._run(_RESTART_CONFLICTS * _luby(next(self._restarts)))
        return status

    def _sample_biases(self) -> Ticking[dict[int, float]]:
        """Each column's mean value, from -1 to 1, in random models of the clauses alone.

        There are none if such models are hard to find, or prefer little.
        """
        biases, sign = dict.fromkeys(self._columns, 0.0), self._random.choice
        for _ in range(_SAMPLES):
            order = self._random.sample(self._columns, len(self._columns))
            self._state.ignores_matrix = True
            status = yield from self._run(_SAMPLE_CONFLICTS, [sign((v, -v)) for v in order])
            self._state.ignores_matrix = False
            if status != SATISFIABLE:
                return {}
            values = self.values(len(biases) + 1)
            for variable in biases:
                biases[variable] += (2 * values[variable] - 1) / _SAMPLES
        return biases if sum(map(abs, biases.values())) >= _LEAST_BIAS * len(biases) else {}

    def _dive(self, biases: dict[int, float], limit: int) -> Ticking[int]:
        """The more a variable is biased, the likelier it is decided."""
        literals = [variable if bias > 0 else -variable for variable, bias in biases.items()]
        status, noise = UNKNOWN, self._random.random
        while not status and self._state.ticks < limit:
            literals.sort(key=lambda lit: abs(biases[abs(lit)]) + noise())
            status = yield from self._run(_DIVE_CONFLICTS, literals)
        return status

    def _run(self, conflicts: int, preferred: Iterable[int] = ()) -> Ticking[int]:
        """Restart, and search for so many conflicts."""
        state, status = self._state, UNKNOWN
        reported, limit = state.ticks, state.conflicts + conflicts
        cdcl.restart(state, _LEARNED_WORDS + state.conflicts // 8)
        if literals := array("i", preferred):
            cdcl.prefer(state, literals)
        state.ticks += _CALL_TICKS + 20 * len(literals)
        while not status and state.conflicts < limit:
            status = cdcl.search(state, state.ticks + SLICE_TICKS, limit)
            yield state.ticks - reported
            reported = state.ticks
        return status


def _luby(number: int) -> int:
    while number & number + 1:
        number -= 2 ** (number.bit_length() - 1) - 1
    return (number + 1) // 2
