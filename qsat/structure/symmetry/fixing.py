"""Breaks symmetry by shortening one clause (after Anders, Codel and Heule, 2026).

If a symmetry maps one literal of a clause to another, a model with the first has an image with the
second. So one literal of each orbit is enough. That leaves a unit where the clause lies in one
orbit (clausal fixing), or is a literal and its negation (negation fixing). Where the literals
that go were in no other clause they become pure, which row by row is orbitopal fixing.

Each step is sound by itself, for the formula that the step before has left.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qsat.structure.interface import Working
from qsat.structure.symmetry import cells
from qsat.structure.symmetry.effort import CALL_TICKS, ITEM_TICKS
from qsat.structure.symmetry.graph import NO_CLAUSE
from qsat.structure.symmetry.orbits import Orbits
from qsat.structure.symmetry.reduced import Dropped, Permutation
from qsat.structure.symmetry.search import Search

_LEAST_DROPPED = 6
"""For fewer, short of a unit, lex-leader constraints make better use of the symmetry."""
_MOST_TRIES = 8


class Choice(NamedTuple):
    """A row of `cells.list_choices`."""

    clause: int
    size: int
    kept: int
    alike: int
    touched: int

    @property
    def dropped(self) -> int:
        return self.size - self.kept

    def rank(self) -> tuple[float, int, int]:
        """Units first. Then those that spoil least of the symmetry, and that propagate most."""
        return (self.kept - 1) / self.size, self.alike, -self.touched


class Fixing:
    def __init__(self, search: Search, exhaustive: bool) -> None:
        """Unless `exhaustive`, it leaves to lex-leader constraints what they do as well."""
        self._search, self._formula, self._exhaustive = search, search.formula, exhaustive
        self._known: list[Permutation] = []
        """Symmetries of earlier formulas. Most still hold, and a check is quicker than a search."""

    def can_drop(self, literals: int) -> Working[bool]:
        """Whether it looks as if some clause could lose so many."""
        return any(choice.dropped >= literals for choice in (yield from self._choices()))

    def repeat(self) -> Working[bool]:
        """For as long as a clause can be shortened. Return whether that refutes the formula."""
        self._formula.effort.promising = True
        while not self._search.is_hopeless and (yield from self._shorten_a_clause()):
            if self._formula.refuted:
                return True
            yield from self._search.start()
        return False

    def _choices(self) -> Working[list[Choice]]:
        """The best first."""
        cells.list_choices(self._search.left, self._formula.graph)
        numbers, width = self._formula.listed(), len(Choice._fields)
        yield from self._formula.effort.spend(ITEM_TICKS * len(numbers))
        rows = (Choice(*numbers[at : at + width]) for at in range(0, len(numbers), width))
        return sorted(filter(self._is_worthwhile, rows), key=Choice.rank)

    def _shorten_a_clause(self) -> Working[bool]:
        for number, clause in self._candidates((yield from self._choices())):
            if drops := _drops(clause, (yield from self._links(clause))):
                yield from self._formula.shorten(number, drops)
                return True
        return False

    def _is_worthwhile(self, choice: Choice) -> bool:
        much = choice.dropped >= max(choice.kept, _LEAST_DROPPED)
        return self._exhaustive or choice.kept == 1 or much

    def _candidates(self, choices: list[Choice]) -> Iterator[tuple[int, Sequence[int]]]:
        for choice in choices[:_MOST_TRIES]:
            yield choice.clause, self._formula.clause(choice.clause)
        if self._exhaustive:
            cells.list_negatable(self._search.left, self._formula.graph)
            for lit in self._formula.listed()[:_MOST_TRIES]:
                yield NO_CLAUSE, (lit, lit ^ 1)

    def _links(self, clause: Sequence[int]) -> Working[list[tuple[int, Permutation]]]:
        """Literals, each with a symmetry that maps it into the clause. They form no cycle."""
        orbits = Orbits()
        links = yield from self._known_links(set(clause), orbits)
        last_in_cell: dict[int, int] = {}
        for lit in clause:
            cell = cells.cell_of(self._search.left, lit)
            other, last_in_cell[cell] = last_in_cell.get(cell, lit), lit
            if orbits.root(lit) == orbits.root(other) or self._search.is_hopeless:
                continue
            if symmetry := (yield from self._search.find(lit, other)):
                self._known.append(symmetry)
                links += _joined(symmetry, set(clause), orbits)
        return links

    def _known_links(
        self, clause: set[int], orbits: Orbits
    ) -> Working[list[tuple[int, Permutation]]]:
        formula, links, kept = self._formula, [], []
        for old in self._known:
            yield from formula.effort.spend(ITEM_TICKS * min(len(clause), len(old)))
            if not any(old[lit] in clause for lit in old.keys() & clause):
                kept.append(old)
                continue
            yield from formula.effort.spend(CALL_TICKS * len(old) // 2)
            symmetry = {a: b for a, b in old.items() if formula.degree(a)}
            if (yield from formula.first_lost_clause(symmetry)) == NO_CLAUSE:
                kept.append(symmetry)
                links += _joined(symmetry, clause, orbits)
        self._known = kept
        return links


def _joined(
    symmetry: Permutation, clause: set[int], orbits: Orbits
) -> list[tuple[int, Permutation]]:
    inside = [lit for lit in sorted(symmetry.keys() & clause) if symmetry[lit] in clause]
    return [(lit, symmetry) for lit in inside if orbits.join(lit, symmetry[lit])]


def _drops(clause: Sequence[int], links: list[tuple[int, Permutation]]) -> list[Dropped]:
    """The links form trees. Each is taken apart from its leaves, until only its root is left."""
    neighbours: defaultdict[int, list[tuple[int, Permutation]]] = defaultdict(list)
    for lit, symmetry in links:
        neighbours[symmetry[lit]].append((lit, symmetry))
        neighbours[lit].append((symmetry[lit], symmetry))
    reached, descent = set[int](), []
    for root in (lit for lit in clause if lit not in reached):
        reached.add(root)
        for parent in (tree := [root]):
            for child, symmetry in neighbours[parent]:
                if child not in reached:
                    reached.add(child)
                    tree.append(child)
                    descent.append((child, parent, symmetry))
    drops, rest = [], tuple(clause)
    for lit, parent, symmetry in reversed(descent):
        upwards = symmetry if symmetry[lit] == parent else _inverse(symmetry)
        drops.append(Dropped(rest, lit, upwards))
        rest = tuple(other for other in rest if other != lit)
    return drops


def _inverse(permutation: Permutation) -> Permutation:
    return {image: lit for lit, image in permutation.items()}
