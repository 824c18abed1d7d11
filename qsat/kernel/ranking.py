"""A list of items that is sorted by their keys: the kernel's one sorting routine."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qsat.native import Struct, Vector, inline, jit, u32

MAX_KEY = 2**32 - 1
_FEW = 48
_DIGIT_BITS = 8
_DIGITS = 1 << _DIGIT_BITS


class Ranked(Struct):
    key: u32
    item: u32


class Ranking(Struct):
    entries: Vector[Ranked]
    scratch: Vector[Ranked]
    starts: Vector[u32]

    @inline
    def __len__(self) -> int:
        return len(self.entries)

    @inline
    def __getitem__(self, index: int) -> Ranked:
        return self.entries[index]

    if TYPE_CHECKING:

        def __iter__(self) -> Iterator[Ranked]: ...

    @inline
    def clear(self) -> None:
        self.entries.clear()

    @jit
    def release(self) -> None:
        self.entries.release()
        self.scratch.release()

    @inline
    def add(self, key: int, item: int) -> None:
        entry = self.entries.push_blank()
        entry.key, entry.item = key, item

    @jit
    def sort(self) -> None:
        """Smallest key first. Ties keep their order, so sorting again refines an order."""
        if len(self) <= _FEW:
            self._insertion_sort()
            return
        first, differing = self[0].key, 0
        for entry in self:
            differing |= entry.key ^ first
        self.scratch.reserve(len(self))
        for shift in range(0, 32, _DIGIT_BITS):
            if differing >> shift & _DIGITS - 1:
                self._sort_by_digit(shift)

    @inline
    def _insertion_sort(self) -> None:
        entries = self.entries
        for index in range(1, len(entries)):
            key, item, hole = entries[index].key, entries[index].item, index
            while hole and entries[hole - 1].key > key:
                entries[hole] = entries[hole - 1]
                hole -= 1
            entries[hole].key, entries[hole].item = key, item

    @inline
    def _sort_by_digit(self, shift: int) -> None:
        starts, moved = self.starts, self.scratch.data
        starts.reset(_DIGITS)
        for entry in self:
            starts[entry.key >> shift & _DIGITS - 1] += 1
        total = 0
        for digit in range(_DIGITS):
            starts[digit], total = total, total + starts[digit]
        for entry in self:
            digit = entry.key >> shift & _DIGITS - 1
            moved[starts[digit]] = entry
            starts[digit] += 1
        self.entries.data.copy_from(moved, len(self))
