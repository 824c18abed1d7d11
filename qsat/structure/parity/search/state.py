"""All that the search knows. Literals are as in the kernel: 2 * variable, plus 1 if negative.

The first variables are the columns of the matrix. Variable 0 is true, and stands for the constant.
"""

from qsat.native import Pointer, Struct, Vector, i8, i32, inline, jit, u8, u32
from qsat.native.heap import Heap
from qsat.native.literals import external

NO_CLAUSE = 0
SIZE, GLUE, LITERALS = range(3)
"""The words of a clause."""


class Watch(Struct):
    blocker: u32
    ref: u32


class Variable(Struct):
    level: int
    reason: int  # A clause in `arena`, or if negative one in `reasons`.
    reasons_before: int  # The length of `reasons` when it was assigned.
    is_negative: bool  # When it last had a value.
    seen: bool


class State(Struct):
    arena: Vector[u32]
    given_words: int  # The learned clauses come after these.
    watches: Vector[Vector[Watch]]
    inconsistent: bool

    values: Vector[i8]  # By literal: 1, -1 or 0.
    variables: Vector[Variable]
    trail: Vector[u32]
    decisions: Vector[u32]  # Their positions on the trail.
    propagated: int
    heap: Heap
    score_increment: float
    learned: Vector[u32]

    ignores_matrix: bool
    words: int  # Of a row.
    matrix: Vector[int]
    basic: Vector[u32]  # By row: a variable that no other row has.
    unassigned: Vector[int]  # A bit for each column, as is the next.
    true: Vector[int]
    reasons: Vector[u32]  # The clauses that stand for rows, in the order of the trail.
    places: Vector[u8]  # Of the one bit in a word, by a hash of the word.

    log_room: int  # The literals that may still be logged for a proof. Negative once one is lost.
    used_reasons: Vector[i32]  # In a row and external, as is the next: those of the matrix.
    lemmas: Vector[i32]

    ticks: int
    conflicts: int
    matrix_conflicts: int  # Those in whose analysis a row of the matrix took part.

    @inline
    def clause(self, ref: int) -> Pointer[u32]:
        return self.arena.data.plus(ref) if ref > 0 else self.reasons.data.plus(-ref)

    @inline
    def assign(self, lit: int, reason: int) -> None:
        self.values[lit], self.values[lit ^ 1] = 1, -1
        variable = self.variables[lit >> 1]
        variable.level, variable.reason = len(self.decisions), reason
        variable.is_negative, variable.reasons_before = lit & 1 != 0, len(self.reasons)
        self.trail.push(lit)
        word, bit = lit >> 7, 1 << (lit >> 1 & 63)
        self.unassigned[word] &= ~bit
        self.true[word] = self.true[word] & ~bit if lit & 1 else self.true[word] | bit


@jit
def log_clause(s: State, log: Vector[i32], literals: Pointer[u32], size: int) -> None:
    s.log_room -= size + 1
    if s.log_room >= 0:
        for index in range(size):
            if literals[index] > 1:
                log.push(external(literals[index]))
        log.push(0)
