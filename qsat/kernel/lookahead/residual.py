"""The formula as lookahead sees it: only what the node's assignment leaves of it.

Every few nodes, the rest of an ancestor's clauses is copied and indexed afresh. The many
propagations that follow then touch few satisfied clauses and few false literals.
Variables keep their external numbers here.
"""

from qsat.kernel.clause import FALSE, NO_LITERAL, Lit
from qsat.kernel.ranking import Ranking
from qsat.native import Struct, Vector, f32, inline, jit, u8, u32

IS_FALSE, IS_FREE, IS_TRUE = 0, 1, 2
"""Summed over literals, 0 is a conflict and 1 a unit."""
CONFLICT = -1.0
SATISFIED = -2
_LONGEST_INLINE = 5


class Pair(Struct):
    a: u32
    b: u32


class Quad(Struct):
    """Padded with FALSE."""

    a: u32
    b: u32
    c: u32
    d: u32


class Occurrences(Struct):
    """The other literals of each clause that has some literal."""

    singles: Vector[u32]
    pairs: Vector[Pair]
    quads: Vector[Quad]
    long: Vector[u32]  # Where the whole clause starts.
    listed: bool


class Branch(Struct):
    decision: u32
    assigned: u32  # The length of the trail before it.
    start: u32  # The clauses of the node that branched.
    end: u32
    held: u32  # The length of `Lookahead.held` before it.
    open: bool  # The other side is still to be searched.


class Lookahead(Struct):
    values: Vector[u8]  # This and the next four are by literal.
    weights: Vector[f32]  # How much a clause that is left with this literal constrains.
    factors: Vector[f32]  # The weight if free, 1 if false, 0 if true.
    sums: Vector[f32]
    occurrences: Vector[Occurrences]
    long_weights: Vector[float]  # By the number of free literals.
    trail: Vector[u32]
    clauses: Vector[u32]  # Those of each node on the path, in a row. Each ends in NO_LITERAL.
    formula_size: int
    start: int  # Of the present node's clauses, which run to the end.
    variables: Vector[u32]  # Those that occur in them.
    candidates: Ranking
    branches: Vector[Branch]
    index_depth: int  # How many branches lie above the node that was last indexed.
    index_uses: int  # How many more nodes may use that index.
    propagated: int
    floor: int  # The branches below this depth are no longer ours to flip.
    offered: bool
    failed: bool
    double_threshold: float
    conflicts: int  # The nodes that it has refuted.
    ticks: int
    index_ticks: int
    assumed: int  # The trail before this position was given.
    proving: bool
    proof: Vector[u8]
    held: Vector[u8]  # The lines that delete the lemmas now in use, oldest first.


@inline
def assign(k: Lookahead, lit: Lit) -> None:
    assert k.values[lit] == IS_FREE
    k.values[lit], k.values[lit ^ 1] = IS_TRUE, IS_FALSE
    k.factors[lit], k.factors[lit ^ 1] = 0.0, 1.0
    k.trail.push(lit)


@jit
def undo(k: Lookahead, length: int) -> None:
    for position in range(length, len(k.trail)):
        lit = k.trail[position]
        k.values[lit] = k.values[lit ^ 1] = IS_FREE
        k.factors[lit], k.factors[lit ^ 1] = k.weights[lit], k.weights[lit ^ 1]
    k.trail.truncate(length)
    k.propagated = min(k.propagated, length)


@jit
def push_residual(k: Lookahead) -> bool:
    """Make a new node of what is left of the present one, assigning units. False on a conflict."""
    position, end = k.start, len(k.clauses)
    k.clauses.reserve(2 * end - position + 1)
    k.index_ticks += end - position
    words, values = k.clauses.data, k.values.data
    k.start = free = end
    while position < end:
        first, seen = free, 0
        while words[position]:
            value = values[words[position]]
            words[free] = words[position]
            free += value & IS_FREE
            seen |= value
            position += 1
        position += 1
        words[free] = NO_LITERAL
        if seen == IS_FALSE:
            return False
        if seen == IS_FREE and free == first + 1:
            assign(k, words[first])
        free = free + 1 if seen == IS_FREE and free > first + 1 else first
    k.clauses.size = free
    return True


