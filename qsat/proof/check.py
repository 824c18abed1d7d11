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
    return head[:1] in (b"a", b"d") and not plain_text and not wide_text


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
        head, chunks = peek(chunks)
        self._binary = is_binary(head)
        self._read(chunks if self._binary else itertools.chain(as_text(chunks), [b"\n"]))
        backward.turn_back(checker)
        steps = checker.done
        while checker.done:
            if not backward.check_steps(checker, _STEPS_AT_A_TIME):
                line = backward.failed_line(checker)
                raise self._error(InvalidWitnessError, "this lemma is neither RUP nor RAT", line)
            on_progress(1 - checker.done / steps)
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
        checker, rest = self._checker, b""
        for chunk in chunks:  # To the end, since an archive's checksum stands there.
            rest = b"" if checker.complete else rest + chunk
            if (read := forward.read_proof(checker, rest, self._binary)) == MALFORMED:
                cause = f"this is not a line of a DRAT proof with variables up to {MOST_VARIABLE:,}"
                raise self._error(InputError, cause, checker.lines_read)
            rest = rest[read:]
        if not checker.complete:
            cause = "the proof does not reach the empty clause; it may be cut short"
            raise InvalidWitnessError(self._name, cause)
        if not checker.conflict:
            cause = "the empty clause does not follow by unit propagation"
            raise self._error(InvalidWitnessError, cause, checker.lines_read)

    def _error(self, kind: type[InputError], cause: str, line: int) -> InputError:
        if self._binary:
            return kind(f"{self._name}, binary line {line}", cause)
        return kind(self._name, cause, line)
