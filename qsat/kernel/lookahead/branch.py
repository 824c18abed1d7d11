"""Picks a branching variable by looking ahead, as march does (Heule and van Maaren 2009).

Each candidate is propagated both ways, and the one that shortens most clauses on both sides wins.
Literals that fail are fixed on the way, and promising ones get a second level of lookahead.
Clauses are weighed by the recursive weight heuristic (Mijnders, de Wilde and Heule 2010).
"""

import math

from qsat.kernel.clause import NO_LITERAL, Lit
from qsat.kernel.lookahead.justify import log_failed
from qsat.kernel.lookahead.residual import (
    CONFLICT,
    IS_FREE,
    SATISFIED,
    Lookahead,
    assign,
    count_free,
    index_residual,
    long_weight,
    propagate_from,
    push_residual,
    undo,
)
from qsat.native import inline, jit

REFUTED = -1
_SHORTER_IS_WORTH = 5.0
_SHORTER_IF_LONG, _LONG_LENGTHS = 1.7, 32
_LEAST_WEIGHT, _MOST_WEIGHT = 0.02, 8.0
_LEAST_CANDIDATES, _VARIABLES_PER_CANDIDATE, _MOST_CANDIDATES = 10, 6, 400
_TRIFLE = 1e-6
_MIDDLE_KEY, _KEY_SCALE = 2**15, 1000
_NODES_PER_INDEX = 64
_DOUBLE_DECAY = 0.92


@jit
def set_long_weights(k: Lookahead) -> None:
    weight = 1.0
    for free in range(_LONG_LENGTHS):
        k.long_weights.push(weight)
        weight /= _SHORTER_IS_WORTH if free < 3 else _SHORTER_IF_LONG


@jit
def expand(k: Lookahead) -> int:
    """Make a node of the present assignment. Return the literal to try first, or how it ended."""
    while True:
        if not k.index_uses:
            k.propagated = len(k.trail)
            if not push_residual(k):
                return REFUTED
            if k.start == len(k.clauses):
                return SATISFIED
            index_residual(k)
            k.index_depth, k.index_uses = len(k.branches), _NODES_PER_INDEX
        k.index_uses -= 1
        if propagate_from(k, k.propagated) == CONFLICT:
            return REFUTED
        _weigh(k)
        _preselect(k)
        lit = _look_at_candidates(k)
        k.propagated = len(k.trail)
        if lit:
            return lit
        if not k.candidates.entries:
            k.index_uses = 0


@jit
def _weigh(k: Lookahead) -> None:
    """One round of refinement from equal weights. More rounds, or a warm start, can run away."""
    for variable in k.variables:
        if k.values[2 * variable] == IS_FREE:
            k.factors[2 * variable] = k.factors[2 * variable + 1] = 1 / _SHORTER_IS_WORTH
    total, free = 1e-9, 0
    for variable in k.variables:
        for lit in range(2 * variable, 2 * variable + 2):
            k.sums[lit] = _constraint(k, lit) if k.values[lit] == IS_FREE else 0.0
            total += k.sums[lit]
            free += k.values[lit] == IS_FREE
    scale = free / total
    for variable in k.variables:
        for lit in range(2 * variable, 2 * variable + 2):
            if k.values[lit] == IS_FREE:
                # A clause left with `lit` pushes it to be true, which shortens those of `lit ^ 1`.
                weight = min(max(scale * k.sums[lit ^ 1], _LEAST_WEIGHT), _MOST_WEIGHT)
                k.factors[lit] = k.weights[lit] = weight / _SHORTER_IS_WORTH


@inline
def _constraint(k: Lookahead, lit: Lit) -> float:
    """The weight of the clauses that are shortened when `lit` becomes false."""
    lists, factors = k.occurrences[lit], k.factors.data
    total = 0.0
    for start in lists.long:
        free = count_free(k, start)
        total += 0.0 if free == SATISFIED else long_weight(k, free - 1)
    for other in lists.singles:
        total += factors[other]
    for pair in lists.pairs:
        total += factors[pair.a] * factors[pair.b]
    for quad in lists.quads:
        total += factors[quad.a] * factors[quad.b] * factors[quad.c] * factors[quad.d]
    return total


@jit
def _preselect(k: Lookahead) -> None:
    k.candidates.clear()
    for variable in k.variables:
        if k.sums[2 * variable] + k.sums[2 * variable + 1] > 0:
            promise = _both(k.sums[2 * variable], k.sums[2 * variable + 1])
            k.candidates.add(_MIDDLE_KEY - int(_KEY_SCALE * math.log(promise)), variable)
    k.candidates.sort()
    wanted = max(len(k.candidates) // _VARIABLES_PER_CANDIDATE, _LEAST_CANDIDATES)
    k.candidates.entries.truncate(min(wanted, _MOST_CANDIDATES, len(k.candidates)))


@jit
def _look_at_candidates(k: Lookahead) -> int:
    """Go round until none has failed for a whole turn. NO_LITERAL if all have been fixed."""
    best, best_score = NO_LITERAL, -1.0
    index, to_go = 0, len(k.candidates)
    while to_go:
        lit = 2 * k.candidates[index].item
        index, to_go = (index + 1) % len(k.candidates), to_go - 1
        if k.values[lit] != IS_FREE:
            continue
        positive = _look(k, lit)
        negative = positive if positive == CONFLICT else _look(k, lit ^ 1)
        if negative == CONFLICT:
            if _fix(k, lit ^ (positive == CONFLICT)) == CONFLICT:
                return REFUTED
            best, best_score, to_go = NO_LITERAL, -1.0, len(k.candidates) - 1
            continue
        score = _both(positive, negative)
        if score > best_score:
            best, best_score = lit ^ (negative < positive), score
    k.double_threshold *= _DOUBLE_DECAY
    return best


@inline
def _both(one: float, other: float) -> float:
    """A product favours a variable that does much on either side."""
    return (one + _TRIFLE) * (other + _TRIFLE)


@inline
def _fix(k: Lookahead, lit: Lit) -> float:
    assign(k, lit)
    return propagate_from(k, len(k.trail) - 1)


@jit
def _look(k: Lookahead, lit: Lit) -> float:
    """A second level is tried above a threshold, which rises whenever that was in vain."""
    assigned, logged, held = len(k.trail), len(k.proof), len(k.held)
    score = _fix(k, lit)
    if score > k.double_threshold:
        if _fails_on_second_level(k, lit):
            score = CONFLICT
        else:
            k.double_threshold = score
            k.proof.truncate(logged)
            k.held.truncate(held)
    if score == CONFLICT:
        log_failed(k, lit, NO_LITERAL)
    undo(k, assigned)
    return score


@inline
def _fails_on_second_level(k: Lookahead, first: Lit) -> bool:
    for candidate in k.candidates:
        for lit in range(2 * candidate.item, 2 * candidate.item + 2):
            if k.values[lit] != IS_FREE:
                break
            assigned = len(k.trail)
            failed = _fix(k, lit) == CONFLICT
            undo(k, assigned)
            if failed:
                log_failed(k, lit, first)
                if _fix(k, lit ^ 1) == CONFLICT:
                    return True
    return False
