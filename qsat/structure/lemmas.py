"""Binary DRAT with new variables, written from Python."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

Clause: TypeAlias = Sequence[int]

TOO_LONG = "skipped, since its DRAT proof would be too long"


class _Codes(dict[int, bytes]):
    def __missing__(self, lit: int) -> bytes:
        number, code = 2 * abs(lit) + (lit < 0), bytearray()
        while number > 127:
            code.append(number & 127 | 128)
            number >>= 7
        self[lit] = bytes([*code, number])
        return self[lit]


class Lemmas:
    def __init__(self, variables: int) -> None:
        self.variables = variables
        """The largest in use."""
        self._lines, self._codes = bytearray(), _Codes()

    def new_variable(self) -> int:
        self.variables += 1
        return self.variables

    def add(self, clauses: Iterable[Clause]) -> None:
        """If one holds by RAT only, its first literal is the pivot."""
        self._write(b"a%b\0", clauses)

    def delete(self, clauses: Iterable[Clause]) -> None:
        """Units stay, since checkers disagree on what it means to delete one."""
        self._write(b"d%b\0", (clause for clause in clauses if len(clause) > 1))

    def take(self) -> bytes:
        """The lines since the last call."""
        lines, self._lines = self._lines, bytearray()
        return bytes(lines)

    def _write(self, line: bytes, clauses: Iterable[Clause]) -> None:
        code = self._codes.__getitem__
        self._lines += b"".join([line % b"".join(map(code, clause)) for clause in clauses])
