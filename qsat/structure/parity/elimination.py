"""Gaussian elimination over GF(2), which remembers what each row is the sum of.

It works on sets while rows are sparse, and takes the variable of the fewest rows first
(Markowitz 1957). What is left then becomes bit rows.
"""

from array import array
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Sequence
from functools import reduce
from heapq import heapify, heappop, heappush
from itertools import compress
from operator import xor
from typing import NamedTuple, TypeAlias

from qsat.errors import WrongAnswerError
from qsat.formula import Model
from qsat.formula.xors import rows_of, xor_clauses
from qsat.structure.pacing import Ticking

ONE = 0
"""Stands among the variables for the constant 1."""
Row: TypeAlias = frozenset[int]
"""Variables whose sum is 0."""
CONTRADICTION: Row = frozenset({ONE})

_BITS = bytes.maketrans(b"01", b"\0\1")


def row_of(literals: Collection[int], odd: bool = True) -> Row:
    """Says that an odd number of them is true, or else an even one. No variable may repeat."""
    odd ^= sum(lit < 0 for lit in literals) % 2 == 1
    return frozenset([*map(abs, literals), *[ONE] * odd])


def size_of(row: Collection[int]) -> int:
    return len(row) - (ONE in row)


def clauses_of(row: Collection[int]) -> list[list[int]]:
    return list(rows_of(array("i", xor_clauses(sorted(set(row) - {ONE}), ONE in row))))


class Pivot(NamedTuple):
    """A row that was solved for a variable, which no later one has."""

    variable: int
    members: Collection[int]
    number: int


