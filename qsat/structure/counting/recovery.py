"""Gathers the constraints that counting can use. Compiled code looks before Python does."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import TypeAlias

from qsat.formula import Formula
from qsat.formula.xors import rows_of
from qsat.native import new
from qsat.structure.counting import cliques, components, encodings, graph
from qsat.structure.counting.constraints import AtMost, Literals
from qsat.structure.interface import Work, Working
from qsat.structure.pacing import Ticking, paced

_MOST_LITERALS, _MOST_DENSE_LITERALS = 2**20, 2**24
_MOST_LISTED = 2**17
"""The literals that may be handed to Python, of each kind."""
_MOST_ENCODED, _LARGEST_ENCODING = 2**18, 2**15
_UNIT_PASSES = 16
_CLIQUE_TICKS = 50_000_000
_FIRST_COMPONENTS = 4
"""If none of these encodes a constraint, the others are not tried."""
_MOST_HOLES_PER_LITERAL = 3


@dataclass
class Recovered:
    cliques: list[AtMost] = field(default_factory=list)
    """The constraints of bound 1."""
    others: list[AtMost] = field(default_factory=list)
    clauses: list[Literals] = field(default_factory=list)
    """Those of which every literal is in one of the above."""
    is_promising: bool = False
    """Whether these are what the formula is mostly about."""

    def add(self, constraints: list[AtMost]) -> None:
        for constraint in constraints:
            (self.cliques if constraint.bound == 1 else self.others).append(constraint)


Recovery: TypeAlias = Callable[[], Working[Recovered | None]]


def recoveries(formula: Formula, seed: int) -> Working[list[Recovery]]:
    """The ways to read a formula, the likelier one first.

    A large formula is read only if it is nearly all binary clauses, many for each variable.
    """
    size, count = _size_of(formula), formula.clause_count
    is_dense = size <= 3.5 * count and count >= 10 * formula.variables
    if size > (_MOST_DENSE_LITERALS if is_dense else _MOST_LITERALS):
        return []
    yield Work(needs="qsat.structure.counting")
    if not (g := (yield from _with_units(formula))):
        return []
    plain = partial(_recover, g, formula, Recovered())
    if size > _MOST_ENCODED:
        return [plain]
    yield Work(size)
    components.split(c := new(components.Components), g, formula.literals)
    inputs = g.output.drain_into(array("i"))
    if not 0 < c.largest <= _LARGEST_ENCODING:
        return [plain]
    is_likely = 2 * c.total > len(formula.literals) and 3 * c.largest <= c.total
    encoded = partial(_recover_encoded, c, g, formula, inputs, is_likely, Random(seed))
    return [encoded, plain] if is_likely else [plain, encoded]


def _size_of(formula: Formula) -> int:
    return len(formula.literals) + formula.variables


def _with_units(formula: Formula) -> Working[graph.Graph | None]:
    """None if they refute the formula, which any search will see."""
    g, size = new(graph.Graph), _size_of(formula)
    for _ in range(_UNIT_PASSES):
        yield Work(size // 4, size > _MOST_LITERALS)
        if not graph.find_units(g, formula.literals, formula.variables):
            break
    return None if g.is_refuted else g


def _recover_encoded(
    c: components.Components,
    g: graph.Graph,
    formula: Formula,
    listed_inputs: "array[int]",
    is_likely: bool,
    random: Random,
) -> Working[Recovered | None]:
    """The components that encode constraints are set aside, and the rest is read as usual."""
    found, inputs, failures = Recovered(), set(listed_inputs), 0
    components.list_next(c, g, formula.literals)
    rest = g.output.drain_into(array("i"))
    while components.list_next(c, g, formula.literals):
        listed = g.output.drain_into(array("i"))
        guessing = encodings.encoded(tuple(map(tuple, rows_of(listed))), inputs, random)
        if guesses := (yield from paced(guessing, found.is_promising)):
            found.add(guesses)
            found.is_promising = is_likely
            continue
        rest += listed
        failures += 1
        if failures == _FIRST_COMPONENTS and not (found.cliques or found.others):
            return None
    others = Formula(formula.variables, rest)
    if not (found.cliques or found.others) or not (fresh := (yield from _with_units(others))):
        return None
    return (yield from _recover(fresh, others, found))


def _recover(g: graph.Graph, formula: Formula, found: Recovered) -> Working[Recovered | None]:
    """Add what the clauses spell out, and the cliques."""
    size = _size_of(formula)
    promising = found.is_promising or size > _MOST_LITERALS
    yield Work(size, promising)
    graph.build(g, formula.literals)
    graph.list_subset_clauses(g)
    subsets = g.output.drain_into(array("i"))
    listed = yield from paced(_find_cliques(g), promising, _CLIQUE_TICKS)
    g.output.drain_into(array("i"))
    clauses = g.clauses.drain_into(array("i"))
    if len(subsets) <= _MOST_LISTED:
        spelling = encodings.spelled_out(rows_of(subsets))
        if spelled := (yield from paced(spelling, promising or 2 * len(subsets) > size)):
            found.add(spelled)
            found.is_promising |= 2 * len(subsets) > len(clauses)
    yield from paced(_add_cliques(found, listed or array("i"), clauses), found.is_promising)
    return found if found.cliques or found.others else None


def _find_cliques(g: graph.Graph) -> Ticking["array[int] | None"]:
    """In a row. None if there are far more conflicts than the clauses could be meant to count."""
    c, most_conflicts = new(cliques.Cliques), 2**18 + g.implied.size + min(2 * g.squares, 2**22)
    for find in (cliques.find_conflicts, cliques.find_cliques) if g.implied.size else ():
        is_done = False
        while not is_done:
            before, is_done = c.ticks, find(c, g)
            if c.conflicts.size > most_conflicts or g.output.size > _MOST_LISTED:
                return None
            yield c.ticks - before
    return g.output.drain_into(array("i"))


def _add_cliques(found: Recovered, listed: "array[int]", clauses: "array[int]") -> Ticking[None]:
    """Pairs alone say no more than their clauses."""
    if not (found.cliques or found.others) and len(listed) == 3 * listed.count(0):
        return
    distinct = dict[Literals, None]()
    for clique in rows_of(listed):
        distinct[tuple(sorted(clique))] = None
        yield 60 + 20 * len(clique)
    found.cliques += (AtMost(1, clique) for clique in distinct)
    in_cliques = [lit for clique in found.cliques for lit in clique.literals]
    bounded = {lit for other in found.others for lit in other.literals}.union(in_cliques)
    for clause in rows_of(clauses):
        if bounded.issuperset(clause):
            found.clauses.append(tuple(clause))
        yield 40 + 2 * len(clause)
    # As in a matching, clauses and cliques may be about as many, and share the same literals.
    shared = min(sum(map(len, found.clauses)), len(set(in_cliques)))
    found.is_promising |= 0 < len(in_cliques) <= _MOST_HOLES_PER_LITERAL * shared
