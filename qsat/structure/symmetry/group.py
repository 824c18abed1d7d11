"""Finds generators of the symmetry group, and an order of the variables that suits them.

Literals are individualised one by one, until no symmetry is left. They are the *base*. Then, from
the last to the first, each is mapped to the rest of its cell by symmetries that leave the earlier
ones alone. Variables are ordered by when the base tells them from all others. In a matrix that
is row by row, and the generators swap neighbouring rows or columns.
"""

import math
from dataclasses import dataclass, field

from qsat.structure.interface import Working
from qsat.structure.symmetry import cells
from qsat.structure.symmetry.effort import CALL_TICKS, ITEM_TICKS
from qsat.structure.symmetry.orbits import Orbits
from qsat.structure.symmetry.reduced import Permutation
from qsat.structure.symmetry.search import Search


@dataclass
class Group:
    places: dict[int, int] = field(default_factory=dict)
    """For each variable that may be moved, its place in the order."""
    generators: list[Permutation] = field(default_factory=list)
    """Those that move only late variables come first."""
    digits: float = 0
    """It has at least 10 to this power symmetries."""


def find_group(search: Search, most: float = math.inf) -> Working[Group]:
    """With at most so many generators. It is a subgroup where the search gives up."""
    group, orbits = Group(), Orbits()
    base = yield from _choose_base(search, group.places)
    for lit, depth in reversed(base):
        if search.is_hopeless:
            break
        search.undo(depth)
        cell = sorted(search.cell_around(lit), key=lambda other: group.places[other >> 1])
        yield from search.formula.effort.spend(3 * ITEM_TICKS * len(cell))
        missed: set[int] = set()
        for target in cell:
            if orbits.root(target) in (orbits.root(lit), *missed) or search.is_hopeless:
                continue
            if not (symmetry := (yield from search.find(lit, target))):
                missed.add(orbits.root(target))
                continue
            group.generators.append(symmetry)
            if len(group.generators) >= most:
                return group
            yield from search.formula.effort.spend(10 * ITEM_TICKS * len(symmetry))
            for source, image in symmetry.items():
                orbits.join(source, image)
        group.digits += math.log10(sum(orbits.root(other) == orbits.root(lit) for other in cell))
    return group


def _choose_base(search: Search, places: dict[int, int]) -> Working[list[tuple[int, int]]]:
    """Each literal with the search's depth before it."""
    base, formula = [], search.formula
    while not search.is_hopeless and (lit := cells.next_base(search.left, formula.graph)):
        base.append((lit, depth := search.depth))
        yield from search.stabilise(lit)
        cells.list_new_singletons(search.left, formula.graph, depth)
        alone = list(dict.fromkeys(other & ~1 for other in formula.listed()))
        yield from formula.effort.spend(CALL_TICKS * len(alone))
        alone.sort(key=lambda lit: -formula.degree(lit) - formula.degree(lit ^ 1))
        for other in (lit, *alone):
            places.setdefault(other >> 1, len(places))
    return base
