"""Logs lemmas and deletions in DRAT, text or binary, into a buffer that Python drains."""

from qsat.kernel.clause import Clause
from qsat.kernel.state import State
from qsat.native import Pointer, Vector, inline, jit, u32

NO_PROOF, TEXT_PROOF, BINARY_PROOF = 0, 1, 2
_ADD, _DELETE, _SPACE, _MINUS, _ZERO, _NEWLINE = b"ad -0\n"


@inline
def log_lemma(s: State, literals: Vector[u32]) -> None:
    """If the lemma holds by RAT only, its first literal is the pivot."""
    log_line(s, literals.data, len(literals), False)


@inline
def log_deletion(s: State, clause: Clause) -> None:
    log_line(s, clause.literals(), len(clause), True)


@inline
def log_line(s: State, literals: Pointer[u32], size: int, deletion: bool) -> None:
    if s.proof_format == BINARY_PROOF:
        _write_binary(s, literals, size, deletion)
    elif s.proof_format == TEXT_PROOF:
        _write_text(s, literals, size, deletion)


@jit
def _write_binary(s: State, literals: Pointer[u32], size: int, deletion: bool) -> None:
    s.proof.push(_DELETE if deletion else _ADD)
    for index in range(size):
        code = 2 * s.names[literals[index] >> 1] + (literals[index] & 1)
        while code > 127:
            s.proof.push(code & 127 | 128)
            code >>= 7
        s.proof.push(code)
    s.proof.push(0)


@jit
def _write_text(s: State, literals: Pointer[u32], size: int, deletion: bool) -> None:
    if deletion:
        s.proof.push(_DELETE)
        s.proof.push(_SPACE)
    for index in range(size):
        if literals[index] & 1:
            s.proof.push(_MINUS)
        variable, place = s.names[literals[index] >> 1], 1
        while 10 * place <= variable:
            place *= 10
        while place:
            s.proof.push(_ZERO + variable // place % 10)
            place //= 10
        s.proof.push(_SPACE)
    s.proof.push(_ZERO)
    s.proof.push(_NEWLINE)
