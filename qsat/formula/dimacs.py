"""Reads DIMACS CNF, and cube files (iCNF).

What has one sensible reading is read, with a warning; the rest is refused.
"""

import logging
import os
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from qsat.errors import InputError
from qsat.formula import limits
from qsat.formula.formula import Formula
from qsat.formula.scan import Scanner, scan
from qsat.formula.source import name_of, text_chunks
from qsat.native import new

log = logging.getLogger(__name__)

_LOOKAHEAD = 4096  # No header and no token is this long.
_END_MARKS = (b"%", b"\x1a")  # SATLIB's trailer, and the end-of-file byte of DOS.
_MAXSAT = "this is a weighted MaxSAT file (WCNF); qsat reads plain CNF"
_OTHER_FORMATS = {
    b"wcnf": _MAXSAT,
    b"knf": "this file has cardinality constraints (KNF); qsat reads plain CNF",
}
_OTHER_LINES = {
    rb"h": _MAXSAT,
    rb"[ae]": "this is a quantified formula (QDIMACS); qsat reads plain CNF",
    rb"x-?\d*": "XOR lines are not read; write the constraint as clauses",
}


def read_dimacs(path: str | os.PathLike[str], *, strict: bool = False) -> Formula:
    """Read a file, or standard input for `-`. With `strict`, warnings are errors."""
    return parse_dimacs(name_of(path), text_chunks(path), strict)


def parse_dimacs(name: str, chunks: Iterator[bytes], strict: bool) -> Formula:
    return _Reader(name, strict).read(chunks)


@dataclass(frozen=True)
class _Header:
    variables: int
    clauses: int
    line: int
    has_cubes: bool = False
    """Such a header has no counts."""


