"""Lex-leader constraints (Crawford, Ginsberg, Luks and Roy, 1996).

Take one literal of each variable, in one order, and read an assignment as a binary number. Of the
models that symmetries map to each other, the largest is at least as large as its image under each
generator. All constraints say just that, of the first few digits, so they hold together.
"""

from collections.abc import Callable, Iterator
from itertools import count

from qsat.structure.interface import Working
from qsat.structure.symmetry.effort import CALL_TICKS, ITEM_TICKS
from qsat.structure.symmetry.group import Group
from qsat.structure.symmetry.orbits import Orbits
from qsat.structure.symmetry.reduced import Permutation, Reduced

MOST_DIGITS = 50


def lex_leader(group: Group, formula: Reduced) -> Working[list[list[int]]]:
    """Its new variables follow the formula's."""
    digit_of = yield from _choose_signs(group, formula)
    new_literals, clauses = count(2 * formula.variables + 2, 2), list[list[int]]()
    for symmetry in group.generators:
        moved = sorted({lit >> 1 for lit in symmetry}, key=group.places.__getitem__)
        digits = [digit_of(variable) for variable in moved[: 2 * MOST_DIGITS]]
        clauses += _at_least(_pairs(digits, symmetry)[:MOST_DIGITS], new_literals)
        yield from formula.effort.spend(ITEM_TICKS * len(symmetry) + 2 * CALL_TICKS * len(digits))
    return clauses


def _choose_signs(group: Group, formula: Reduced) -> Working[Callable[[int], int]]:
    """The literal that is a variable's digit. Generators map digits to digits where they can.

    It is the sign with fewer clauses, which in a choice of one among many says "this one".
    """
    orbits = Orbits()
    for symmetry in group.generators:
        yield from formula.effort.spend(10 * ITEM_TICKS * len(symmetry))
        for lit, image in symmetry.items():
            if not lit & 1 and orbits.root(lit) != orbits.root(image ^ 1):
                orbits.join(lit, image)
                orbits.join(lit ^ 1, image ^ 1)

    def rank(lit: int) -> tuple[int, int]:
        return formula.degree(lit), orbits.root(lit)

    return lambda variable: min(2 * variable, 2 * variable + 1, key=rank)


def _pairs(digits: list[int], symmetry: Permutation) -> list[tuple[int, int]]:
    """Each digit with its image, but for those that are equal when all before them are."""
    pairs, equal = list[tuple[int, int]](), Orbits()
    for lit in digits:
        if equal.root(lit) == equal.root(symmetry[lit] ^ 1):
            return [*pairs, (lit, symmetry[lit])]
        if equal.join(lit, symmetry[lit]):
            equal.join(lit ^ 1, symmetry[lit] ^ 1)
            pairs.append((lit, symmetry[lit]))
    return pairs


def _at_least(pairs: list[tuple[int, int]], new_literals: Iterator[int]) -> Iterator[list[int]]:
    """Each new variable is true if the pairs so far are equal (Devriendt et al., 2016)."""
    unless: list[int] = []
    for number, (lit, image) in enumerate(pairs, 1):
        yield [*unless, *dict.fromkeys((lit, image ^ 1))]
        if number < len(pairs):
            tied = next(new_literals)
            yield [*unless, lit, tied]
            yield [*unless, image ^ 1, tied]
            unless = [tied ^ 1]
