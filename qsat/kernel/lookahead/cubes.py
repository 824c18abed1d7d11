"""Depth-first search by lookahead, which offers its deep nodes to CDCL as cubes.

This is cube and conquer (Heule, Kullmann, Wieringa and Biere 2011). Python calls these functions.
"""

from qsat.kernel.clause import FALSE, NO_LITERAL, TRUE, Lit
from qsat.kernel.drat import BORROW, log_externals
from qsat.kernel.lookahead.branch import REFUTED, expand, set_long_weights
from qsat.kernel.lookahead.justify import hold, log_flip
from qsat.kernel.lookahead.residual import (
    IS_FALSE,
    IS_FREE,
    SATISFIED,
    Lookahead,
    assign,
    undo,
)
from qsat.kernel.state import SATISFIABLE, UNKNOWN, UNSATISFIABLE
from qsat.native import Span, export, i32, inline, jit, u8
from qsat.native.literals import external, internal

CUBE = 30
MOST_DEPTH = 128
_FIRST_WEIGHT = 0.3
_DEPTH_BETWEEN_OFFERS = 2


@export
def load(k: Lookahead, variables: int, literals: Span[i32]) -> None:
    size = 2 * variables + 2
    k.values.resize(size)
    k.occurrences.resize(size)
    k.sums.resize(size)
    k.weights.resize(size)
    k.factors.resize(size)
    for lit in range(size):
        k.values[lit], k.weights[lit], k.factors[lit] = IS_FREE, _FIRST_WEIGHT, _FIRST_WEIGHT
    assign(k, TRUE)
    set_long_weights(k)
    for number in literals:
        k.clauses.push(internal(number))
    k.formula_size = len(k.clauses)


@export
def release_occurrences(k: Lookahead) -> None:
    for lists in k.occurrences:
        lists.singles.release()
        lists.pairs.release()
        lists.quads.release()
        lists.long.release()


@export
def begin(k: Lookahead, trail: Span[i32]) -> None:
    """Start anew, with these literals true."""
    undo(k, 1)
    k.clauses.truncate(k.formula_size)
    k.branches.clear()
    k.start = k.floor = k.index_uses = 0
    k.failed = k.offered = False
    for number in trail:
        k.failed |= k.values[internal(number)] == IS_FALSE
        if k.values[internal(number)] == IS_FREE:
            assign(k, internal(number))
    k.assumed = len(k.trail)


@export
def explore(k: Lookahead, ticks: int, cutoff: int) -> int:
    """Search for about this long. From depth `cutoff` on, every other level stops with CUBE.

    After CUBE, call `reject` if it is refuted; or go on, and it is split further.
    """
    limit = k.ticks + k.index_ticks + ticks
    while k.ticks + k.index_ticks < limit:
        if k.failed and not _flip_deepest(k):
            return UNSATISFIABLE
        beyond = len(k.branches) - cutoff
        due = beyond >= 0 and beyond % _DEPTH_BETWEEN_OFFERS == 0 and not k.offered
        if due or len(k.branches) >= MOST_DEPTH:
            k.offered = True
            return CUBE
        lit = expand(k)
        if lit == SATISFIED:
            return SATISFIABLE
        k.failed, k.offered = lit == REFUTED, False
        k.conflicts += k.failed
        if not k.failed:
            _branch(k, lit)
    return UNKNOWN


@export
def reject(k: Lookahead, depth: int) -> None:
    """The first `depth` decisions are refuted."""
    for index in range(max(depth, k.floor), len(k.branches)):
        k.branches[index].open = False
    k.failed = True


@export
def borrow(k: Lookahead, clause: Span[i32]) -> None:
    """For the proof: the clause by which CDCL has refuted the present cube."""
    start = len(k.proof)
    log_externals(k.proof, BORROW, clause.data, len(clause))
    hold(k, start, len(k.proof))


@export
def copy_path(k: Lookahead, decisions: Span[i32], still_open: Span[u8]) -> None:
    """For each branch: the side taken, and whether the other is yet to be searched."""
    for index in range(len(k.branches)):
        decisions[index] = external(k.branches[index].decision)
        still_open[index] = k.branches[index].open


@export
def copy_trail(k: Lookahead, literals: Span[i32]) -> None:
    for position in range(1, len(k.trail)):
        literals[position - 1] = external(k.trail[position])


@export
def look_once(k: Lookahead) -> int:
    """After `begin`: the external literal to branch on, or 0 if the node needs no branching."""
    lit = REFUTED if k.failed else expand(k)
    return external(lit) if lit > FALSE else NO_LITERAL


@inline
def _branch(k: Lookahead, lit: Lit) -> None:
    branch = k.branches.push_blank()
    branch.decision, branch.assigned, branch.open = lit, len(k.trail), True
    branch.start, branch.end, branch.held = k.start, len(k.clauses), len(k.held)
    assign(k, lit)


@jit
def _flip_deepest(k: Lookahead) -> bool:
    """Move to the other side of the deepest open branch, if there is one."""
    while len(k.branches) > k.floor and not k.branches.last().open:
        k.branches.pop()
    if len(k.branches) == k.floor:
        return False
    log_flip(k)
    branch = k.branches.last()
    branch.decision, branch.open = branch.decision ^ 1, False
    undo(k, branch.assigned)
    assign(k, branch.decision)
    k.clauses.truncate(branch.end)
    k.start, k.failed, k.offered = branch.start, False, False
    if len(k.branches) <= k.index_depth:
        k.index_uses = 0
    return True
