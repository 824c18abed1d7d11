"""Logs lemmas and deletions in DRAT, text or binary, into a buffer that Python drains.

A *shared* proof is one solver's part of a cluster's. It is binary, and has a third kind of line:
the solver borrows a clause that another has logged.
"""

from qsat.kernel.clause import Clause
from qsat.kernel.state import State
from qsat.native import Pointer, Vector, i32, inline, jit, u8, u32
from qsat.native.literals import internal
from qsat.native.text import push_decimal, push_packed

NO_PROOF, TEXT_PROOF, BINARY_PROOF, SHARED_PROOF = 0, 1, 2, 3
ADD, DELETE, BORROW = b"adb"
_SPACE, _ZERO, _NEWLINE = b" 0\n"


@inline
def log_lemma(s: State, literals: Vector[u32]) -> None:
    """If the lemma holds by RAT only, its first literal is the pivot."""
    log_line(s, literals.data, len(literals), False)


@inline
def log_deletion(s: State, clause: Clause) -> None:
    log_line(s, clause.literals(), len(clause), True)


@inline
def log_line(s: State, literals: Pointer[u32], size: int, deletion: bool) -> None:
    if s.proof_format >= BINARY_PROOF:
        _write_binary(s, literals, size, deletion)
    elif s.proof_format == TEXT_PROOF:
        _write_text(s, literals, size, deletion)


@jit
def log_externals(proof: Vector[u8], kind: int, externals: Pointer[i32], size: int) -> None:
    """A line of a shared proof."""
    proof.push(kind)
    for index in range(size):
        push_packed(proof, internal(externals[index]))
    proof.push(0)


@jit
def _write_binary(s: State, literals: Pointer[u32], size: int, deletion: bool) -> None:
    s.proof.push(DELETE if deletion else ADD)
    for index in range(size):
        push_packed(s.proof, 2 * s.names[literals[index] >> 1] + (literals[index] & 1))
    s.proof.push(0)


@jit
def _write_text(s: State, literals: Pointer[u32], size: int, deletion: bool) -> None:
    if deletion:
        s.proof.push(DELETE)
        s.proof.push(_SPACE)
    for index in range(size):
        push_decimal(s.proof, s.external(literals[index]))
    s.proof.push(_ZERO)
    s.proof.push(_NEWLINE)
