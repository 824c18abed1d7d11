"""Checks a DRAT proof against a formula."""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from qsat.errors import InputError
from qsat.formula import Formula
from qsat.formula.source import as_text, peek
from qsat.native import new
from qsat.proof import backward, forward, lemmas, reading, trace
from qsat.proof.checker import Checker
from qsat.proof.formats import HEAD_SIZE, refuse_other_formats, unread_format
from qsat.proof.lines import MALFORMED, MOST_VARIABLE
from qsat.proof.writing import drained

_STEPS_AT_A_TIME = 2000
_BYTES_AT_A_TIME = 2**18
_SAMPLE_SHARE = 1 / 8
"""Once a proof fills so much of the room, its size tells whether all of it will fit."""


class InvalidWitnessError(InputError):
    """A proof or a model can be read, and does not hold."""


class Progress(NamedTuple):
    read: int
    """Bytes of the proof."""
    direction: str
    """Empty while it only reads."""
    share: float | None


def is_binary(head: bytes) -> bool:
    """Each line of a binary proof ends in a zero byte. UTF-16 text has more, in a pattern."""
    plain_text = re.fullmatch(rb"[-d\d\s]*(\nc.*)?", head, re.DOTALL)
    wide_text = re.match(rb"d\0[ \t]\0", head)
    deletes = head.startswith(b"d") and b"\0" in head and not plain_text and not wide_text
    return deletes or head.startswith(b"a")


class Refutation:
    """A proof that has been checked. Making one raises InputError unless it holds."""

    def __init__(
        self,
        formula: Formula,
        name: str,
        chunks: Iterator[bytes],
        *,
        tracing: bool = False,
        room: float = math.inf,
        size: int | None = None,
        show: Callable[[Progress], None] = lambda progress: None,
    ) -> None:
        """It is checked backwards if that takes at most `room` bytes, and else forwards.

        `size` is the proof's, if known. `core` needs a backward check, and `lrat` `tracing` too.
        """
        self._formula, self._name, self._show = formula, name, show
        self._room, self._size, self._bytes_read = room, size, 0
        self._checker = checker = new(Checker, reading.release_lists)
        checker.tracing, checker.forwards = tracing, not room
        reading.read_formula(checker, formula.variables, formula.literals)
        self._formula_bytes = reading.held_bytes(checker)
        head, chunks = peek(chunks, HEAD_SIZE)
        refuse_other_formats(formula, name, head)
        self._binary = is_binary(head)
        try:
            self._read(chunks if self._binary else itertools.chain(as_text(chunks), [b"\n"]))
            if not checker.forwards:
                self._check_backwards()
        except InvalidWitnessError:
            if checker.witness_line:  # DRAT may repeat a literal too, so this is told only now.
                what = "a proof in DPR or DSR: the lemma repeats its pivot, which begins a witness"
                raise unread_format(self._at(checker.witness_line), what) from None
            raise
        self.lemmas, self.rat_lemmas = checker.checked_lemmas, checker.rat_lemmas
        self.was_forwards = bool(checker.forwards)

    def core(self) -> Formula:
        """The clauses of the formula that the proof needs."""
        assert not self.was_forwards
        needed = bytearray(self._formula.clause_count)
        trace.mark_core(self._checker, needed)
        clauses = itertools.compress(self._formula, needed)
        return Formula.from_clauses(clauses, self._formula.variables)

    def lrat(self) -> Iterator[bytes]:
        """Once only."""
        assert self._checker.tracing and not self.was_forwards
        trace.begin_lrat(self._checker, self._formula.clause_count)
        more = True
        while more:
            more = trace.write_lrat(self._checker, _BYTES_AT_A_TIME)
            yield drained(self._checker.output)

    def _read(self, chunks: Iterator[bytes]) -> None:
        checker, unread, unfinished = self._checker, bytearray(), 0
        for chunk in _in_pieces(chunks):  # To the end, since an archive's checksum stands there.
            self._bytes_read += len(chunk)
            if not checker.complete:
                unread += chunk
            if len(unread) > 2 * unfinished:  # So even a very long line takes linear time.
                unfinished = self._read_whole_lines(unread)
        self._read_whole_lines(unread)
        if not checker.complete:
            cause = "the proof does not reach the empty clause; it may be cut short"
            raise InvalidWitnessError(self._name, cause)
        if not checker.conflict:
            cause = "the empty clause does not follow by unit propagation"
            raise InvalidWitnessError(self._at(checker.lines_read), cause)

    def _read_whole_lines(self, unread: bytearray) -> int:
        """Take them out of `unread`, and return how much is left."""
        if (read := reading.read_proof(self._checker, bytes(unread), self._binary)) == MALFORMED:
            cause = f"this is not a line of a DRAT proof with variables up to {MOST_VARIABLE:,}"
            raise InputError(self._at(self._checker.lines_read), cause)
        del unread[:read]
        if not self._checker.forwards and self._outgrows_room():
            forward.start_over(self._checker)
        if self._checker.forwards:
            self._check_forwards()
        else:
            self._show(Progress(self._bytes_read, "", None))
        return len(unread)

    def _outgrows_room(self) -> bool:
        held = reading.held_bytes(self._checker) - self._formula_bytes
        if self._size and held > _SAMPLE_SHARE * self._room:
            held = held * self._size // self._bytes_read
        return not self._checker.conflict and self._formula_bytes + held > self._room

    def _check_forwards(self) -> None:
        """All that has been read."""
        checker = self._checker
        share = min(self._bytes_read / self._size, 1) if self._size else None
        while checker.done < checker.steps.size:
            if not forward.check_next_steps(checker, _STEPS_AT_A_TIME):
                raise self._wrong_lemma("; a forward check skips none, needed or not")
            self._show(Progress(self._bytes_read, "forward", share))

    def _check_backwards(self) -> None:
        checker = self._checker
        backward.turn_back(checker)
        steps = checker.done
        while checker.done:
            if not backward.check_steps(checker, _STEPS_AT_A_TIME):
                raise self._wrong_lemma()
            self._show(Progress(self._bytes_read, "backward", 1 - checker.done / steps))

    def _wrong_lemma(self, remark: str = "") -> InvalidWitnessError:
        place = self._at(lemmas.failed_line(self._checker))
        return InvalidWitnessError(place, f"this lemma is neither RUP nor RAT{remark}")

    def _at(self, line: int) -> str:
        return f"{self._name}, {'binary ' * self._binary}line {line}"


def _in_pieces(chunks: Iterator[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        for start in range(0, len(chunk), _BYTES_AT_A_TIME):
            yield chunk[start : start + _BYTES_AT_A_TIME]
