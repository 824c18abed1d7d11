"""Random numbers, moving averages and the growth of intervals."""

import math

from qsat.native import Struct, inline, jit

_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407  # Knuth's MMIX generator.


class Random(Struct):
    state: int

    @inline
    def bits(self) -> int:
        """32 of them."""
        self.state = self.state * _MULTIPLIER + _INCREMENT
        return self.state >> 32 & 0xFFFFFFFF

    @inline
    def below(self, bound: int) -> int:
        assert 0 < bound <= 2**31
        return self.bits() * bound >> 32

    @inline
    def fraction(self) -> float:
        return self.bits() / 2**32


class Average(Struct):
    """An exponential moving average. It is the plain mean until the window is full."""

    value: float
    count: int

    @inline
    def update(self, sample: float, window: int) -> None:
        self.count = min(self.count + 1, window)
        self.value += (sample - self.value) / self.count


@jit
def stretched(interval: int, count: int, power: int) -> int:
    """The interval before something happens for the `count`th time: n log^power n of them."""
    factor = float(count)
    for _ in range(power):
        factor *= math.log10(count + 9.0)
    return int(interval * factor)
