"""The cubes of a cube file, one after another on one warm solver.

Here the split tree divides the cubes' numbers, not the formula. Its variables come after the
formula's own, and stand for the bits of such a number, highest first.
"""

from qsat.cluster.protocol.messages import Split, Trail
from qsat.cluster.worker.runs.base import Run, Slices
from qsat.engines.division import numbers_under
from qsat.engines.engine import Engine
from qsat.engines.result import Status


class ListedRun(Run[Engine]):
    _number = 0

    @property
    def refuted_share(self) -> float:
        numbers = self._numbers(self.trail)
        return max(self._number - numbers.start, 0) / len(numbers)

    def slices(self) -> Slices:
        cubes = self.solver.formula.listed_cubes
        self._bits = (len(cubes) - 1).bit_length()
        number = self._numbers(self.trail).start
        while number in self._numbers(self.trail) and number < len(cubes):
            self._number = number
            self.solver.assume(cubes[number])
            while (status := self.step()) is Status.UNKNOWN:
                yield self._split_if_ordered(number)
            if status is Status.SAT or not self.solver.core():
                yield self.answer(status)
                return
            yield self._split_if_ordered(number)
            number += 1
        yield self.refuted(self.trail)

    def _numbers(self, trail: Trail) -> range:
        return numbers_under(trail, self._bits)

    def _split_if_ordered(self, number: int) -> Split | None:
        """Halve the trail towards the present cube. Halves before it are done; later ones go."""
        given, done, kept = list[Trail](), list[Trail](), self.trail
        while len(given) < self.split_into - 1 and len(kept) < self._bits:
            bit = self.task.variables + len(kept) + 1
            low, high = (*kept, -bit), (*kept, bit)
            if number in self._numbers(low):
                given.append(high)
                kept = low
            else:
                done.append(low)
                kept = high
        return self.divided(given, done, kept)
