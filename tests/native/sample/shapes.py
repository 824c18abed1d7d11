import math

from qsat.native import Span, Struct, Vector, export, f32, i8, i32, inline, u8, u32


class Pair(Struct):
    small: i8
    large: u32

    @inline
    def total(self) -> int:
        return self.small + self.large


class Box(Struct):
    flag: bool
    ratio: f32
    pair: Pair
    pairs: Vector[Pair]
    numbers: Vector[i32]


@export
def push_all(box: Box, numbers: Span[i32]) -> None:
    for number in numbers:
        box.numbers.push(number)


@export
def sum_copies(box: Box, count: int) -> int:
    for _ in range(count):
        box.pairs.push(box.pair)
        box.pair.small -= 1
    total = 0
    for pair in box.pairs:
        total += pair.total()
    return total


@export
def scale(box: Box, factor: float, flag: bool) -> float:
    box.flag = flag and not box.numbers
    return max(box.ratio * math.log10(factor), 0.0)


@export
def byte_at(text: Span[u8], index: int) -> int:
    return text[index]


@export
def reserve(box: Box, count: int) -> None:
    box.numbers.reserve(count)
