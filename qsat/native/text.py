"""Writes numbers into a buffer of bytes."""

from qsat.native.functions import inline, jit
from qsat.native.layout import u8
from qsat.native.memory import Vector

_SPACE, _MINUS, _ZERO = b" -0"


@jit
def push_decimal(text: Vector[u8], number: int) -> None:
    """With a space after it."""
    if number < 0:
        text.push(_MINUS)
    number, place = abs(number), 1
    while 10 * place <= number:
        place *= 10
    while place:
        text.push(_ZERO + number // place % 10)
        place //= 10
    text.push(_SPACE)


@inline
def push_packed(text: Vector[u8], number: int) -> None:
    """Seven bits a byte, lowest first, as in binary DRAT."""
    while number > 127:
        text.push(number & 127 | 128)
        number >>= 7
    text.push(number)
