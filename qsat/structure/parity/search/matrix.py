"""Gauss-Jordan elimination under a partial assignment (Han and Jiang 2012).

Each row has a basic variable, which is unassigned as long as any of the row's is. So a sum of
several open rows has several open variables, and all that the XORs imply shows in single rows.
Backtracking leaves the matrix as it is.
"""

from qsat.native import Pointer, inline, jit
from qsat.structure.parity.search.state import LITERALS, NO_CLAUSE, SIZE, State, log_clause

DE_BRUIJN = 0x03F79D71B4CB0A89
"""Its top six bits differ for every shift to the left."""


@jit
def propagate_rows(s: State) -> int:
    """Assign what the rows imply, and return a false clause if there is one."""
    again = True
    while again:
        again = False
        s.ticks += len(s.matrix) // 8 + len(s.basic) // 4
        for number in range(len(s.basic)):
            row, first, count = s.matrix.data.plus(number * s.words), 0, 0
            for word in range(s.words):
                bits = row[word] & s.unassigned[word]
                if bits:
                    first = 64 * word + _lowest(s, bits)
                    count += 1 + (bits & bits - 1 != 0)
                    if count > 1:
                        break
            if count and s.values[2 * s.basic[number]]:
                _pivot(s, number, first)
                again = True
            if count == 1:
                lit = 2 * first + 1 - _parity(s, row)
                s.assign(lit, _explain(s, row, lit))
            elif not count and _parity(s, row):
                return _explain(s, row, 0)
    return NO_CLAUSE


@inline
def _lowest(s: State, bits: int) -> int:
    return s.places[(bits & -bits) * DE_BRUIJN >> 58 & 63]


@inline
def _parity(s: State, row: Pointer[int]) -> int:
    """The sum of its assigned variables."""
    bits = 0
    for word in range(s.words):
        bits ^= row[word] & s.true[word] & ~s.unassigned[word]
    for power in range(6):
        bits ^= bits >> (32 >> power)
    return bits & 1


@inline
def _pivot(s: State, number: int, variable: int) -> None:
    s.basic[number] = variable
    s.ticks += len(s.matrix) // 8 + len(s.basic) // 4
    row = s.matrix.data.plus(number * s.words)
    for index in range(len(s.basic)):
        other = s.matrix.data.plus(index * s.words)
        if other[variable >> 6] >> (variable & 63) & 1 and index != number:
            for word in range(s.words):
                other[word] ^= row[word]


@jit
def _explain(s: State, row: Pointer[int], implied: int) -> int:
    """Store the clause of the row's false literals, and of the implied one."""
    start = len(s.reasons)
    s.reasons.resize(start + LITERALS)
    for word in range(s.words):
        bits = row[word]
        while bits:
            lit = 2 * (64 * word + _lowest(s, bits))
            s.reasons.push(lit + (s.values[lit] > 0) if s.values[lit] else implied)
            bits &= bits - 1
    s.reasons[start + SIZE] = size = len(s.reasons) - start - LITERALS
    s.ticks += 2 + size // 4
    if not s.decisions:
        log_clause(s, s.used_reasons, s.reasons.data.plus(start + LITERALS), size)
    return -start
