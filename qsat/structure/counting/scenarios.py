"""Unit propagation in many *scenarios* at once. Each is one bit of a large integer."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from math import comb

from qsat.structure.counting.constraints import Literals
from qsat.structure.pacing import Ticking


def all_subsets(items: int, size: int) -> list[int]:
    """A scenario for each subset of that size. Return for each item those that it is in."""
    by_size: list[list[int]] = [[] for _ in range(size + 1)]
    for count in range(items):
        for k in range(size, 0, -1):  # First the subsets without the next item, then those with it.
            shift, pairs = comb(count, k), zip(by_size[k], by_size[k - 1], strict=True)
            by_size[k] = [without | within << shift for without, within in pairs]
            by_size[k].append((1 << comb(count, k - 1)) - 1 << shift)
        by_size[0].append(0)
    return by_size[size]


def conflicting(clauses: Sequence[Literals], given: Mapping[int, int], every: int) -> Ticking[int]:
    """The scenarios that end in a conflict. `given` has those in which each literal is true."""
    true, clauses_with = defaultdict(int, given), defaultdict[int, list[int]](list)
    for number, clause in enumerate(clauses):
        for lit in clause:
            clauses_with[lit].append(number)
    queue, queued, failed = deque(range(len(clauses))), set(range(len(clauses))), 0
    ticks_per_literal = 40 + every.bit_length() // 512
    while queue and failed != every:
        queued.remove(number := queue.popleft())
        all_false, all_but_one = every ^ failed, 0
        for lit in clauses[number]:
            all_false, all_but_one = all_false & true[-lit], all_but_one & true[-lit] | all_false
        failed |= all_false
        for lit in clauses[number] if all_but_one else ():
            implied = true[lit] | all_but_one ^ all_but_one & true[-lit]
            if implied != true[lit]:
                true[lit] = implied
                queue.extend(other for other in clauses_with[-lit] if other not in queued)
                queued.update(clauses_with[-lit])
        yield ticks_per_literal * len(clauses[number])
    return failed
