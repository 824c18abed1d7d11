"""Logs what lookahead finds, as its part of a shared proof.

A lemma says that the open decisions exclude a literal. Decisions whose other side is refuted are
left out: an earlier lemma implies them. A lemma is held until the search leaves its subtree.
"""

from qsat.kernel.clause import NO_LITERAL, Lit
from qsat.kernel.drat import ADD, DELETE
from qsat.kernel.lookahead.residual import Lookahead
from qsat.native import inline, jit
from qsat.native.text import push_packed


@inline
def log_failed(k: Lookahead, lit: Lit, under: Lit) -> None:
    """Propagation refutes `lit` here, together with `under` if that is a literal."""
    if k.proving:
        start = _write(k, lit, under)
        hold(k, start, len(k.proof))


@inline
def log_flip(k: Lookahead) -> None:
    """The deepest branch is open, and the side that was searched is refuted."""
    if k.proving:
        start = _write(k, NO_LITERAL, NO_LITERAL)
        end = len(k.proof)
        _let_go(k, k.branches.last().held)
        hold(k, start, end)


@jit
def hold(k: Lookahead, start: int, end: int) -> None:
    """Note the line that will delete the clause of this line of the proof."""
    k.held.push(DELETE)
    for position in range(start + 1, end):
        k.held.push(k.proof[position])


@jit
def _let_go(k: Lookahead, kept: int) -> None:
    for position in range(kept, len(k.held)):
        k.proof.push(k.held[position])
    k.held.truncate(kept)


@jit
def _write(k: Lookahead, lit: Lit, under: Lit) -> int:
    """Return where the line starts."""
    start = len(k.proof)
    k.proof.push(ADD)
    if lit:
        push_packed(k.proof, lit ^ 1)
    if under:
        push_packed(k.proof, under ^ 1)
    for index in range(len(k.branches) - 1, -1, -1):
        if k.branches[index].open:
            push_packed(k.proof, k.branches[index].decision ^ 1)
    for position in range(1, k.assumed):
        push_packed(k.proof, k.trail[position] ^ 1)
    k.proof.push(0)
    return start
