"""Reads AIGER 1.9 (Biere, Heljanko and Wieringa 2011), ASCII or binary, apart from liveness."""

import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from qsat.circuit.netlist import TRUE, Gate, Latch, Netlist, Port
from qsat.errors import InputError

_MOST_UNUSED_INPUTS = 100_000
"""A binary file does not list its inputs, but it takes a byte to use one."""
_HIERARCHY_WITHOUT_BOXES = 24  # Bytes.


def read_aiger(name: str, content: bytes) -> Netlist:
    return _Reader(name, content).read()


def _wire(literal: int) -> int:
    """AIGER's 0 is false, and the signals come after TRUE."""
    if literal < 2:
        return TRUE if literal else -TRUE
    return -(literal // 2 + 1) if literal % 2 else literal // 2 + 1


def _repeated(names: Iterable[str]) -> set[str]:
    return {name for name, count in Counter(names).items() if count > 1}


class _Reader:
    def __init__(self, name: str, content: bytes) -> None:
        self._netlist, self._file, self._line = Netlist(name), io.BytesIO(content), 0
        self._content, self._line_start = content, 0
        self._binary, self._largest = content.lstrip().startswith(b"aig"), 0
        self._defined: dict[int, int] = {TRUE: 0}
        self._first_used: dict[int, int] = {}
        self._counts: dict[str, int] = {}  # By the letter that their symbols start with.
        self._names: dict[str, str] = {}  # By position, such as i0.

    def read(self) -> Netlist:
        header = self._numbers("a header: aag M I L O A", 5, 9, after=1)
        self._largest, inputs, latches, outputs, gates, bad, constraints, *rest = header + [0] * 4
        if any(rest):
            raise self._error("justice and fairness properties are not read")
        if inputs + latches + gates > self._largest:
            raise self._error("the header's counts are too large: I + L + A is more than M")
        if inputs > _MOST_UNUSED_INPUTS + len(self._content):
            raise self._error(f"the header's {inputs:,} inputs are too large a count for this file")
        self._counts = {"i": inputs, "l": latches, "o": outputs, "b": bad, "c": constraints}
        netlist = self._netlist
        for number in range(inputs):
            (literal,) = [2 * number + 2] if self._binary else self._numbers("an input", 1, 1)
            netlist.inputs.append(Port(f"i{number}", self._define(literal)))
        for number in range(latches):
            self._read_latch(number, 2 * (inputs + number + 1))
        netlist.outputs = [Port(f"o{n}", self._read_wire("an output")) for n in range(outputs)]
        netlist.bad_states = [Port(f"b{n}", self._read_wire("a bad state")) for n in range(bad)]
        netlist.constraints = [self._read_wire("a constraint") for _ in range(constraints)]
        for number in range(gates):
            self._read_gate(2 * (inputs + latches + number + 1))
        self._read_symbols()
        self._apply_names()
        for signal, line in self._first_used.items():
            if signal not in self._defined:
                raise self._error(f"the literal {2 * signal - 2} is not defined", line)
        netlist.sort_gates(
            lambda at, what: self._error(f"the literal {2 * at - 2} {what}", self._defined[at])
        )
        return netlist

    def _read_wire(self, what: str) -> int:
        return self._use(*self._numbers(what, 1, 1))

    def _read_latch(self, number: int, literal: int) -> None:
        if self._binary:
            following, *reset = self._numbers("a latch", 1, 2)
        else:
            literal, following, *reset = self._numbers("a latch", 2, 3)
        if reset not in ([], [0], [1], [literal]):
            raise self._error("a latch starts as 0, as 1, or as itself")
        initial = None if reset == [literal] else reset == [1]
        latch = Latch(f"l{number}", self._define(literal), self._use(following), initial)
        self._netlist.latches.append(latch)

    def _read_gate(self, literal: int) -> None:
        if self._binary:
            left = literal - self._difference()
            right = left - self._difference()
        else:
            literal, left, right = self._numbers("an AND gate", 3, 3)
        self._netlist.gates[self._define(literal)] = Gate(
            "and", [self._use(left), self._use(right)]
        )

    def _read_symbols(self) -> None:
        """Up to the comments."""
        while line := self._next_line():
            if symbol := re.fullmatch(rb"([ilobc])(\d{1,18})[ \t]+(.+)", line):
                name = symbol[3].decode(errors="backslashreplace")
                self._name(symbol[1].decode(), int(symbol[2]), name)
            elif line.startswith(b"c"):
                self._refuse_boxes()
                return
            else:
                raise self._error(f"expected a name, as in 'i0 reset': {line[:40]!r}")

    def _name(self, kind: str, number: int, name: str) -> None:
        written, counts = f"{kind}{number}", self._counts
        if kind == "o" and not counts["o"]:  # ABC's &w calls bad states and constraints outputs.
            kind, number = ("b", number) if number < counts["b"] else ("c", number - counts["b"])
        if number >= counts[kind]:
            raise self._error(f"there is no {written} to name")
        if (earlier := self._names.setdefault(f"{kind}{number}", name)) != name:
            raise self._error(f"{written} has the name {earlier!r} already")

    def _refuse_boxes(self) -> None:
        """ABC keeps sections in the comments: a letter, a size and so many bytes.

        Most are hints to its own commands. But with boxes, the gates are only part of the circuit.
        """
        at = self._content.index(b"c", self._line_start) + 1
        at += self._content.startswith(b"\n", at)
        while (kind := self._content[at : at + 1]).islower():
            start = at + 5
            at = start + int.from_bytes(self._content[at + 1 : start])
            if kind == b"h" and at <= len(self._content) and at - start > _HIERARCHY_WITHOUT_BOXES:
                cause = "this is XAIGER with boxes, whose logic is not read; write plain AIGER"
                raise InputError(self._netlist.name, cause)

    def _apply_names(self) -> None:
        netlist = self._netlist
        netlist.has_names = bool(self._names)
        netlist.inputs = [Port(self._names.get(at, at), wire) for at, wire in netlist.inputs]
        if twice := _repeated(port.name for port in netlist.inputs):
            raise InputError(netlist.name, f"two inputs have the same name, {min(twice)!r}")
        names = self._told_apart(netlist.results) | self._told_apart(netlist.latches)
        netlist.outputs = [Port(names[at], wire) for at, wire in netlist.outputs]
        netlist.bad_states = [Port(names[at], wire) for at, wire in netlist.bad_states]
        netlist.latches = [latch._replace(name=names[latch.name]) for latch in netlist.latches]

    def _told_apart(self, parts: Sequence[Port | Latch]) -> dict[str, str]:
        """The name for each position. One that several have gets the position too: `z#o1`."""
        names = {part.name: self._names.get(part.name, part.name) for part in parts}
        if shared := _repeated(names.values()):
            names = {at: f"{name}#{at}" if name in shared else name for at, name in names.items()}
        if twice := _repeated(names.values()):
            raise InputError(self._netlist.name, f"two signals have the same name, {min(twice)!r}")
        return names

    def _next_line(self) -> bytes:
        """Empty at the end."""
        for line in self._file:
            self._line, self._line_start = self._line + 1, self._file.tell() - len(line)
            if line.strip():
                return line.strip()
        return b""

    def _numbers(self, what: str, least: int, most: int, after: int = 0) -> list[int]:
        line = self._next_line()
        words = line.split()[after:]
        if not least <= len(words) <= most or not all(re.fullmatch(rb"\d{1,18}", w) for w in words):
            found = repr(line[:40].decode(errors="replace")) if line else "the end of the file"
            raise self._error(f"expected {what}, found {found}")
        return list(map(int, words))

    def _difference(self) -> int:
        number = 0
        for shift in range(0, 64, 7):
            if not (byte := self._file.read(1)):
                break
            number |= (byte[0] & 127) << shift
            if byte[0] < 128:
                return number
        raise self._error("the gates after this line are cut short, or damaged")

    def _define(self, literal: int) -> int:
        if literal < 2 or literal % 2 or self._use(literal) in self._defined:
            raise self._error(f"the literal {literal} is a constant, negated, or defined twice")
        self._defined[_wire(literal)] = self._line
        return _wire(literal)

    def _use(self, literal: int) -> int:
        if not 0 <= literal // 2 <= self._largest:
            raise self._error(f"the literal {literal} is outside the header's range")
        self._first_used.setdefault(abs(_wire(literal)), self._line)
        return _wire(literal)

    def _error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self._netlist.name, cause, line or self._line or 1)
