"""Offers learned clauses to other solvers."""

from qsat.kernel.state import State
from qsat.native import Pointer, jit, u32


@jit
def offer(s: State, literals: Pointer[u32], size: int, glue: int) -> None:
    """The clause is in the proof already."""
    if size > s.export_size:
        return
    s.exported.push(glue)
    for index in range(size):
        s.exported.push(s.external(literals[index]))
    s.exported.push(0)
    s.stats.exported += 1
