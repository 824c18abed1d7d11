"""DRAT for the pigeonhole principle, by Cook's induction (1976), on any graph.

One pigeon and one hole leave. Whichever pigeon was in that hole now has the place of the one that
left. A *cell* is the literal which says that some pigeon is in some hole.

Before and after each step, the cells of each pigeon are a clause, and any cell makes the others of
its hole false by unit propagation. It takes O(n^4) lemmas for n holes, and far fewer if each
pigeon has few.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from qsat.structure.counting.matching import Pigeon
from qsat.structure.lemmas import Clause, Lemmas


def prove_crowd(lemmas: Lemmas, crowd: list[Pigeon]) -> Iterator[bytes]:
    board = _Board(lemmas)
    yield from board.fill(crowd)
    while all(board.pigeons.values()):
        hole = min(filter(board.holes.get, board.holes), key=lambda h: len(board.holes[h]))
        yield from board.remove(min(board.holes[hole], key=lambda p: len(board.pigeons[p])), hole)
    yield lemmas.take()


class _Board:
    def __init__(self, lemmas: Lemmas) -> None:
        self._lemmas = lemmas
        self.pigeons = defaultdict[int, dict[int, int]](dict)
        self.holes = defaultdict[int, dict[int, int]](dict)
        """The cells of each pigeon by hole, and of each hole by pigeon."""
        self._rows, self._pairs = dict[int, Clause](), defaultdict[int, list[Clause]](list)
        """The lemmas in force for each."""

    def fill(self, crowd: list[Pigeon]) -> Iterator[bytes]:
        """A pigeon's literals in one hole become one cell: a new variable for their disjunction."""
        members = defaultdict[int, dict[int, list[int]]](lambda: defaultdict(list))
        for number, pigeon in enumerate(crowd):
            for lit, hole in pigeon.items():
                members[hole][number].append(lit)
        for hole, by_pigeon in members.items():
            for number, literals in by_pigeon.items():
                cell = self._lemmas.new_variable()
                self._lemmas.add([*([cell, -lit] for lit in literals), [-cell, *literals]])
                self.pigeons[number][hole] = self.holes[hole][number] = cell
            for (one, a), (_, b) in combinations(self.holes[hole].items(), 2):
                self._add_pair(hole, [-a, -b], [-lit for lit in by_pigeon[one][1:]])
            yield self._lemmas.take()
        for number in self.pigeons:
            self._add_row(number)

    def remove(self, pigeon: int, hole: int) -> Iterator[bytes]:
        places, movers = self.pigeons.pop(pigeon), self.holes.pop(hole)
        del places[hole], movers[pigeon]
        outdated = [self._rows.pop(pigeon), *self._pairs.pop(hole, ())]
        for other in places:
            outdated += self._move(movers, other, self.holes[other].pop(pigeon))
            yield self._lemmas.take()
        for mover in movers:
            del self.pigeons[mover][hole]
            outdated.append(self._rows[mover])
            self._add_row(mover)
        if all(self.pigeons.values()):
            self._lemmas.delete(outdated)

    def _move(self, movers: dict[int, int], hole: int, place: int) -> list[Clause]:
        """A mover is in this hole if it was, or if it must move and `place` has become free.

        Return the lemmas that are of no use after this step.
        """
        cells, definitions = self.holes[hole], list[Clause]()
        gone = {-place, *(-cells[mover] for mover in movers if mover in cells)}
        for mover, moves in movers.items():
            cell, was = self._lemmas.new_variable(), [cells[mover]] if mover in cells else []
            definitions += ([cell, -lit] for lit in was)
            definitions += [cell, -moves, -place], [-cell, *was, moves], [-cell, *was, place]
            cells[mover] = self.pigeons[mover][hole] = cell
        self._lemmas.add(definitions)
        before = self._pairs.pop(hole, [])
        self._pairs[hole] = [pair for pair in before if gone.isdisjoint(pair)]
        for (one, a), (other, b) in combinations(cells.items(), 2):
            if one in movers or other in movers:
                self._add_pair(hole, [-a, -b], [place])
        return definitions + [pair for pair in before if not gone.isdisjoint(pair)]

    def _add_pair(self, hole: int, pair: Clause, cases: list[int]) -> None:
        """It follows by unit propagation once it holds in the cases that these are false."""
        steps = [[*pair, lit] for lit in cases]
        self._lemmas.add([*steps, pair])
        self._lemmas.delete(steps)
        self._pairs[hole].append(pair)

    def _add_row(self, pigeon: int) -> None:
        self._rows[pigeon] = list(self.pigeons[pigeon].values())
        self._lemmas.add([self._rows[pigeon]])
