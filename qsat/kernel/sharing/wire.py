"""How a clause travels between machines.

It is a byte for its glue and one for its size, then numbers of seven bits a byte: its author if it
has added variables, and the steps from one literal to the next. Only the last byte is zero.
"""

from qsat.formula.limits import MAX_VARIABLES
from qsat.kernel.sharing.exchange import MOST_SIZE, Shared
from qsat.native import Span, Vector, inline, jit, u8
from qsat.native.text import push_packed

HAS_AUTHOR = 128
"""Added to the size."""
DAMAGED = -1
_MOST_GLUE = 255
_MOST_LITERAL = 8 * MAX_VARIABLES


@jit
def write_clause(x: Shared, text: Vector[u8]) -> None:
    text.push(min(max(x.glue, 1), _MOST_GLUE))
    text.push(len(x.literals) + HAS_AUTHOR * (x.author != 0))
    if x.author:
        push_packed(text, x.author)
    before = 0
    for lit in x.literals:
        push_packed(text, lit - before)
        before = lit
    text.push(0)


@jit
def read_clause(x: Shared, text: Span[u8], start: int) -> int:
    """Make it the clause in hand. Return where the next one starts, or DAMAGED."""
    if start + 2 >= len(text):
        return DAMAGED
    size, has_author = text[start + 1] % HAS_AUTHOR, text[start + 1] >= HAS_AUTHOR
    x.glue, x.author = text[start], 0
    x.literals.clear()
    lit = number = shift = 0
    for position in range(start + 2, len(text)):
        byte = text[position]
        if not byte:
            return position + 1 if not shift and _is_valid(x, size) else DAMAGED
        if shift > 56:
            return DAMAGED
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte > 127:
            continue
        if has_author and not x.author:
            x.author = number
        elif number > _MOST_LITERAL - lit:
            return DAMAGED
        else:
            lit += number
            x.literals.push(lit)
        number = shift = 0
    return DAMAGED


@inline
def _is_valid(x: Shared, size: int) -> bool:
    if not 0 < size == len(x.literals) <= MOST_SIZE or x.literals[0] < 2:
        return False
    return x.author != 0 or x.literals.last() >> 1 <= x.variables
