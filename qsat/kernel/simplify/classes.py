"""Classes of equal literals, as a union-find forest. The smallest stands for its class."""

from qsat.kernel.clause import FALSE, TRUE, Lit
from qsat.kernel.state import State
from qsat.native import Vector, inline, jit, u32


@jit
def start_classes(s: State) -> None:
    s.classes.reset(len(s.values))
    for lit in range(len(s.values)):
        s.classes[lit] = lit


@jit
def representative(parent: Vector[u32], lit: Lit) -> Lit:
    while parent[lit] != lit:
        parent[lit] = parent[parent[lit]]
        lit = parent[lit]
    return lit


@inline
def join(parent: Vector[u32], winner: Lit, loser: Lit) -> None:
    parent[loser], parent[loser ^ 1] = winner, winner ^ 1


@jit
def list_pair(literals: Vector[u32], first: Lit, second: Lit) -> bool:
    """List the clause of two literals, which may be constants or the same, unless it is true."""
    literals.clear()
    if first != FALSE:
        literals.push(first)
    if second != FALSE and second != first:
        literals.push(second)
    return first != TRUE and second != TRUE and first != second ^ 1
