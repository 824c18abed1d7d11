"""A priority queue of small numbers, highest score first."""

from qsat.native.functions import inline, jit
from qsat.native.layout import Struct, u32
from qsat.native.memory import Vector


class Heap(Struct):
    items: Vector[u32]
    places: Vector[u32]  # One more than an item's index in `items`; 0 if it is absent.
    scores: Vector[float]  # Also of the absent items.

    @inline
    def __bool__(self) -> bool:
        return len(self.items) != 0

    @inline
    def contains(self, item: int) -> bool:
        return self.places[item] != 0

    @inline
    def top(self) -> int:
        return self.items[0]

    @jit
    def admit(self, count: int) -> None:
        """Make room for the items below `count`."""
        self.places.resize(count)
        self.scores.resize(count)

    @jit
    def release(self) -> None:
        self.items.release()
        self.places.release()
        self.scores.release()

    @inline
    def push(self, item: int) -> None:
        if not self.contains(item):
            self.items.push(item)
            self._sift_up(item, len(self.items) - 1)

    @inline
    def pop(self) -> int:
        top, last = self.top(), self.items.pop()
        self.places[top] = 0
        if self.items:
            self._sift_down(last, 0)
        return top

    @inline
    def set_score(self, item: int, score: float) -> None:
        rises = score > self.scores[item]
        self.scores[item] = score
        if not self.contains(item):
            return
        if rises:
            self._sift_up(item, self.places[item] - 1)
        else:
            self._sift_down(item, self.places[item] - 1)

    @inline
    def _put(self, item: int, index: int) -> None:
        self.items[index] = item
        self.places[item] = index + 1

    @inline
    def _sift_up(self, item: int, hole: int) -> None:
        score = self.scores[item]
        while hole and self.scores[self.items[(hole - 1) >> 1]] < score:
            self._put(self.items[(hole - 1) >> 1], hole)
            hole = (hole - 1) >> 1
        self._put(item, hole)

    @jit
    def _sift_down(self, item: int, hole: int) -> None:
        items, scores, score = self.items, self.scores, self.scores[item]
        while 2 * hole + 1 < len(items):
            child = 2 * hole + 1
            if child + 1 < len(items):
                child += scores[items[child + 1]] > scores[items[child]]
            if scores[items[child]] <= score:
                break
            self._put(items[child], hole)
            hole = child
        self._put(item, hole)
