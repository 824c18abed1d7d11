"""The fast path of the DIMACS reader: numbers and comments. It stops at anything else."""

from qsat.formula.limits import MAX_VARIABLES
from qsat.native import Span, Struct, Vector, export, i32, inline, u8

_TAB, _NEWLINE, _RETURN, _SPACE, _PLUS, _MINUS, _ZERO, _NINE, _C, _CAPITAL_C = b"\t\n\r +-09cC"


class Scanner(Struct):
    literals: Vector[i32]
    line: int
    clauses: int
    largest_variable: int
    last_number_line: int
    in_clause: bool
    in_comment: bool


@inline
def _is_blank(byte: int) -> bool:
    return byte == _SPACE or _TAB <= byte <= _RETURN


@export
def scan(scanner: Scanner, text: Span[u8], position: int) -> int:
    """Read from `position` on, and return where the first token that was not read starts.

    That is a token that is no literal within the limit, or one that may go on in the next chunk.
    """
    end = len(text)
    while position < end:
        byte = text[position]
        if byte == _NEWLINE:
            scanner.line += 1
            scanner.in_comment = False
        elif not scanner.in_comment and not _is_blank(byte):
            if byte != _C and byte != _CAPITAL_C:
                after = _scan_literal(scanner, text, position)
                if after == position:
                    return position
                position = after
                continue
            if scanner.in_clause and scanner.last_number_line == scanner.line:
                return position
            scanner.in_comment = True
        position += 1
    return position


@inline
def _scan_literal(scanner: Scanner, text: Span[u8], start: int) -> int:
    """Return the position after the literal at `start`, or `start` if there is none."""
    negative = text[start] == _MINUS
    position = first_digit = start + (negative | (text[start] == _PLUS))
    variable = 0
    while position < len(text) and _ZERO <= text[position] <= _NINE and variable <= MAX_VARIABLES:
        variable = 10 * variable + text[position] - _ZERO
        position += 1
    if position == first_digit or position == len(text) or not _is_blank(text[position]):
        return start
    if variable > MAX_VARIABLES or (variable == 0 and first_digit != start):
        return start
    scanner.literals.push(-variable if negative else variable)
    scanner.largest_variable = max(scanner.largest_variable, variable)
    scanner.clauses += variable == 0
    scanner.in_clause = variable != 0
    scanner.last_number_line = scanner.line
    return position
