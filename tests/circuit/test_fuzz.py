"""Mutated circuits end in a clear error, or in a question whose answer simulation bears out."""

import pytest
from pysat.solvers import Minisat22

from qsat.circuit.questions import can_be_true, can_differ
from qsat.solving.problem import read_circuit
from tests.support import fuzz
from tests.support.lab import ROOT


def read(path):
    circuit = read_circuit(path)
    assert list(can_differ(circuit, circuit, False, 2).formula) == [[]]
    question = can_be_true(circuit, None, 2)
    assert len(set(question.inputs)) == len(question.inputs)
    with Minisat22() as solver:
        if all(solver.add_clause(c, no_return=False) for c in question.formula) and solver.solve():
            true = set(solver.get_model())
            question.confirmed([number in true for number in range(1, len(question.inputs) + 1)])


BENCH = fuzz.Target(
    read,
    [
        (ROOT / "examples/adder.bench").read_bytes(),
        b"INPUT(1)\nINPUT(2)\nOUTPUT(5)\nOUTPUT(2)\n3 = DFF(5)\n4 = nor(1, 3)\n5 = XNOR(4, 2, 1)\n",
        b"# by ABC\nINPUT(a[0])\nINPUT(b)\nOUTPUT(z)\nOUTPUT(one)\none = vdd\n"
        b"q = DFFRSE( n, gnd, gnd, gnd, gnd )\nr = DFF1(q)\nn = LUT 0x6 ( a[0], q )\n"
        b"z = LUT 0x936c ( a[0], b, q, r )\n",
        "z = NOT(a)\r\nINPUT(a)\r\nOUTPUT(z)\r\n".encode("utf-16"),
    ],
    [b"LUT 0x", b"f" * 70, b"gnd", b"vdd", b"DFF", b"AND", b"(", b")", b", b" * 7, b"=", b"#"],
)
AIGER = fuzz.Target(
    read,
    [
        b"aag 7 2 1 2 4\n2\n4\n6 8\n6\n7\n8 4 10\n10 13 15\n12 2 6\n14 3 7\ni0 x\no1 z\nc\nnote\n",
        b"aag 5 1 3 1 1 1 1\n2\n4 10 4\n6 4 1\n8 3 8\n10\n8\n7\n10 5 2\nl0 r\nl2 r\nb0 z\nc0 k\n",
        b"aig 3 2 0 1 1\n6\n\x01\x03i0 x\ni1 y\no0 z\ncn\0\0\0\2y\0\nby ABC\n",
        b"aig 70 66 2 0 2 2 1\n140 134\n3 1\n138\n141\n5\n\x02\x83\x01\x01\x05o0 p\no2 k\nc\n",
    ],
    [b"i0 x\n", b"o0 z\n", b"l1 r\n", b"b0 z\n", b"c", b"ch\0\0\0\x20", b" 1", b" 0", b"\x80"],
)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["BENCH", "AIGER"])
def test_mutated_circuits(tmp_path, target):
    fuzz.check(f"{__name__}:{target}", tmp_path, cases=3000)
