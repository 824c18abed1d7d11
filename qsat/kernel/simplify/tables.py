"""Truth tables over the variables of `s.window`, at most six, as 64 bits: one for each row."""

from qsat.kernel.clause import Clause, Lit
from qsat.kernel.state import State
from qsat.native import inline, jit

ALL_ROWS = -1
_COLUMNS = (
    -0x5555555555555556,  # 0xAAAA...
    -0x3333333333333334,  # 0xCCCC...
    -0x0F0F0F0F0F0F0F10,  # 0xF0F0...
    -0x00FF00FF00FF0100,  # 0xFF00...
    -0x0000FFFF00010000,
    -0x0000000100000000,
)


@inline
def place_of(s: State, variable: int) -> int:
    """Its index in the window, or -1."""
    for place in range(len(s.window)):
        if s.window[place] == variable:
            return place
    return -1


@jit
def column(s: State, lit: Lit) -> int:
    """The rows in which a literal is true. A variable outside the window counts as true."""
    place = place_of(s, lit >> 1)
    rows = ALL_ROWS if place < 0 else _COLUMNS[place]
    return ~rows if lit & 1 else rows


@inline
def depends_on(table: int, place: int) -> bool:
    return (table ^ table << (1 << place)) & _COLUMNS[place] != 0


@jit
def rows_forcing(s: State, clause: Clause, lit: Lit) -> int:
    """The rows in which the clause's other literals are false; none if it leaves the window."""
    s.stats.ticks += 1
    rows = ALL_ROWS
    for other in clause:
        if other != lit:
            if place_of(s, other >> 1) < 0:
                return 0
            rows &= ~column(s, other)
    return rows


@jit
def set_window(s: State, clause: Clause, without: Lit) -> None:
    s.window.clear()
    for lit in clause:
        if lit != without:
            s.window.push(lit >> 1)
