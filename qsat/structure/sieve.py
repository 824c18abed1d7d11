"""Tells the hashes that occur twice from most of those that do not, in one byte for each."""

from qsat.native import Struct, Vector, inline, u8


class Sieve(Struct):
    cells: Vector[u8]  # Four pairs of bits in each: seen once, and seen again.

    @inline
    def add(self, hashed: int) -> None:
        index, once = self._index(hashed), 1 << (hashed & 6)
        self.cells[index] |= once | (self.cells[index] & once) << 1

    @inline
    def has_twice(self, hashed: int) -> bool:
        return self.cells[self._index(hashed)] >> (hashed & 6) & 2 != 0

    @inline
    def _index(self, hashed: int) -> int:
        return (hashed >> 32 & 0x7FFFFFFF) * len(self.cells) >> 31
