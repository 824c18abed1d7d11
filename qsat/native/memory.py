"""Pointers, growing vectors and borrowed spans. Indices are checked in the checked build only."""

import ctypes
import weakref
from array import array
from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast, get_args

from qsat.native.functions import inline, jit, primitive
from qsat.native.layout import Address, Kind, Struct, class_of, layout_of, scalar_of, u32, view

T = TypeVar("T")
S = TypeVar("S", bound=Struct)

MAX_CAPACITY = 2**32 - 1
_free = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("PyMem_RawFree", ctypes.pythonapi))


class Pointer(Address, Generic[T]):
    """The address of some items. It exists in compiled code only."""

    @primitive
    def __getitem__(self, index: int) -> T:
        raise NotImplementedError

    @primitive
    def __setitem__(self, index: int, item: T) -> None:
        raise NotImplementedError

    @primitive
    def __bool__(self) -> bool:
        raise NotImplementedError

    @primitive
    def plus(self, count: int) -> "Pointer[T]":
        raise NotImplementedError

    @primitive
    def reallocated(self, count: int) -> "Pointer[T]":
        """Room for `count` items that starts with the present ones, or a null pointer."""
        raise NotImplementedError

    @primitive
    def freed(self) -> "Pointer[T]":
        """Give the memory back, and return a null pointer."""
        raise NotImplementedError

    @primitive
    def copy_from(self, source: "Pointer[T]", count: int) -> None:
        """The two ranges may overlap."""
        raise NotImplementedError

    @primitive
    def zero(self, count: int) -> None:
        raise NotImplementedError

    @primitive
    def swap(self, item: int) -> int:
        """Store a 64-bit integer and return the one before, atomically. No access passes this."""
        raise NotImplementedError

    @primitive
    def prefetch(self) -> None:
        raise NotImplementedError


class Span(Struct, Generic[T]):
    """The items of a Python buffer, lent for one call."""

    data: Pointer[T]
    size: int

    @inline
    def __len__(self) -> int:
        return self.size

    @inline
    def __getitem__(self, index: int) -> T:
        assert 0 <= index < self.size
        return self.data[index]

    @inline
    def __setitem__(self, index: int, item: T) -> None:
        assert 0 <= index < self.size
        self.data[index] = item

    if TYPE_CHECKING:

        def __iter__(self) -> Iterator[T]: ...


class Vector(Struct, Generic[T]):
    """A list. Growing it moves its items, so a reference to one does not outlive a `push`."""

    data: Pointer[T]
    size: u32
    capacity: u32

    @inline
    def __len__(self) -> int:
        return self.size

    @inline
    def __bool__(self) -> bool:
        return self.size != 0

    @inline
    def __getitem__(self, index: int) -> T:
        assert 0 <= index < self.size
        return self.data[index]

    @inline
    def __setitem__(self, index: int, item: T) -> None:
        assert 0 <= index < self.size
        self.data[index] = item

    @inline
    def last(self) -> T:
        assert self.size
        return self.data[self.size - 1]

    @inline
    def push(self, item: T) -> None:
        if self.size == self.capacity:
            self.reserve(self.size + 1)
        self.data[self.size] = item
        self.size += 1

    @inline
    def push_blank(self) -> T:
        """Add a struct whose fields the caller must set."""
        if self.size == self.capacity:
            self.reserve(self.size + 1)
        self.size += 1
        return self.data[self.size - 1]

    @inline
    def pop(self) -> T:
        assert self.size
        self.size -= 1
        return self.data[self.size]

    @inline
    def clear(self) -> None:
        self.size = 0

    @inline
    def truncate(self, size: int) -> None:
        assert 0 <= size <= self.size
        self.size = size

    @jit
    def resize(self, size: int) -> None:
        """New items are zero."""
        if size > self.capacity:
            self.reserve(size)
        if size > self.size:
            self.data.plus(self.size).zero(size - self.size)
        self.size = size

    @inline
    def reset(self, size: int) -> None:
        """Hold `size` zeros."""
        self.size = 0
        self.resize(size)

    @jit
    def reserve(self, needed: int) -> None:
        if needed <= self.capacity:
            return
        if needed > MAX_CAPACITY:
            raise MemoryError
        grown = max(3 * self.capacity // 2 | 1, 3)  # An odd count of watches fills malloc's block.
        capacity = min(max(needed, grown), MAX_CAPACITY)
        data = self.data.reallocated(capacity)
        if not data:
            raise MemoryError
        self.data = data
        self.capacity = capacity

    @jit
    def shrink_to_fit(self) -> None:
        """Give back the room for more items."""
        if not self.size:
            self.release()
            return
        data = self.data.reallocated(self.size)
        if data:
            self.data = data
            self.capacity = self.size

    @inline
    def release(self) -> None:
        """Empty the vector and give its memory back."""
        self.data = self.data.freed()
        self.size = self.capacity = 0

    if TYPE_CHECKING:

        def __iter__(self) -> Iterator[T]: ...

    def drain_into(self, items: "array[int]") -> "array[int]":
        """For Python: move the numbers to the end of `items`, and return that."""
        assert items.itemsize == _size_of(get_args(self.kind)[0])
        if self.size:
            start: Any = self.data
            items.frombytes((ctypes.c_char * (self.size * items.itemsize)).from_address(start))
            self.size = 0
        return items


def new(kind: type[S], release_inner: Callable[[S], None] | None = None) -> S:
    """A struct of zeros. Its vectors are freed with it; those within them, by `release_inner`."""
    block = (ctypes.c_uint64 * (_size_of(kind) // 8 + 1))()
    struct: S = view(kind, ctypes.addressof(block), block)

    def free() -> None:
        if release_inner:
            release_inner(view(kind, ctypes.addressof(block)))
        for address in filter(None, map(block.__getitem__, _data_words(cast(Kind, kind)))):
            _free(address)

    weakref.finalize(struct, free).atexit = False
    return struct


def footprint(struct: Struct, nested: bool = True) -> int:
    """The bytes that its vectors have reserved, with those of the vectors `nested` in them."""
    total = 0
    for offset, kind in _vectors_in(struct.kind):
        vector, (item,) = view(kind, struct.address + offset), get_args(kind)
        total += vector.capacity * _size_of(item)
        for inner_offset, inner in _vectors_in(item) if nested and vector.size else ():
            items = (ctypes.c_uint32 * (vector.size * _size_of(item) // 4)).from_address(
                vector.data
            )
            first = (inner_offset + layout_of(inner).fields["capacity"].offset) // 4
            total += sum(items[first :: _size_of(item) // 4]) * _size_of(get_args(inner)[0])
    return total


@cache
def _data_words(kind: Kind) -> list[int]:
    """Which 64-bit words of a struct hold the addresses of its vectors' items."""
    return [offset // 8 for offset, _ in _vectors_in(kind)]


def _size_of(kind: Kind) -> int:
    return layout_of(kind).size


def _vectors_in(kind: Kind, offset: int = 0) -> Iterator[tuple[int, Kind]]:
    if class_of(kind) is Vector:
        yield offset, kind
    elif not scalar_of(kind):
        for field in layout_of(kind).fields.values():
            yield from _vectors_in(field.kind, offset + field.offset)
