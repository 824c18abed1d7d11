"""Runs the passes of `scan`, and gives their result as rows."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

from qsat.formula import Formula
from qsat.formula.xors import rows_of
from qsat.native import new
from qsat.structure.pacing import Ticking
from qsat.structure.parity import scan
from qsat.structure.parity.elimination import Row, row_of

_FEW_CANDIDATES, _MANY_CANDIDATES, _MOST_CANDIDATES = 2**12, 2**16, 2**22
_DOMINANT_SHARE = 2 / 3


@dataclass(frozen=True)
class Recovered:
    formula: Formula
    xors: "array[int]"
    """In a row, each ended by 0, and with the units. Of each an odd number of literals is true."""
    kinds: bytearray
    """What each clause of the formula is, in the terms of `scan`."""

    @property
    def other_count(self) -> int:
        return self.kinds.count(scan.OTHER)

    @property
    def is_dominant(self) -> bool:
        return self.other_count <= (1 - _DOMINANT_SHARE) * len(self.kinds)

    def other_clauses(self) -> Iterator[list[int]]:
        """With the XORs, these say all that the formula does."""
        return compress(self.formula, (kind == scan.OTHER for kind in self.kinds))

    def rows(self) -> Ticking[list[Row]]:
        rows = []
        for literals in rows_of(self.xors):
            rows.append(row_of(literals))
            yield 60 + 6 * len(literals)
        return rows


def recover(formula: Formula) -> Ticking[Recovered | None]:
    """None if there is no XOR of three variables, or if so many would take too much memory."""
    state, kinds = new(scan.Scan), bytearray(formula.clause_count)

    def run(stage: int) -> Ticking[None]:
        state.position = state.clause = 0
        while state.position < len(formula.literals):
            yield scan.advance(state, formula.literals, kinds, stage)

    candidates = len(kinds)
    while True:
        yield from run(scan.HASH)
        yield from run(scan.SIFT)
        before, candidates = candidates, kinds.count(scan.CANDIDATE)
        if candidates <= _FEW_CANDIDATES or 2 * candidates > before:
            break
    could_dominate = candidates >= _DOMINANT_SHARE * len(kinds)
    if not 0 < candidates <= (_MOST_CANDIDATES if could_dominate else _MANY_CANDIDATES):
        return None
    yield from run(scan.GROUP)
    yield 4 * candidates + formula.variables // 8
    scan.index_groups(state, formula.literals, formula.variables)
    yield from run(scan.COVER)
    yield from run(scan.COLLECT)
    if state.longest < 3:
        return None
    return Recovered(formula, state.xors.drain_into(array("i")), kinds)
