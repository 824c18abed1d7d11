"""How clauses and watches lie in memory."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias

from qsat.native import Pointer, Struct, cast, inline, u8, u16, u32

Lit: TypeAlias = int
Ref: TypeAlias = int
"""Where a clause starts in the arena. It changes when garbage is collected."""

NO_CLAUSE = 0
TRUE, FALSE = 0, 1
"""The literals of variable 0. Neither occurs in a clause."""
NO_LITERAL = 0

HEADER_WORDS = 3
MAX_GLUE = 255
MAX_SEARCHED = 2**16 - 1
JUST_USED = 31
GIVEN, LEARNED, IMPORTED, OF_USE = range(4)
"""Where a clause is from. An imported one is OF_USE once it has taken part in a conflict."""


class Clause(Struct):
    """A header in the arena, followed by at least two literals. The first two are watched."""

    size: u32
    searched: u16  # Where the last search for a new watch ended.
    glue: u8  # Its decision levels, not counting the highest. 0 in a clause of the formula.
    used: u8  # JUST_USED when it took part in a conflict; one less after each reduction.
    redundant: bool  # Learned, and left out of simplification. Binary clauses never are.
    garbage: bool
    vivified: bool
    origin: u8

    @inline
    def is_learned(self) -> bool:
        """Whether it may be dropped. Whatever relies on it to remove a clause must promote it."""
        return self.redundant or self.glue != 0

    @inline
    def literals(self) -> Pointer[u32]:
        return _words_of(self).plus(HEADER_WORDS)

    @inline
    def __len__(self) -> int:
        return self.size

    @inline
    def __getitem__(self, index: int) -> Lit:
        assert 0 <= index < self.size
        return self.literals()[index]

    @inline
    def __setitem__(self, index: int, lit: Lit) -> None:
        assert 0 <= index < self.size
        self.literals()[index] = lit

    if TYPE_CHECKING:

        def __iter__(self) -> Iterator[Lit]: ...


class Watch(Struct):
    """A clause, and another of its literals: while that one is true, the clause is not visited.

    In a binary clause the blocker is all there is to know, so propagation never reads the arena.
    """

    tagged_blocker: u32
    ref: u32

    @inline
    def blocker(self) -> Lit:
        return self.tagged_blocker >> 1

    @inline
    def is_binary(self) -> bool:
        return self.tagged_blocker & 1 != 0

    @inline
    def set_blocker(self, blocker: Lit, binary: bool) -> None:
        self.tagged_blocker = blocker << 1 | binary


@cast
def as_clause(words: Pointer[u32]) -> Clause:
    raise NotImplementedError


@cast
def _words_of(clause: Clause) -> Pointer[u32]:
    raise NotImplementedError
