"""Finds "at most k" where binary clauses do not show it: spelled out, or encoded."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from math import comb
from random import Random

from qsat.structure.counting.constraints import AtMost, Literals, negated
from qsat.structure.counting.scenarios import conflicting
from qsat.structure.pacing import Ticking

_MOST_SUBSETS = 2**20
"""The check tries every subset of k + 1 literals."""
_TRIALS = 32


def spelled_out(clauses: Iterable[list[int]]) -> Ticking[list[AtMost]]:
    """Grow each clause by the literals that make a clause with any k of those so far."""
    completions, unused = defaultdict[frozenset[int], set[int]](set), dict[frozenset[int], None]()
    for clause in map(frozenset, clauses):
        unused[clause] = None
        for lit in clause:
            completions[clause - {lit}].add(lit)
        yield 40 * len(clause)
    found = []
    while unused:
        members = sorted(unused.popitem()[0])
        bound = len(members) - 1
        subsets = map(frozenset, combinations(members, bound))
        candidates = set.intersection(*(completions[subset] for subset in subsets))
        while candidates:
            lit = candidates.pop()
            for others in combinations(members, bound - 1):
                candidates &= completions[frozenset((*others, lit))]
            for others in combinations(members, bound):
                unused.pop(frozenset((*others, lit)), None)
            members.append(lit)
            yield 40 * comb(len(members), bound)
        if len(members) > bound + 1:
            found.append(AtMost(bound, negated(members)))
        yield 60 * bound
    return found


def encoded(
    encoding: tuple[Literals, ...], inputs: set[int], random: Random
) -> Ticking[list[AtMost]]:
    """Guess what these clauses say of the inputs, whatever the counter or network that they are."""
    present, found = {lit for clause in encoding for lit in clause}, []
    yield 40 * len(encoding)
    for sign in 1, -1:
        literals = sorted(-x for x in present if -sign * x in inputs and sign * x not in inputs)
        if bound := (yield from _likely_bound(encoding, literals, random)):
            found.append(AtMost(bound, tuple(literals), encoding))
    return found


def _likely_bound(
    encoding: Sequence[Literals], literals: list[int], random: Random
) -> Ticking[int]:
    """The most that can be true in any of some random orders, or 0 if no bound shows."""
    sizes = 0
    while sizes < len(literals) and comb(len(literals), sizes + 1) <= _MOST_SUBSETS:
        sizes += 1
    if sizes < 2:
        return 0
    true = dict.fromkeys(literals, 0)  # Scenario i of a trial has its first i + 1 literals.
    for trial in range(_TRIALS):
        for index, lit in enumerate(random.sample(literals, sizes)):
            true[lit] |= (1 << sizes) - (1 << index) << trial * sizes
    yield 60 * _TRIALS * sizes
    every = (1 << _TRIALS * sizes) - 1
    passed = every ^ (yield from conflicting(encoding, true, every))
    bound = max((passed >> t * sizes & (1 << sizes) - 1).bit_length() for t in range(_TRIALS))
    return bound if bound < sizes else 0
