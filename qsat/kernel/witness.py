"""Keeps removed clauses, so that a model of the rest can be extended (Järvisalo and Biere 2010)."""

from qsat.kernel.clause import Lit
from qsat.kernel.state import State
from qsat.native import Pointer, jit, u32


@jit
def keep_with_witness(s: State, witness: Lit, literals: Pointer[u32], size: int) -> None:
    """Should this clause be false in a model, making `witness` true mends it."""
    s.witnesses.push(s.external(witness))
    for index in range(size):
        if literals[index] != witness:
            s.witnesses.push(s.external(literals[index]))
    s.witnesses.push(0)
