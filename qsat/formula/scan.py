"""The fast path of the DIMACS reader: numbers and comments. It stops at anything else.

It sets aside the comments whose first word could begin a directive, such as `c p show`. An XOR line
is read as a clause, and its place is noted.
"""

from qsat.formula.limits import MAX_VARIABLES
from qsat.native import Span, Struct, Vector, export, i32, inline, jit, u8

_TAB, _NEWLINE, _RETURN, _SPACE, _PLUS, _MINUS, _ZERO, _NINE, _C = b"\t\n\r +-09c"
_LOWER_CASE, _A, _X, _Z = b" axz"
_P, _T, _W, _IND, _MAX, _MUST, _WEIGHT, _WEIGHTS = map(
    int.from_bytes, b"p t w ind max must weight weights".split()
)
_LONGEST_WORD = 7


class Scanner(Struct):
    literals: Vector[i32]
    line: int
    clauses: int
    largest_variable: int
    last_number_line: int
    in_clause: bool
    in_comment: bool
    in_directive: bool
    directives: Vector[u8]
    directive_lines: Vector[int]
    xor_starts: Vector[int]  # In `literals`.
    xor_lines: Vector[int]


@inline
def _is_blank(byte: int) -> bool:
    return byte == _SPACE or _TAB <= byte <= _RETURN


@export
def scan(scanner: Scanner, text: Span[u8], position: int) -> int:
    """Read from `position` on, and return where the first token that was not read starts.

    That is a token that is no literal within the limit, or one that may go on in the next chunk.
    """
    while position < len(text):
        if not scanner.in_comment:
            position = _scan_literals(scanner, text, position)
            if _begins_xor(scanner, text, position):
                scanner.xor_starts.push(len(scanner.literals))
                scanner.xor_lines.push(scanner.line)
                scanner.in_clause, scanner.last_number_line = True, scanner.line
                position += 1
                continue
            if position == len(text) or text[position] | _LOWER_CASE != _C:
                return position
            if scanner.in_clause and scanner.last_number_line == scanner.line:
                return position
            scanner.in_directive = _may_be_directive(text, position + 1)
        position = _scan_comment(scanner, text, position)
    return position


@jit
def _scan_literals(scanner: Scanner, text: Span[u8], position: int) -> int:
    """Return the position of the first token that is none, or else of the text's end."""
    end = len(text)
    while position < end:
        byte = text[position]
        if _is_blank(byte):
            scanner.line += byte == _NEWLINE
            position += 1
            continue
        after = _scan_literal(scanner, text, position)
        if after == position:
            return position
        position = after
    return position


@inline
def _begins_xor(scanner: Scanner, text: Span[u8], position: int) -> bool:
    if position + 1 >= len(text) or text[position] | _LOWER_CASE != _X:
        return False
    if scanner.in_clause or scanner.last_number_line == scanner.line:
        return False
    byte = text[position + 1]
    return _is_blank(byte) or byte == _MINUS or _ZERO <= byte <= _NINE


@inline
def _scan_comment(scanner: Scanner, text: Span[u8], start: int) -> int:
    """Return the position of the line's end, or else of the text's."""
    end = start
    while end < len(text) and text[end] != _NEWLINE:
        end += 1
    scanner.in_comment = end == len(text)
    if scanner.in_directive:
        for position in range(start, min(end + 1, len(text))):
            scanner.directives.push(text[position])
        if not scanner.in_comment:
            scanner.directive_lines.push(scanner.line)
    return end


@inline
def _may_be_directive(text: Span[u8], position: int) -> bool:
    """By the next word, whose letters are packed into a number. One that is cut off may be any."""
    while position < len(text) and (text[position] == _SPACE or text[position] == _TAB):
        position += 1
    word = 0
    for at in range(position, min(position + _LONGEST_WORD + 1, len(text))):
        letter = text[at] | _LOWER_CASE
        if not _A <= letter <= _Z:
            return word in (_P, _T, _W, _IND, _MAX, _MUST, _WEIGHT, _WEIGHTS)
        word = word << 8 | letter
    return position + _LONGEST_WORD >= len(text)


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
