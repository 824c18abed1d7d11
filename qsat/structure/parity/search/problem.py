"""What the search is given: the clauses, and the XORs without the variables that only they have.

That joins the pieces of a long XOR that was cut into a chain.
"""

from array import array
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import chain

from qsat.structure.pacing import Ticking
from qsat.structure.parity.elimination import ONE, clauses_of, size_of

LONGEST_AS_CLAUSES = 4
_MOST_WORDS = 2**15


@dataclass(frozen=True)
class Problem:
    names: list[int]
    """The formula's variable for each of the search's."""
    clauses: "array[int]"
    columns: int
    matrix: "array[int]"
    basic: "array[int]"


def linked_rows(rows: Collection[set[int]]) -> Ticking[list[set[int]]]:
    """Those for the matrix. A short row with a variable of its own adds little to any sum."""
    counts = Counter(variable for row in rows for variable in row)
    linked, before = [row for row in rows if size_of(row) > 1], None
    while len(linked) != before:
        before, kept = len(linked), []
        for row in linked:
            if size_of(row) <= LONGEST_AS_CLAUSES and any(counts[v] == 1 for v in row - {ONE}):
                counts.subtract(row)
            else:
                kept.append(row)
            yield 80
        linked = kept[::-1]
    return linked


def new_problem(
    clauses: list[list[int]], rows: Collection[set[int]], linked: list[set[int]]
) -> Ticking[Problem | None]:
    """None if the matrix would be too large. The rows do not contradict each other."""
    names = sorted({ONE}.union(*linked))
    words = (len(names) + 63) // 64
    if words * len(linked) > _MOST_WORDS:
        return None
    numbers = {name: number for number, name in enumerate(names)}
    reduced = yield from _reduced([sum(1 << numbers[v] for v in row) for row in linked])
    matrix = array("q")
    for bits in reduced.values():
        matrix.extend(_signed(bits >> 64 * word) for word in range(words))
        yield 20 * words

    literals = array("i")
    short = (c for row in rows if size_of(row) <= LONGEST_AS_CLAUSES for c in clauses_of(row))
    for clause in map(set, chain(clauses, short)):
        if not any(-lit in clause for lit in clause):
            for lit in clause:
                number = numbers.setdefault(abs(lit), len(numbers))
                literals.append(number if lit > 0 else -number)
            literals.append(0)
        yield 80 + 25 * len(clause)
    return Problem(list(numbers), literals, len(names), matrix, array("i", reduced))


def _reduced(rows: list[int]) -> Ticking[dict[int, int]]:
    """Rows with the same solutions, each under a column that no other has."""
    reduced = dict[int, int]()
    for bits in rows:
        for column, other in reduced.items():
            if bits >> column & 1:
                bits ^= other
        if bits:
            own = bits.bit_length() - 1
            reduced = {c: r ^ bits if r >> own & 1 else r for c, r in reduced.items()} | {own: bits}
        yield 50 + 15 * len(reduced)
    return reduced


def _signed(bits: int) -> int:
    """The lowest 64, as compiled code holds them."""
    return (bits + 2**63) % 2**64 - 2**63
