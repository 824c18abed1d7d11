"""All that the proof checker knows.

Backwards, it checks only the lemmas that the refutation needs. Clauses that are known to be needed
propagate first, which keeps the others out of it (Heule, Hunt and Wetzler 2013). Forwards, it
checks every lemma, and forgets what is deleted. New and lately used clauses then count as needed.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qsat.native import Pointer, Struct, Vector, cast, i8, inline, u8, u32
from qsat.native.table import Table
from qsat.proof.lines import Line

HEADER_WORDS = 5
NO_CLAUSE, FIRST_CLAUSE = 0, 1


class Clause(Struct):
    """In the arena, followed by its literals. The first two are watched."""

    size: u32
    pivot: u32  # Its first literal as it was written.
    twin: u32  # While reading: an earlier clause with the same hash. Afterwards: its LRAT id.
    searched: u32  # Where the last search for a new watch ended.
    present: bool
    needed: bool
    hinted: bool
    repeats: bool  # It was written with some literal twice.

    @inline
    def literals(self) -> Pointer[u32]:
        return _words_of(self).plus(HEADER_WORDS)

    @inline
    def __len__(self) -> int:
        return self.size

    @inline
    def words(self) -> int:
        """How far on in the arena the next one is."""
        return HEADER_WORDS + self.size

    @inline
    def __getitem__(self, index: int) -> int:
        assert 0 <= index < self.size
        return self.literals()[index]

    if TYPE_CHECKING:

        def __iter__(self) -> Iterator[int]: ...


class Watch(Struct):
    blocker: u32
    ref: u32


class Variable(Struct):
    reason: u32
    position: u32  # On the trail.
    name: u32  # In the formula and the LRAT proof.
    unit_id: u32  # In the LRAT proof.
    seen: bool
    needed: bool  # It is fixed, and the refutation uses that.


class Step(Struct):
    ref: u32
    line: u32  # Its number's low bits.
    deletion: bool


class Checker(Struct):
    arena: Vector[u32]
    steps: Vector[Step]  # The formula's clauses, and then the proof's lines.
    originals: int
    done: int  # So many steps have been applied.
    conflict: int
    forwards: bool  # Then `steps` has only the last lines that were read.
    garbage: int  # Forwards: the words of deleted clauses in the arena.

    # Reading.
    line: Line
    lines_read: int
    complete: bool  # The empty clause has been read.
    by_hash: Table
    witness_line: int  # The first whose lemma repeats its pivot, as DPR and DSR begin a witness.
    own_variables: int  # Up to here a variable's number is its name.
    other_variables: Table
    formula_variables: int
    last_name: int
    marks: Vector[u8]

    values: Vector[i8]  # This and the next three are by literal.
    needed_watches: Vector[Vector[Watch]]
    other_watches: Vector[Vector[Watch]]
    occurrences: Vector[Vector[u32]]  # Of RAT candidates, from the first such check on.
    variables: Vector[Variable]
    trail: Vector[u32]
    fixed: int  # The trail before this position holds without assumptions.
    analyzed: Vector[u32]

    # For LRAT: see trace.py.
    tracing: bool
    trace: Vector[int]
    next_id: int
    output: Vector[u8]
    written: Vector[u8]  # By literal: whether the formula or a lemma so far has it.
    true_id: int  # Of the unit of a variable that the LRAT proof adds for itself.

    checked_lemmas: int
    rat_lemmas: int

    @inline
    def clause(self, ref: int) -> Clause:
        assert 0 < ref < len(self.arena)
        return _as_clause(self.arena.data.plus(ref))

    @inline
    def watches(self, clause: Clause, lit: int) -> Vector[Watch]:
        return self.needed_watches[lit] if clause.needed else self.other_watches[lit]


@cast
def _as_clause(words: Pointer[u32]) -> Clause:
    raise NotImplementedError


@cast
def _words_of(clause: Clause) -> Pointer[u32]:
    raise NotImplementedError
