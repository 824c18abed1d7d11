"""Checks a DRAT proof against a formula."""

import itertools
import re
from collections.abc import Callable, Iterator

from qsat.errors import InputError
from qsat.formula import Formula
from qsat.formula.source import as_text, peek
from qsat.native import new
from qsat.proof import backward, forward, trace
from qsat.proof.checker import Checker
from qsat.proof.formats import HEAD_SIZE, refuse_other_formats, unread_format
from qsat.proof.lines import MALFORMED, MOST_VARIABLE
from qsat.proof.writing import drained

_STEPS_AT_A_TIME = 2000
_BYTES_AT_A_TIME = 2**20


class InvalidWitnessError(InputError):
    """A proof or a model can be read, and does not hold."""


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
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        """`lrat` needs `tracing`. `on_progress` is given the share that has been checked."""
        self._formula, self._name = formula, name
        self._checker = checker = new(Checker, forward.release_lists)
        checker.tracing = tracing
        forward.read_formula(checker, formula.variables, formula.literals)
        head, chunks = peek(chunks, HEAD_SIZE)
        refuse_other_formats(formula, name, head)
        self._binary = is_binary(head)
        try:
            self._read(chunks if self._binary else itertools.chain(as_text(chunks), [b"\n"]))
            self._check_backwards(on_progress)
        except InvalidWitnessError:
            if checker.witness_line:  # DRAT may repeat a literal too, so this is told only now.
                what = "a proof in DPR or DSR: the lemma repeats its pivot, which begins a witness"
                raise unread_format(self._at(checker.witness_line), what) from None
            raise
        self.lemmas, self.rat_lemmas = checker.needed_lemmas, checker.rat_lemmas

    def core(self) -> Formula:
        """The clauses of the formula that the proof needs."""
        needed = bytearray(self._formula.clause_count)
        trace.mark_core(self._checker, needed)
        clauses = itertools.compress(self._formula, needed)
        return Formula.from_clauses(clauses, self._formula.variables)

    def lrat(self) -> Iterator[bytes]:
        """Once only."""
        assert self._checker.tracing
        trace.begin_lrat(self._checker, self._formula.clause_count)
        more = True
        while more:
            more = trace.write_lrat(self._checker, _BYTES_AT_A_TIME)
            yield drained(self._checker.output)

    def _read(self, chunks: Iterator[bytes]) -> None:
        checker, unread, unfinished = self._checker, bytearray(), 0
        for chunk in chunks:  # To the end, since an archive's checksum stands there.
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
        if (read := forward.read_proof(self._checker, bytes(unread), self._binary)) == MALFORMED:
            cause = f"this is not a line of a DRAT proof with variables up to {MOST_VARIABLE:,}"
            raise InputError(self._at(self._checker.lines_read), cause)
        del unread[:read]
        return len(unread)

    def _check_backwards(self, on_progress: Callable[[float], None]) -> None:
        checker = self._checker
        backward.turn_back(checker)
        steps = checker.done
        while checker.done:
            if not backward.check_steps(checker, _STEPS_AT_A_TIME):
                place = self._at(backward.failed_line(checker))
                raise InvalidWitnessError(place, "this lemma is neither RUP nor RAT")
            on_progress(1 - checker.done / steps)

    def _at(self, line: int) -> str:
        return f"{self._name}, {'binary ' * self._binary}line {line}"
