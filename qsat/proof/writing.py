"""Lines of a proof, from Python."""

from array import array
from collections.abc import Iterable

from qsat.formula import Formula
from qsat.native import Vector, new, u8
from qsat.proof.lines import Line, Text, write_as_text, write_clauses


def drained(buffer: Vector[u8]) -> bytes:
    return buffer.drain_into(array("B")).tobytes()


def formula_lines(kind: int, formula: Formula) -> bytes:
    text = new(Text)
    write_clauses(text, new(Line), kind, formula.literals)
    return drained(text.content)


def in_text(lines: bytes) -> bytes:
    text = new(Text)
    write_as_text(text, new(Line), lines)
    return drained(text.content)


def excluding(kind: int, cube: Iterable[int]) -> bytes:
    """The binary line of the clause that excludes a cube."""
    line = bytearray([kind])
    for lit in cube:
        code = 2 * abs(lit) + (lit > 0)
        while code > 127:
            line.append(code & 127 | 128)
            code >>= 7
        line.append(code)
    return bytes(line + b"\0")
