"""Tells a circuit from a formula by its content. Only a circuit has the readers imported."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from qsat.errors import InputError
from qsat.formula.source import as_text, peek

if TYPE_CHECKING:
    from qsat.circuit.netlist import Netlist

_HEAD_SIZE = 2**16
_BENCH_STATEMENT = rb"(?i)(in|out)put\s*\(|[^\s=]+\s*=\s*(\w+\s*\(|lut\s*0x|(vdd|gnd)\s)"


def circuit_or_text(name: str, chunks: Iterator[bytes]) -> "Netlist | Iterator[bytes]":
    head, chunks = peek(chunks)
    if head.startswith(b"aig2 "):
        raise InputError(name, "this is ABC's compact AIGER; use its write_aiger without -c")
    if not head.startswith(b"aig "):
        head, chunks = peek(as_text(chunks), _HEAD_SIZE)
    first = re.sub(rb"\A(?:\s|#.*)*", b"", head[:_HEAD_SIZE])[:1000]
    if head.split(maxsplit=1)[:1] in ([b"aag"], [b"aig"]):
        from qsat.circuit.aiger import read_aiger

        return read_aiger(name, b"".join(chunks))
    if b"(" in first and re.match(_BENCH_STATEMENT, first):
        from qsat.circuit.bench import read_bench

        return read_bench(name, b"".join(chunks))
    return chunks
