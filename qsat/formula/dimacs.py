"""Reads DIMACS CNF, with XOR lines or without, and cube files (iCNF).

What has one sensible reading is read, with a warning; the rest is refused.
"""

import logging
import os
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from qsat.errors import InputError, StrictnessError
from qsat.formula import formats, limits
from qsat.formula.directives import MOST_BYTES, Directives
from qsat.formula.formula import Formula
from qsat.formula.scan import Scanner, scan
from qsat.formula.source import name_of, peek, quoted, text_chunks
from qsat.formula.xors import XorLines
from qsat.native import new

log = logging.getLogger(__name__)

_LOOKAHEAD = 4096  # No header and no token is this long.
_END_MARKS = (b"%", b"\x1a")  # SATLIB's trailer, and the end-of-file byte of DOS.
_COUNTS = re.compile(
    rb"(?:p\s+cnf|(?P<projected>p\s+pcnf))\s+(?P<variables>\d+)\s+(?P<clauses>\d+)"
    rb"(?(projected)(\s+\d{1,10})?)(?=\s*$|\s+c(\s|$))"
)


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
        self.directives, self.directive_lines = array("B"), array("q")
        self.xor_starts, self.xor_lines = array("q"), array("q")
        self.scanner = new(Scanner)
        self.scanner.line = 1

    def read(self, chunks: Iterator[bytes]) -> Formula:
        self.head, chunks = peek(chunks, formats.HEAD_SIZE)
        chunks, rest = chain(chunks, [b"\n"]), b""
        for chunk in chunks:
            rest = self._read_text(rest + chunk)
            if rest.startswith(_END_MARKS):
                self._skip_trailer(chain([rest[1:]], chunks))
        if not self.header:
            self._refuse_lookalike()
        self._close_last_clause()
        self._compare_with_header()
        variables = max(self.header.variables if self.header else 0, self.scanner.largest_variable)
        directives = Directives(self.name, self.directives.tobytes(), self.directive_lines)
        cubes, xors = self._take_cubes(variables), self._take_xors()
        try:
            total = xors.append_clauses(self.literals, variables) if xors else variables
        except ValueError as error:
            raise InputError(self.name, f"its XOR lines, as clauses, take {error}") from None
        return Formula(
            total,
            self.literals,
            cubes,
            directives=None if cubes else directives,
            auxiliary=total - variables,
            xors=xors,
        )

    def _take_cubes(self, variables: int) -> Formula | None:
        if not self.cube_marks:
            return None
        self._check_cubes()
        cubes = Formula(variables, self.literals[self.first_cube_literal :])
        del self.literals[self.first_cube_literal :]
        return cubes

    def _take_xors(self) -> XorLines | None:
        if not self.xor_starts:
            return None
        clauses, xors, end = array("i"), array("i"), 0
        for start, line in zip(self.xor_starts, self.xor_lines, strict=True):
            if start >= len(self.literals):
                raise self._error("an XOR line after a cube; all clauses must come first", line)
            if not self.literals[start]:
                raise self._error("an XOR line without literals has no agreed meaning", line)
            clauses += self.literals[end:start]
            end = self.literals.index(0, start) + 1
            xors += self.literals[start:end]
        self.literals = clauses + self.literals[end:]
        return XorLines(xors, self.xor_lines, self.literals.count(0))

    def _read_text(self, text: bytes) -> bytes:
        """Return the end of `text` that can only be read with what follows."""
        position = 0
        while True:
            position = scan(self.scanner, text, position)
            self._drain_scanner()
            line, ended, _ = text[position : position + _LOOKAHEAD].partition(b"\n")
            if line.startswith(_END_MARKS) or (not ended and len(line) < _LOOKAHEAD):
                return text[position:]
            if self.header and self.header.has_cubes and re.match(rb"a(\s|$)", line):
                self._begin_cube()
                position += 1
            elif re.match(rb"[pP](\s|$)", line):
                position += self._read_header(line)
            elif re.match(rb"(?i)vp(\s|$)", line) and not self.scanner.in_clause:
                self._begin_directive()
            else:
                raise self._bad_token(text, position)

    def _drain_scanner(self) -> None:
        scanner = self.scanner
        if scanner.xor_starts.size:
            starts = scanner.xor_starts.drain_into(array("q"))
            self.xor_starts.extend(len(self.literals) + start for start in starts)
            scanner.xor_lines.drain_into(self.xor_lines)
        scanner.literals.drain_into(self.literals)
        if len(self.literals) > limits.MAX_LITERALS:
            raise self._error(f"more than the limit of {limits.MAX_LITERALS:,} literals")
        if not scanner.directives.size:  # A cube file comes here for every line.
            return
        has_room = len(self.directives) <= MOST_BYTES
        scanner.directives.drain_into(self.directives if has_room else array("B"))
        scanner.directive_lines.drain_into(self.directive_lines if has_room else array("q"))

    def _begin_directive(self) -> None:
        """Have the scanner set aside the rest of the line."""
        self.scanner.in_comment = self.scanner.in_directive = True

    def _read_header(self, line: bytes) -> int:
        """Return how much of the line that takes."""
        if self.header:
            raise self._error(f"a second header; the first is on line {self.header.line}")
        if self.literals:
            raise self._error("the header comes after the first clause")
        if line.lower().split()[1:] == [b"inccnf"]:
            self.header = _Header(0, 0, self.scanner.line, has_cubes=True)
            return len(line)
        if not (counts := _COUNTS.match(line.lower())):
            self._refuse(formats.format_of(line) and formats.format_of(self.head))
            raise self._error(f"expected 'p cnf VARIABLES CLAUSES', found {quoted(line.strip())}")
        self.header = _Header(int(counts["variables"]), int(counts["clauses"]), self.scanner.line)
        if self.header.variables > limits.MAX_VARIABLES:
            raise self._error(
                f"{quoted(counts['variables'])} variables are past the limit of "
                f"{limits.MAX_VARIABLES:,}"
            )
        if self.header.clauses > limits.MAX_LITERALS:
            raise self._error(
                f"{quoted(counts['clauses'])} clauses are past the limit of "
                f"{limits.MAX_LITERALS:,} literals"
            )
        if not counts["projected"]:
            return counts.end()
        self._begin_directive()
        return 0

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

    def _bad_token(self, text: bytes, position: int) -> InputError:
        token = text[position : position + _LOOKAHEAD].split()[0]
        from_line = text[text.rfind(b"\n", 0, position) + 1 :]
        if not self.header and (
            other := formats.format_of(self.head) or formats.format_of(from_line)
        ):
            return self._error(f"expected a DIMACS header, but this is {other}")
        if re.fullmatch(rb"[xX]-?\d*", token) and self.scanner.last_number_line < self.scanner.line:
            return self._error("an XOR line begins here, but the line before does not end in 0")
        self._refuse(formats.extension_of_dimacs(from_line))
        if re.fullmatch(rb"[-+]?0*[1-9]\d*", token):
            return self._error(
                f"the literal {quoted(token)} is past the limit of "
                f"{limits.MAX_VARIABLES:,} variables"
            )
        expected = "a literal" if self.header or self.literals else "a DIMACS header or a literal"
        return self._error(f"expected {expected}, found {quoted(token)}")

    def _refuse(self, other_format: str | None) -> None:
        if other_format:
            raise self._error(f"this is {other_format}; qsat reads plain CNF")

    def _refuse_lookalike(self) -> None:
        """Another format too may be all numbers, or have only lines that begin with a `c`."""
        if not self.literals and (other := formats.format_of(self.head)):
            raise InputError(self.name, f"this is {other}; qsat reads plain CNF")
        ends_empty = self.literals[-2:].tolist() == [0, 0]
        if other := formats.lookalike(self.name, self.head[: formats.HEAD_SIZE], ends_empty):
            hint = "if it is a formula, begin it with 'p cnf VARIABLES CLAUSES'"
            raise InputError(self.name, f"this has no header, and looks like {other}; {hint}")

    def _skip_trailer(self, chunks: Iterator[bytes]) -> None:
        """Read to the end all the same, since an archive's checksum stands there."""
        if not self.header and not self.literals:
            self._refuse(formats.format_of(self.head))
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
        if header.clauses not in (clauses, clauses - len(self.xor_starts)):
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
            raise StrictnessError(self.name, cause, line or self.scanner.line)
        log.warning("%s", self._error(cause, line))
