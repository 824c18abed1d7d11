"""Reads the ISCAS `.bench` format: `INPUT(a)`, `OUTPUT(z)` and `z = AND(a, b)`, in any order.

With ABC's additions: `z = LUT 0x8 (a, b)`, the constants `vdd` and `gnd`, and more flip-flops.
"""

import re
from typing import Literal

from qsat.circuit.netlist import TRUE, Gate, Latch, Lut, Netlist, Port
from qsat.errors import InputError

_NAME = r"[^\s(),=#]++"
_PORT = re.compile(rf"(INPUT|OUTPUT)\s*\(\s*({_NAME})\s*\)", re.IGNORECASE)
_INPUTS = rf"\s*+(?:\(\s*+({_NAME}(?:\s*+,\s*+{_NAME})*+)?\s*+\))?"
_GATE = re.compile(rf"({_NAME})\s*=\s*(\w++){_INPUTS}")
_LUT = re.compile(rf"({_NAME})\s*=\s*LUT\s*0x([\da-f]++){_INPUTS}", re.IGNORECASE)
_MOST_LUT_INPUTS = 16

# Each gate as an AND or XOR: whether its inputs are inverted, and whether its output is.
_GATES: dict[str, tuple[Literal["and", "xor"], bool, bool]] = {
    "AND": ("and", False, False),
    "NAND": ("and", False, True),
    "OR": ("and", True, True),
    "NOR": ("and", True, False),
    "XOR": ("xor", False, False),
    "XNOR": ("xor", False, True),
    "NXOR": ("xor", False, True),
    "BUF": ("and", False, False),
    "BUFF": ("and", False, False),
    "NOT": ("and", False, True),
    "VDD": ("and", False, False),
    "GND": ("and", False, True),
}
_RESET_VALUES = {"DFF": False, "DFF0": False, "DFF1": True, "DFFRSE": False}
_ARITY = dict.fromkeys(["BUF", "BUFF", "NOT", *_RESET_VALUES], 1) | {"VDD": 0, "GND": 0}
_CONSTANTS = "vdd", "gnd"


def read_bench(name: str, text: bytes) -> Netlist:
    reader = _Reader(name)
    for reader.line, line in enumerate(text.decode(errors="backslashreplace").split("\n"), 1):
        if statement := line.partition("#")[0].strip().rstrip("\x1a"):
            reader.read(statement)
    return reader.finish()


class _Reader:
    def __init__(self, name: str) -> None:
        self.netlist, self.line = Netlist(name), 0
        self._signals: dict[str, int] = {}
        self._first_used: dict[str, int] = {}
        self._defined: dict[str, int] = {}
        self._grounded: dict[str, int] = {}  # The signals that must turn out to be constant 0.

    def read(self, statement: str) -> None:
        if port := _PORT.fullmatch(statement):
            if port[1].upper() == "INPUT":
                self.netlist.inputs.append(Port(port[2], self._define(port[2])))
            else:
                self.netlist.outputs.append(Port(port[2], self._signal(port[2])))
        elif lut := _LUT.fullmatch(statement):
            self._read_lut(lut[1], int(lut[2], 16), re.findall(_NAME, lut[3] or ""))
        elif gate := _GATE.fullmatch(statement):
            self._read_gate(gate[1], gate[2].upper(), re.findall(_NAME, gate[3] or ""))
        else:
            raise self._error(f"expected INPUT(a), OUTPUT(z) or z = GATE(a, b): {statement[:60]!a}")

    def finish(self) -> Netlist:
        for name, line in self._first_used.items():
            if name in self._defined:
                continue
            if name.lower() not in _CONSTANTS:
                raise self._error(f"the signal {name!r} is not defined", line)
            self._read_gate(name, name.upper(), [])
        for name, line in self._grounded.items():
            if self.netlist.gates.get(self._signals[name]) != Gate("and", [], inverted=True):
                cause = f"a DFFRSE is read only with its four controls at gnd, and {name!r} is not"
                raise self._error(cause, line)
        names = {signal: name for name, signal in self._signals.items()}
        self.netlist.sort_gates(
            lambda at, what: self._error(
                f"the signal {names[at]!r} {what}", self._defined[names[at]]
            )
        )
        return self.netlist

    def _read_gate(self, name: str, word: str, inputs: list[str]) -> None:
        if word not in _GATES and word not in _RESET_VALUES:
            known = f"{', '.join([*_GATES, *_RESET_VALUES])} and LUT 0xTABLE"
            raise self._error(f"{word[:40]} is not a gate; there are {known}")
        if word == "DFFRSE" and len(inputs) == 5:
            inputs, controls = inputs[:1], inputs[1:]
            for control in controls:
                self._signal(control)
                self._grounded.setdefault(control, self.line)
        if len(inputs) != _ARITY.get(word, len(inputs) or 1):
            raise self._error(f"{word} cannot have {len(inputs)} inputs")
        signal, wires = self._define(name), list(map(self._signal, inputs))
        if word in _RESET_VALUES:
            self.netlist.latches.append(Latch(name, signal, wires[0], _RESET_VALUES[word]))
        else:
            kind, inverts_inputs, inverted = _GATES[word]
            wires = [-wire for wire in wires] if inverts_inputs else wires
            self.netlist.gates[signal] = Gate(kind, wires, inverted)

    def _read_lut(self, name: str, table: int, inputs: list[str]) -> None:
        if len(inputs) > _MOST_LUT_INPUTS:
            raise self._error(f"a LUT has at most {_MOST_LUT_INPUTS} inputs")
        if table.bit_length() > 2 ** len(inputs):
            raise self._error(f"the table is too long for a LUT of {len(inputs)} inputs")
        signal = self._define(name)
        self.netlist.gates[signal] = Lut(table, list(map(self._signal, inputs)))

    def _signal(self, name: str) -> int:
        self._first_used.setdefault(name, self.line)
        return self._signals.setdefault(name, TRUE + 1 + len(self._signals))

    def _define(self, name: str) -> int:
        if name in self._defined:
            raise self._error(f"the signal {name!r} is defined on line {self._defined[name]} too")
        self._defined[name] = self.line
        return self._signal(name)

    def _error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self.netlist.name, cause, line or self.line)