@jit
def index_residual(k: Lookahead) -> None:
    for variable in k.variables:
        for lit in range(2 * variable, 2 * variable + 2):
            lists = k.occurrences[lit]
            lists.singles.size = lists.pairs.size = lists.quads.size = lists.long.size = 0
            lists.listed = False
    k.variables.clear()
    k.index_ticks += 2 * (len(k.clauses) - k.start)
    start = k.start
    while start < len(k.clauses):
        end = start
        while k.clauses[end]:
            if not k.occurrences[k.clauses[end] & ~1].listed:
                k.occurrences[k.clauses[end] & ~1].listed = True
                k.variables.push(k.clauses[end] >> 1)
            end += 1
        _index_clause(k, start, end - start)
        start = end + 1


@inline
def _index_clause(k: Lookahead, start: int, size: int) -> None:
    words = k.clauses.data.plus(start)
    if size > _LONGEST_INLINE:
        for index in range(size):
            k.occurrences[words[index]].long.push(start)
    elif size == 2:
        k.occurrences[words[0]].singles.push(words[1])
        k.occurrences[words[1]].singles.push(words[0])
    elif size == 3:
        a, b, c = words[0], words[1], words[2]
        for _ in range(3):
            pair = k.occurrences[a].pairs.push_blank()
            pair.a, pair.b = b, c
            a, b, c = b, c, a
    else:
        a, b, c, d, e = words[0], words[1], words[2], words[3], words[4] or FALSE
        for _ in range(size):
            quad = k.occurrences[a].quads.push_blank()
            quad.a, quad.b, quad.c, quad.d = b, c, d, e
            a, b, c, d, e = b, c, d, e, a


@jit
def propagate_from(k: Lookahead, position: int) -> float:
    """Return CONFLICT, or the weight of the clauses that have been shortened but not satisfied."""
    values, factors = k.values.data, k.factors.data
    score, ticks = 0.0, 0
    while position < len(k.trail) and score >= 0:
        lists = k.occurrences[k.trail[position] ^ 1]
        position += 1
        ticks += 4 + len(lists.singles) + len(lists.pairs) + len(lists.quads) + 4 * len(lists.long)
        conflict = False
        for other in lists.singles:
            if values[other] == IS_FREE:
                assign(k, other)
            conflict |= values[other] == IS_FALSE
        for pair in lists.pairs:
            a, b = pair.a, pair.b
            if values[a] + values[b] > IS_FREE:
                score += factors[a] * factors[b]
            else:
                conflict |= _force(k, a * values[a] + b * values[b])
        for quad in lists.quads:
            a, b, c, d = quad.a, quad.b, quad.c, quad.d
            if values[a] + values[b] + values[c] + values[d] > IS_FREE:
                score += factors[a] * factors[b] * factors[c] * factors[d]
            else:
                conflict |= _force(k, a * values[a] + b * values[b] + c * values[c] + d * values[d])
        for start in lists.long:
            free = count_free(k, start)
            if free > 1:
                score += long_weight(k, free)
            elif free != SATISFIED:
                conflict |= _force(k, _free_literal(k, start))
        score = CONFLICT if conflict else score
    k.ticks += ticks
    return score


@inline
def _force(k: Lookahead, lit: Lit) -> bool:
    """Assign the one literal that a clause has left. Return whether there is none."""
    if lit:
        assign(k, lit)
    return not lit


@inline
def count_free(k: Lookahead, position: int) -> int:
    """The free literals of a long clause, or SATISFIED."""
    free = 0
    while k.clauses[position]:
        if k.values[k.clauses[position]] == IS_TRUE:
            return SATISFIED
        free += k.values[k.clauses[position]]
        position += 1
    return free


@inline
def long_weight(k: Lookahead, free: int) -> float:
    """By length alone. It falls slowly, since one sign of a variable may have no other clauses."""
    return k.long_weights[min(free, len(k.long_weights) - 1)]


@jit
def _free_literal(k: Lookahead, position: int) -> Lit:
    while k.clauses[position] and k.values[k.clauses[position]] != IS_FREE:
        position += 1
    return k.clauses[position]
