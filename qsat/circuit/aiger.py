"""Reads AIGER 1.9 (Biere, Heljanko and Wieringa 2011), ASCII or binary, apart from liveness."""

import io
import re

from qsat.circuit.netlist import TRUE, Gate, Latch, Netlist, Port
from qsat.errors import InputError

_MOST_UNLISTED_INPUTS = 10_000_000


def read_aiger(name: str, content: bytes) -> Netlist:
    return _Reader(name, content).read()


def _wire(literal: int) -> int:
    """AIGER's 0 is false, and the signals come after TRUE."""
    if literal < 2:
        return TRUE if literal else -TRUE
    return -(literal // 2 + 1) if literal % 2 else literal // 2 + 1


class _Reader:
    def __init__(self, name: str, content: bytes) -> None:
        self._netlist, self._file, self._line = Netlist(name), io.BytesIO(content), 0
        self._binary, self._largest = content.lstrip().startswith(b"aig"), 0
        self._defined: dict[int, int] = {TRUE: 0}
        self._first_used: dict[int, int] = {}

    def read(self) -> Netlist:
        header = self._numbers("a header: aag M I L O A", 5, 9, after=1)
        self._largest, inputs, latches, outputs, gates, bad, constraints, *rest = header + [0] * 4
        if any(rest):
            raise self._error("justice and fairness properties are not read")
        if inputs + latches + gates > self._largest or inputs > _MOST_UNLISTED_INPUTS:
            raise self._error("the header's counts are too large")
        netlist = self._netlist
        for number in range(inputs):
            (literal,) = [2 * number + 2] if self._binary else self._numbers("an input", 1, 1)
            netlist.inputs.append(Port(f"i{number}", self._define(literal)))
        for number in range(latches):
            self._read_latch(number, 2 * (inputs + number + 1))
        for name in (
            f"{kind}{n}" for kind, count in (("o", outputs), ("b", bad)) for n in range(count)
        ):
            netlist.outputs.append(Port(name, self._use(*self._numbers("an output", 1, 1))))
        for _ in range(constraints):
            netlist.constraints.append(self._use(*self._numbers("a constraint", 1, 1)))
        for number in range(gates):
            self._read_gate(2 * (inputs + latches + number + 1))
        self._read_names(outputs)
        for signal, line in self._first_used.items():
            if signal not in self._defined:
                raise self._error(f"the literal {2 * signal - 2} is not defined", line)
        netlist.sort_gates(
            lambda at, what: self._error(f"the literal {2 * at - 2} {what}", self._defined[at])
        )
        return netlist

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

    def _read_names(self, outputs: int) -> None:
        netlist = self._netlist
        while line := self._next_line():
            if not (symbol := re.fullmatch(rb"([ilobc])(\d{1,18}) +(.+)", line)):
                if line.startswith(b"c"):
                    break
                raise self._error(f"expected a name, as in 'i0 reset': {line[:40]!r}")
            name, at = symbol[3].decode(errors="backslashreplace"), int(symbol[2])
            at += outputs if symbol[1] == b"b" else 0
            try:
                if symbol[1] == b"l":
                    netlist.latches[at] = netlist.latches[at]._replace(name=name)
                elif symbol[1] != b"c":
                    ports = netlist.inputs if symbol[1] == b"i" else netlist.outputs
                    ports[at] = Port(name, ports[at].wire)
            except IndexError:
                raise self._error(
                    f"there is no {(symbol[1] + symbol[2]).decode()} to name"
                ) from None
        if len({port.name for port in netlist.inputs}) < len(netlist.inputs):
            raise InputError(netlist.name, "two inputs have the same name")

    def _next_line(self) -> bytes:
        """Empty at the end."""
        for line in self._file:
            self._line += 1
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
