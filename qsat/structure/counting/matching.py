"""The pigeonhole principle: some clauses need more true literals than their cliques allow.

Each clause is a *pigeon*, and each of its literals leads to one *hole*, a clique. If no matching
gives every pigeon a hole, then some pigeons together reach too few (Hall 1935).
"""

from collections import Counter, defaultdict
from typing import TypeAlias

from qsat.structure.counting.constraints import (
    AtMost,
    Literals,
    Refutation,
    Sum,
    indices_by_literal,
)
from qsat.structure.pacing import Ticking

Pigeon: TypeAlias = dict[int, int]
"""The hole of each of its literals."""


def pigeons_of(clauses: list[Literals], holes: list[AtMost]) -> Ticking[list[Pigeon]]:
    """A literal leads to its largest clique, but not to one that only repeats its clause."""
    in_long = {lit for clause in clauses if len(clause) > 2 for lit in clause}
    sizes = [len(in_long.intersection(hole.literals)) for hole in holes]
    pigeons, holes_with = [], indices_by_literal(holes)
    for clause in clauses:
        shared = Counter(hole for lit in clause for hole in holes_with[lit])
        most = max(len(clause) - 2, 1)
        ranks = {h: (count <= most, sizes[h] - count, -h) for h, count in shared.items()}
        if all(holes_with[lit] for lit in clause):
            pigeon = {lit: max(holes_with[lit], key=ranks.__getitem__) for lit in clause}
            if any(shared[hole] < len(holes[hole].literals) for hole in pigeon.values()):
                pigeons.append(pigeon)
        yield 200 + 70 * len(clause) + 25 * shared.total()
    return pigeons


def find_crowd(pigeons: list[Pigeon]) -> Ticking[list[Pigeon] | None]:
    """Pigeons that outnumber their holes. Of two with one literal in one hole, neither counts."""
    owners = dict[int, int]()
    for start in sorted(range(len(pigeons)), key=lambda number: -len(pigeons[number])):
        reached = yield from _augment(pigeons, owners, start)
        crowd = [pigeons[number] for number in reached]
        places = [place for pigeon in crowd for place in pigeon.items()]
        if crowd and len(set(places)) == len(places):
            return crowd
    return None


def as_sum(crowd: list[Pigeon], holes: list[AtMost]) -> Refutation:
    members = defaultdict[int, Literals](tuple)
    for pigeon in crowd:
        for lit, hole in pigeon.items():
            members[hole] += (lit,)
    constraints = [AtMost.of_clause(list(pigeon)) for pigeon in crowd]
    constraints += (holes[hole]._replace(literals=literals) for hole, literals in members.items())
    return [Sum([(1, constraint) for constraint in constraints])]


def _augment(pigeons: list[Pigeon], owners: dict[int, int], start: int) -> Ticking[list[int]]:
    """Give a pigeon a hole by moving others. If that fails, return all that it has reached."""
    reached, came_by = [start], dict[int, int]()  # For each hole, the pigeon that wants it.
    held = dict[int, int]()
    for number in reached:
        for hole in pigeons[number].values():
            if hole in came_by:
                continue
            came_by[hole] = number
            if hole in owners:
                reached.append(owners[hole])
                held[owners[hole]] = hole
                continue
            while came_by[hole] != start:
                owners[hole], hole = came_by[hole], held[came_by[hole]]
            owners[hole] = start
            return []
        yield 20 + 8 * len(pigeons[number])
    return reached