class Elimination:
    def __init__(self, rows: Sequence[Row]) -> None:
        self.given = rows
        self.pivots: list[Pivot] = []
        self.rows: dict[int, set[int]] = {}
        """Those that are no pivots, by their number among the given. None of them is empty."""
        self.contradiction: int | None = None
        """The number of a row that has become 1 = 0. Nothing is eliminated after that."""
        self._added: defaultdict[int, list[int]] = defaultdict(list)  # Indices of pivots, by row.
        self._rows_with: defaultdict[int, set[int]] = defaultdict(set)

    def load(self) -> Ticking[None]:
        for number, row in enumerate(self.given):
            self.rows[number] = set(row)
            for variable in row:
                self._rows_with[variable].add(number)
            self._settle(number)
            yield 30 + 12 * len(row)

    def substitute_short_rows(self) -> Ticking[None]:
        """Use units and equivalences until there is none: the part that any solver can do."""
        waiting = list(self.rows)
        while waiting and self.contradiction is None:
            number = waiting.pop()
            yield 15
            if number in self.rows and size_of(self.rows[number]) <= 2:
                variable = min(self.rows[number] - {ONE}, key=self._count)
                waiting += self._rows_with[variable]
                yield self._pivot(variable, number)

    def eliminate(self, kept: Container[int] = ()) -> Ticking[None]:
        """Afterwards, `rows` has only variables that are `kept`."""
        queue = [(self._count(v), v) for v in self._rows_with if v != ONE and v not in kept]
        heapify(queue)
        yield 20 * len(queue)
        while queue and self.contradiction is None:
            listed, variable = heappop(queue)
            yield 40
            if not (count := self._count(variable)):
                continue
            if count > listed:
                heappush(queue, (count, variable))
                continue
            number = min(self._rows_with[variable], key=lambda number: len(self.rows[number]))
            members = self.rows[number]
            if count > 2 and (count - 1) * len(members) > 64 + len(self.rows) // 2:
                yield from self._eliminate_on_bits({variable, *(v for _, v in queue)})
                return
            yield self._pivot(variable, number)
            for other in members:
                if other != ONE and other not in kept and 0 < self._count(other) <= count:
                    heappush(queue, (self._count(other), other))

    def complete(self, values: dict[int, int]) -> Ticking[None]:
        """Give each pivot's variable the value that the others ask for, in every bit at once."""
        for variable, members, _ in reversed(self.pivots):
            values[variable] ^= reduce(xor, map(values.__getitem__, members))
            yield 25 + 3 * len(members)

    def model(self, true: Iterable[int], variables: int) -> Ticking[Model]:
        """These variables are true, and the others false unless a pivot asks for more."""
        values, model = defaultdict(int, dict.fromkeys([ONE, *true], 1)), bytearray(variables + 1)
        yield from self.complete(values)
        for variable, value in values.items():
            model[variable] = value
        return Model(bytes(model[1:]))

    def refutation(self) -> Ticking[list[Row]]:
        """Given rows whose sum is 1 = 0."""
        assert self.contradiction is not None
        return (yield from self.summands(self.contradiction))

    def summands(self, number: int) -> Ticking[list[Row]]:
        """Given rows whose sum is this one of `rows`."""
        rows = yield from self._origins(self._added[number])
        return checked_sum([*rows, self.given[number]], Row(self.rows[number]))

    def derivation(self, row: Row) -> Ticking[list[Row] | None]:
        """Given rows whose sum is this one, if there are such."""
        rest, used = set(row), []
        for index, pivot in enumerate(self.pivots):
            if pivot.variable in rest:
                rest.symmetric_difference_update(pivot.members)
                used.append(index)
                yield 20 + 3 * len(pivot.members)
        yield 3 * len(self.pivots)
        return None if rest else checked_sum((yield from self._origins(used)), row)

    def _origins(self, indices: Iterable[int]) -> Ticking[list[Row]]:
        """The given rows that have the same sum as these pivots."""
        chosen, rows = set(indices), []
        for index in reversed(range(len(self.pivots))):
            if index in chosen:
                number = self.pivots[index].number
                rows.append(self.given[number])
                chosen.symmetric_difference_update(self._added[number])
                yield 40 + 3 * len(self._added[number])
        yield 3 * len(self.pivots)
        return rows[::-1]

    def _count(self, variable: int) -> int:
        return len(self._rows_with[variable])

    def _pivot(self, variable: int, number: int) -> int:
        """Add the row to all others that have the variable. Return the ticks."""
        members = self.rows.pop(number)
        others = self._rows_with[variable] - {number}
        changed = others | {number}
        for member in members:
            self._rows_with[member] ^= changed
        for other in others:
            self.rows[other] ^= members
            self._added[other].append(len(self.pivots))
            self._settle(other)
        self.pivots.append(Pivot(variable, members, number))
        return 200 + 30 * (len(members) + len(others)) + 5 * len(members) * len(others)

    def _settle(self, number: int) -> None:
        if not self.rows[number]:
            del self.rows[number]
        elif self.rows[number] == CONTRADICTION:
            self.contradiction = number

    def _eliminate_on_bits(self, doomed: set[int]) -> Ticking[None]:
        """The `doomed` variables get the high bits, and each row is solved for its highest."""
        numbers = sorted(set[int]().union(*(self._rows_with[variable] for variable in doomed)))
        present = set[int]().union(*(self.rows[number] for number in numbers))
        columns = [*sorted(present - doomed), *sorted(present & doomed, key=self._count)[::-1]]
        places = {variable: place for place, variable in enumerate(columns)}
        rows = {n: sum(1 << places[variable] for variable in self.rows.pop(n)) for n in numbers}
        self._rows_with.clear()
        yield 30 * len(columns) + 500 * len(rows)

        def members_of(bits: int) -> list[int]:
            return list(compress(columns, f"{bits:b}".encode()[::-1].translate(_BITS)))

        by_length = defaultdict[int, list[int]](list)
        for number, bits in rows.items():
            by_length[bits.bit_length()].append(number)
        for length in range(len(columns), len(present - doomed), -1):
            if not (others := by_length.pop(length, None)):
                continue
            number = min(others, key=lambda number: rows[number].bit_count())
            others.remove(number)
            bits, index = rows.pop(number), len(self.pivots)
            for other in others:
                rows[other] = rest = rows[other] ^ bits
                by_length[rest.bit_length()].append(other)
                self._added[other].append(index)
            self.pivots.append(Pivot(columns[length - 1], members_of(bits), number))
            yield 200 + length + len(others) * (25 + length // 512)
        for number, bits in rows.items():
            self.rows[number] = set(members_of(bits))
            self._settle(number)
            yield 60 + bits.bit_length()


def checked_sum(rows: list[Row], claimed: Row) -> list[Row]:
    """Add them up again, so that no answer rests on the elimination's bookkeeping."""
    total = set[int]()
    for row in rows:
        total ^= row
    if total != claimed:
        raise WrongAnswerError("a sum of XOR constraints did not pass its check, and is withheld")
    return rows
