"""A hash table from numbers to numbers, in which 0 stands for no value."""

from qsat.native.functions import inline, jit
from qsat.native.layout import Struct
from qsat.native.memory import Vector
from qsat.native.random import scrambled

_LEAST_SLOTS = 16


class Slot(Struct):
    key: int
    value: int


class Table(Struct):
    """Open addressing, at most half full. To visit it, take the `slots` that have a value."""

    slots: Vector[Slot]
    spare: Vector[Slot]
    count: int

    @inline
    def get(self, key: int) -> int:
        return self.slots[self._place(key)].value if self.count else 0

    @jit
    def put(self, key: int, value: int) -> None:
        if 2 * self.count >= len(self.slots):
            self._grow()
        place = self._place(key)
        self.count += (value != 0) - (self.slots[place].value != 0)
        self.slots[place].key, self.slots[place].value = key, value
        if not value:
            self._close_gap(place)

    @inline
    def add(self, key: int, amount: int) -> int:
        """Return the new value."""
        value = self.get(key) + amount
        self.put(key, value)
        return value

    @jit
    def release(self) -> None:
        self.slots.release()
        self.count = 0

    @inline
    def _place(self, key: int) -> int:
        mask = len(self.slots) - 1
        place = scrambled(key) & mask
        while self.slots[place].value and self.slots[place].key != key:
            place = place + 1 & mask
        return place

    @inline
    def _close_gap(self, gap: int) -> None:
        """Move up the entries that a search would no longer reach."""
        mask = len(self.slots) - 1
        place = gap + 1 & mask
        while self.slots[place].value:
            if place - scrambled(self.slots[place].key) & mask >= place - gap & mask:
                self.slots[gap] = self.slots[place]
                self.slots[place].value, gap = 0, place
            place = place + 1 & mask

    @jit
    def _grow(self) -> None:
        for slot in self.slots:
            if slot.value:
                self.spare.push(slot)
        self.slots.reset(max(2 * len(self.slots), _LEAST_SLOTS))
        for slot in self.spare:
            self.slots[self._place(slot.key)] = slot
        self.spare.release()
