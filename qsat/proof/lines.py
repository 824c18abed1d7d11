"""Reads and writes the lines of a DRAT proof."""

from qsat.native import Pointer, Span, Struct, Vector, export, i32, inline, jit, u8, u32
from qsat.native.literals import external, internal
from qsat.native.random import scrambled
from qsat.native.text import push_decimal, push_packed

ADD, DELETE, BORROW = b"adb"
UNFINISHED, MALFORMED = -1, -2
MOST_VARIABLE = 2**29 - 1
_TAB, _NEWLINE, _RETURN, _SPACE, _MINUS, _ZERO, _NINE, _COMMENT = b"\t\n\r -09c"


class Line(Struct):
    kind: int
    literals: Vector[u32]
    newlines: int  # Those of a text that have been passed.


class Text(Struct):
    content: Vector[u8]


@jit
def read_binary(line: Line, content: Span[u8], position: int) -> int:
    """Read the line at `position`. Return where the next starts, or UNFINISHED or MALFORMED."""
    line.kind = content[position]
    line.literals.clear()
    lit = shift = 0
    for at in range(position + 1, len(content)):
        byte = content[at]
        lit |= (byte & 127) << shift
        shift += 7
        if lit >> 1 > MOST_VARIABLE or shift > 35 or (byte < 128 and lit == 1):
            return MALFORMED
        if byte < 128:
            if not lit:
                return at + 1
            line.literals.push(lit)
            lit = shift = 0
    return UNFINISHED


@jit
def read_text(line: Line, content: Span[u8], position: int) -> int:
    """As `read_binary`. Blanks and comments are passed over, and newlines counted."""
    line.kind = ADD
    line.literals.clear()
    newlines, variable, sign, digits, in_comment = 0, 0, 0, 0, False
    for at in range(position, len(content)):
        byte = content[at]
        if in_comment:
            in_comment = byte != _NEWLINE
        elif _ZERO <= byte <= _NINE and variable <= MOST_VARIABLE:
            variable, digits = 10 * variable + byte - _ZERO, digits + 1
        elif _is_blank(byte) and (variable or not sign) and variable <= MOST_VARIABLE:
            if digits and not variable:
                line.newlines += newlines
                return at
            if digits:
                line.literals.push(2 * variable + sign)
            variable = sign = digits = 0
        elif byte == _MINUS and not sign + digits:
            sign = 1
        elif byte == _COMMENT and not sign + digits:
            in_comment = True
        elif byte == DELETE and line.kind == ADD and not sign + digits + len(line.literals):
            line.kind = DELETE
        else:
            line.newlines += newlines
            return MALFORMED
        newlines += byte == _NEWLINE
    return UNFINISHED


@inline
def _is_blank(byte: int) -> bool:
    return byte == _SPACE or _TAB <= byte <= _RETURN


@jit
def read_clause(line: Line, externals: Span[i32], position: int) -> int:
    """One clause of a formula."""
    line.kind = ADD
    line.literals.clear()
    while externals[position]:
        line.literals.push(internal(externals[position]))
        position += 1
    return position + 1


@jit
def tidy(literals: Vector[u32], marks: Vector[u8]) -> int:
    """Drop repeated literals. Return the hash of the rest."""
    kept = 0
    for lit in literals:
        if lit >= len(marks):
            marks.resize(lit + 2)
        if not marks[lit]:
            marks[lit], literals[kept] = 1, lit
            kept += 1
    literals.truncate(kept)
    for lit in literals:
        marks[lit] = 0
    return hash_of(literals.data, kept)


@inline
def hash_of(literals: Pointer[u32], size: int) -> int:
    """Whatever their order."""
    total = 0
    for index in range(size):
        total += scrambled(literals[index])
    return total


@jit
def write_binary(text: Vector[u8], kind: int, literals: Vector[u32]) -> None:
    text.push(kind)
    for lit in literals:
        push_packed(text, lit)
    text.push(0)


@export
def write_as_text(text: Text, line: Line, lines: Span[u8]) -> None:
    """Whole binary lines."""
    position = 0
    while 0 <= position < len(lines):
        position = read_binary(line, lines, position)
        if line.kind == DELETE:
            text.content.push(DELETE)
            text.content.push(_SPACE)
        for lit in line.literals:
            push_decimal(text.content, external(lit))
        end_text_line(text.content)


@inline
def end_text_line(text: Vector[u8]) -> None:
    text.push(_ZERO)
    text.push(_NEWLINE)


@export
def write_clauses(text: Text, line: Line, kind: int, externals: Span[i32]) -> None:
    position = 0
    while position < len(externals):
        position = read_clause(line, externals, position)
        write_binary(text.content, kind, line.literals)
