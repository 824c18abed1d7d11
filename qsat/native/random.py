"""Random numbers, and a hash of one."""

from qsat.native.functions import inline
from qsat.native.layout import Struct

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


@inline
def scrambled(number: int) -> int:
    """64 bits, of which each depends on all of the number's."""
    number = number * _MULTIPLIER + _INCREMENT
    number = (number ^ (number >> 32 & 0xFFFFFFFF)) * _MULTIPLIER
    return number ^ (number >> 29 & 0x7FFFFFFFF)
