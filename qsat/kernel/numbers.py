"""Moving averages and the growth of intervals."""

import math

from qsat.native import Struct, inline, jit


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
