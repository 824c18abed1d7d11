"""The compiled code that the engines besides CDCL share."""

from qsat.native import Pointer, SharedFlag, Span, Struct, Vector, i32, inline, jit, u8, u32
from qsat.native.literals import internal

UNKNOWN, SATISFIABLE, UNSATISFIABLE, GIVEN_UP = 0, 10, 20, 30


class Work(Struct):
    """How much an engine has done, and how much it may."""

    conflicts: int
    decisions: int
    ticks: int
    tick_limit: int
    conflict_limit: int
    interrupted: SharedFlag

    @inline
    def goes_on(self) -> bool:
        within = self.ticks < self.tick_limit and self.conflicts < self.conflict_limit
        return within and not self.interrupted


class Clauses(Struct):
    """Without tautologies and repeated literals, and with each literal's occurrences."""

    literals: Vector[u32]
    starts: Vector[u32]
    occurrences: Vector[Vector[u32]]
    marks: Vector[u8]

    @inline
    def count(self) -> int:
        return len(self.starts) - 1

    @inline
    def size(self, clause: int) -> int:
        return self.starts[clause + 1] - self.starts[clause]

    @inline
    def of(self, clause: int) -> Pointer[u32]:
        return self.literals.data.plus(self.starts[clause])

    @jit
    def load(self, variables: int, externals: Span[i32]) -> None:
        self.occurrences.resize(2 * variables + 2)
        self.marks.resize(2 * variables + 2)
        self.starts.push(0)
        for number in externals:
            if not number:
                self._end_clause()
            elif not self.marks[internal(number)]:
                self.marks[internal(number)] = 1
                self.literals.push(internal(number))

    @jit
    def _end_clause(self) -> None:
        start, tautology = self.starts.last(), False
        for position in range(start, len(self.literals)):
            tautology |= self.marks[self.literals[position] ^ 1] != 0
        for position in range(start, len(self.literals)):
            self.marks[self.literals[position]] = 0
            if not tautology:
                self.occurrences[self.literals[position]].push(self.count())
        if tautology:
            self.literals.truncate(start)
        else:
            self.starts.push(len(self.literals))