class _Reader:
    def __init__(self, name: str, strict: bool) -> None:
        self.name, self.strict = name, strict
        self.header: _Header | None = None
        self.literals = array("i")
        self.cube_marks = self.first_cube = self.first_cube_literal = 0
        self.scanner = new(Scanner)
        self.scanner.line = 1

    def read(self, chunks: Iterator[bytes]) -> Formula:
        chunks, rest = chain(chunks, [b"\n"]), b""
        for chunk in chunks:
            rest = self._read_text(rest + chunk)
            if rest.startswith(_END_MARKS):
                self._skip_trailer(chain([rest[1:]], chunks))
        self._close_last_clause()
        self._compare_with_header()
        variables = max(self.header.variables if self.header else 0, self.scanner.largest_variable)
        if not self.cube_marks:
            return Formula(variables, self.literals)
        self._check_cubes()
        cubes = Formula(variables, self.literals[self.first_cube_literal :])
        return Formula(variables, self.literals[: self.first_cube_literal], cubes)

    def _read_text(self, text: bytes) -> bytes:
        """Return the end of `text` that can only be read with what follows."""
        position = 0
        while True:
            position = scan(self.scanner, text, position)
            self.scanner.literals.drain_into(self.literals)
            if len(self.literals) > limits.MAX_LITERALS:
                raise self._error(f"more than the limit of {limits.MAX_LITERALS:,} literals")
            line, ended, _ = text[position : position + _LOOKAHEAD].partition(b"\n")
            if line.startswith(_END_MARKS) or (not ended and len(line) < _LOOKAHEAD):
                return text[position:]
            if self.header and self.header.has_cubes and re.match(rb"a(\s|$)", line):
                self._begin_cube()
                position += 1
                continue
            if not re.match(rb"[pP](\s|$)", line):
                raise self._bad_token(line.split()[0])
            self._read_header(line)
            position += len(line)

    def _read_header(self, line: bytes) -> None:
        if self.header:
            raise self._error(f"a second header; the first is on line {self.header.line}")
        if self.literals:
            raise self._error("the header comes after the first clause")
        words = line.lower().split()
        if words[1:] == [b"inccnf"]:
            self.header = _Header(0, 0, self.scanner.line, has_cubes=True)
            return
        if len(words) > 1 and words[1] in _OTHER_FORMATS:
            raise self._error(_OTHER_FORMATS[words[1]])
        counts = re.fullmatch(rb"p\s+cnf\s+(\d+)\s+(\d+)(\s+c(\s.*)?)?\s*", line.lower())
        if not counts:
            raise self._error(f"expected 'p cnf VARIABLES CLAUSES', found {_quoted(line.strip())}")
        self.header = _Header(int(counts[1]), int(counts[2]), self.scanner.line)
        if self.header.variables > limits.MAX_VARIABLES:
            raise self._error(
                f"{_quoted(counts[1])} variables are past the limit of {limits.MAX_VARIABLES:,}"
            )
        if self.header.clauses > limits.MAX_LITERALS:
            raise self._error(
                f"{_quoted(counts[2])} clauses are past the limit of "
                f"{limits.MAX_LITERALS:,} literals"
            )

    def _begin_cube(self) -> None:
        if not self.cube_marks:
            self.first_cube, self.first_cube_literal = self.scanner.clauses, len(self.literals)
        self._check_cubes()
        self.cube_marks += 1

    def _check_cubes(self) -> None:
        ended, line = self.scanner.clauses - self.first_cube, self.scanner.last_number_line
        if self.scanner.in_clause or ended < self.cube_marks:
            raise self._error("clauses and cubes end in 0, and this one does not", line)
        if ended > self.cube_marks:
            raise self._error("a clause after a cube; all clauses must come first", line)

    def _bad_token(self, token: bytes) -> InputError:
        if re.fullmatch(rb"[-+]?0*[1-9]\d*", token):
            return self._error(
                f"the literal {_quoted(token)} is past the limit of "
                f"{limits.MAX_VARIABLES:,} variables"
            )
        if self.scanner.last_number_line != self.scanner.line:
            for pattern, cause in _OTHER_LINES.items():
                if re.fullmatch(pattern, token):
                    return self._error(cause)
        expected = "a literal" if self.header or self.literals else "a DIMACS header or a literal"
        return self._error(f"expected {expected}, found {_quoted(token)}")

    def _skip_trailer(self, chunks: Iterator[bytes]) -> None:
        """Read to the end all the same, since an archive's checksum stands there."""
        with_text = sum(bool(chunk.strip(b"0 \t\r\n\x1a")) for chunk in chunks)
        if with_text:
            self._warn("the formula ends at this mark; the text after it is ignored")

    def _close_last_clause(self) -> None:
        if not self.scanner.in_clause:
            return
        line = self.scanner.last_number_line
        if (
            not self.header
            or self.header.has_cubes
            or self.header.clauses != self.scanner.clauses + 1
        ):
            cause = "clauses end in 0, and the last does not"
            raise self._error(f"{cause}: the zeros are missing, or the file is cut short", line)
        self._warn("the last clause does not end in 0; the file may be cut short", line)
        self.literals.append(0)
        self.scanner.clauses += 1

    def _compare_with_header(self) -> None:
        header, clauses, largest = self.header, self.scanner.clauses, self.scanner.largest_variable
        if header is None:
            if not clauses:
                raise InputError(self.name, "empty: no header and no clauses; did an export fail?")
            self._warn("there is no 'p cnf VARIABLES CLAUSES' header", 1)
            return
        if header.has_cubes:
            return
        if clauses != header.clauses:
            cause = f"the header says {header.clauses} clauses, but there are {clauses}"
            hint = "; the file may be cut short" if clauses < header.clauses else ""
            self._warn(cause + hint, header.line)
        if largest > header.variables:
            cause = f"the header says {header.variables} variables, but variable {largest} occurs"
            self._warn(cause, header.line)

    def _error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self.name, cause, line or self.scanner.line)

    def _warn(self, cause: str, line: int | None = None) -> None:
        if self.strict:
            raise self._error(cause, line)
        log.warning("%s", self._error(cause, line))


def _quoted(text: bytes) -> str:
    """Short, and with every character that is not plain ASCII made visible."""
    return ascii(text[:40].decode(errors="replace") + ("..." if len(text) > 40 else ""))
