"""Offers short clauses to other solvers, in a buffer that Python drains."""

from qsat.kernel.state import State
from qsat.native import Pointer, jit, u32


@jit
def offer(s: State, literals: Pointer[u32], size: int) -> None:
    """A lemma over the user's variables follows from the user's formula. No other is offered."""
    if size > s.export_size:
        return
    for index in range(size):
        if not 0 < s.names[literals[index] >> 1] <= s.shared_variables:
            return
    for index in range(size):
        s.exported.push(s.external(literals[index]))
    s.exported.push(0)
    s.stats.exported += 1
