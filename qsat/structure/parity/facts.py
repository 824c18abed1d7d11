"""The units and equivalences that a system of XORs implies.

In many random solutions, a fixed variable always has one value, and equivalent ones always agree.
Each fact that is guessed so is then derived as a sum of rows.
"""

from collections.abc import Iterable
from random import Random
from typing import NamedTuple

from qsat.structure.pacing import Ticking
from qsat.structure.parity.elimination import ONE, Elimination, Row

_SOLUTIONS = 64
_ALWAYS = 2**_SOLUTIONS - 1
_LEAST_ROWS = 3  # The kernel finds the sums of two: they are gates with equal inputs.


class Fact(NamedTuple):
    row: Row
    """Of one variable, or of two."""
    summands: list[Row]


def guess_facts(system: Elimination, variables: Iterable[int], seed: int) -> Ticking[list[Row]]:
    """About these variables, once the system has been eliminated."""
    random = Random(seed)
    values = {v: random.getrandbits(_SOLUTIONS) for row in system.given for v in row}
    values[ONE] = _ALWAYS
    yield 30 * len(system.given)
    yield from system.complete(values)
    known, rows = {0: Row(), _ALWAYS: Row({ONE})}, []
    for variable in variables:
        value = values[variable]
        if value in known:
            rows.append(known[value] | {variable})
        else:
            known[value], known[value ^ _ALWAYS] = Row({variable}), Row({variable, ONE})
        yield 40
    return rows


def derive_facts(system: Elimination, rows: Iterable[Row]) -> Ticking[list[Fact]]:
    """Those that hold, and that the search would not find soon by itself."""
    facts = []
    for row in rows:
        summands = yield from system.derivation(row)
        if summands and sum(len(summand - {ONE}) > 2 for summand in summands) >= _LEAST_ROWS:
            facts.append(Fact(row, summands))
    return facts
