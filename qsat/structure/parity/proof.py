"""DRAT for sums of XOR constraints (Philipp and Rebola-Pardo 2016).

A row becomes a *chain*: a new variable for each prefix of its sorted variables, defined as their
sum, and a unit for the last. Two chains are added by walking along both. Rows are added in pairs,
and those sums in pairs again, so n literals take O(n log n) lemmas, as with Chew and Heule (2020).
"""

from collections.abc import Generator, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from qsat.structure.lemmas import Clause, Lemmas
from qsat.structure.pacing import Ticking
from qsat.structure.parity.elimination import ONE, Row

_TICKS_PER_BYTE = 4


class _Chain(NamedTuple):
    row: Row
    zero: int
    """The empty prefix."""
    prefixes: dict[int, int]
    """By their last variable."""
    definitions: list[Clause]

    @property
    def unit(self) -> int:
        """The literal which says that the row holds."""
        whole = next(reversed(self.prefixes.values()), self.zero)
        return whole if ONE in self.row else -whole


class Prover:
    """The clauses of each given row follow by unit propagation.

    Or the row is in `exactly_one`, with a clause of which any literal makes the others false so.
    """

    def __init__(self, lemmas: Lemmas, exactly_one: Mapping[Row, Clause] | None = None) -> None:
        self._lemmas, self._exactly_one = lemmas, exactly_one or {}
        self._kept: dict[Row, _Chain] = {}

    def prove(
        self, rows: Sequence[Row], conclusion: Sequence[Clause], keep: bool = False
    ) -> Iterator[bytes]:
        """Derive clauses of the rows' sum. A sum that is kept may be among the rows later."""
        total = yield from self._chain_of(rows)
        self._lemmas.add(conclusion)
        if keep:
            self._kept[total.row] = total._replace(definitions=[])
        elif all(conclusion):
            self._lemmas.delete(total.definitions)
        yield self._lemmas.take()

    def write(
        self, proof: list[bytes], rows: Sequence[Row], clauses: Sequence[Clause], keep: bool = False
    ) -> Ticking[None]:
        """The same at once, for a proof whose length has to stay within a budget."""
        for lines in self.prove(rows, clauses, keep):
            proof.append(lines)
            yield _TICKS_PER_BYTE * len(lines)

    def _chain_of(self, rows: Sequence[Row]) -> Generator[bytes, None, _Chain]:
        if len(rows) == 1:
            kept = self._kept.get(rows[0])
            return kept or _given_chain(self._lemmas, rows[0], self._exactly_one.get(rows[0]))
        left = yield from self._chain_of(rows[: len(rows) // 2])
        right = yield from self._chain_of(rows[len(rows) // 2 :])
        total = _add(self._lemmas, left, right)
        yield self._lemmas.take()
        return total


def _define_chain(lemmas: Lemmas, row: Row) -> _Chain:
    last = lemmas.new_variable()
    chain = _Chain(row, last, {}, [])
    for variable in sorted(row - {ONE}):
        before, last = last, lemmas.new_variable()
        chain.prefixes[variable] = last
        chain.definitions.extend(_even(last, before, variable))
    lemmas.add([[-chain.zero], *chain.definitions])
    return chain


def _given_chain(lemmas: Lemmas, row: Row, exactly_one: Clause | None) -> _Chain:
    """The unit holds in every case, and then in the cases of ever fewer variables."""
    chain = _define_chain(lemmas, row)
    cases: list[Clause] = [[chain.unit, -lit] for lit in exactly_one or ()]
    if not exactly_one:
        signs = [(variable, -variable) for variable in chain.prefixes]
        for count in reversed(range(1, len(signs))):
            cases += ([chain.unit, *case] for case in product(*signs[:count]))
    lemmas.add([*cases, [chain.unit]])
    lemmas.delete(cases)
    return chain


def _add(lemmas: Lemmas, left: _Chain, right: _Chain) -> _Chain:
    """After each variable, the prefixes of the two chains add up to that of their sum."""
    total = _define_chain(lemmas, left.row ^ right.row)
    a, b, c = left.zero, right.zero, total.zero
    invariant: list[Clause] = []
    for variable in sorted((left.row | right.row) - {ONE}):
        a, b = left.prefixes.get(variable, a), right.prefixes.get(variable, b)
        c = total.prefixes.get(variable, c)
        before, invariant = invariant, _even(a, b, c)
        cases = [[*clause, variable] for clause in invariant]
        lemmas.add(cases + invariant)
        lemmas.delete(cases + before)
    if total.prefixes:
        lemmas.add([[total.unit]])
        lemmas.delete(invariant + left.definitions + right.definitions)
    return total


def _even(a: int, b: int, c: int) -> list[Clause]:
    """As a definition of `a`, each of them holds by RAT."""
    return [[-a, b, c], [-a, -b, -c], [a, -b, c], [a, b, -c]]
