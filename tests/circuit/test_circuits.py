"""Reading circuits, and answering questions about them, against a simulator of the test's own."""

import itertools
from random import Random

import pytest

import qsat
from qsat.circuit.dag import Dag, Gates
from qsat.circuit.questions import can_differ
from qsat.cluster.protocol.options import JobOptions
from qsat.errors import InputError, WrongAnswerError
from qsat.solving.problem import Problem, read_circuit, read_problem
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.simulated import SimulatedCluster

ROUTES = [{}, {"engine": "circuit"}, {"engine": "circuit", "decide": "justify"}]
MEANING = {
    "AND": all,
    "NAND": lambda bits: not all(bits),
    "OR": any,
    "NOR": lambda bits: not any(bits),
    "XOR": lambda bits: sum(bits) % 2 == 1,
    "XNOR": lambda bits: sum(bits) % 2 == 0,
    "NOT": lambda bits: not bits[0],
    "BUF": all,
    "BUFF": all,
}


class RandomCircuit:
    def __init__(self, rng, inputs, gates, latches=0):
        self.inputs = [f"in[{n}]" for n in range(inputs)]
        states = [f"q{n}" for n in range(latches)]
        signals, self.gates = self.inputs + states, {}
        for number in range(gates):
            kind = rng.choice(list(MEANING))
            arity = 1 if kind in ("NOT", "BUF", "BUFF") else rng.choice((1, 2, 2, 2, 3))
            self.gates[str(number)] = kind, rng.choices(signals, k=arity)
            signals.append(str(number))
        self.gates["z"] = "AND", rng.choices(signals[-gates:], k=rng.randint(2, 4))
        self.latches = {state: rng.choice(signals) for state in states}

    def text(self, rng):
        lines = [f"{name} = DFF({source})" for name, source in self.latches.items()]
        for name, (kind, inputs) in self.gates.items():
            lines.append(f"{name}= {rng.choice((kind, kind.lower()))}( {' ,'.join(inputs)}) # gate")
        lines += ["OUTPUT(z)", *(f"input({name})" for name in self.inputs)]
        return "\n".join(rng.sample(lines, len(lines)))

    def outputs(self, rows):
        values = dict.fromkeys(self.latches, False)
        for row in rows:
            values.update(zip(self.inputs, row, strict=True))
            for name, (kind, inputs) in self.gates.items():
                values[name] = MEANING[kind]([values[source] for source in inputs])
            yield values["z"]
            values = {name: values[source] for name, source in self.latches.items()}

    def every_run(self, cycles):
        rows = list(itertools.product((False, True), repeat=len(self.inputs)))
        return itertools.product(rows, repeat=cycles)


@pytest.mark.parametrize("route", ROUTES, ids=str)
def test_answers_agree_with_trying_every_input(write, route):
    for seed in range(ROUNDS):
        rng, cycles = Random(seed), seed % 4
        circuit = RandomCircuit(
            rng, 2 if cycles else 6, rng.randint(3, 30), latches=2 * bool(cycles)
        )
        result = qsat.solve(write(circuit.text(rng)), unroll=cycles or None, **route)
        possible = any(any(circuit.outputs(run)) for run in circuit.every_run(cycles or 1))
        assert result.status == ("sat" if possible else "unsat"), seed
        if possible:
            ends = [f"@{cycle}" for cycle in range(cycles)] or [""]
            assert any(
                circuit.outputs([result.inputs[n + e] for n in circuit.inputs] for e in ends)
            )


def test_two_circuits_differ_exactly_when_some_input_shows_it(write):
    for seed in range(ROUNDS // 2):
        one, other = (RandomCircuit(Random(seed), 3, 12, latches=seed % 2) for _ in range(2))
        rng, cycles = Random(-seed), 2 if seed % 2 else None
        name = str(rng.randrange(12))
        other.gates[name] = rng.choice(("OR", "XOR")), other.gates[name][1]
        a, b = (read_circuit(write(circuit.text(rng))) for circuit in (one, other))
        differ = any([*one.outputs(r)] != [*other.outputs(r)] for r in one.every_run(cycles or 1))
        assert (
            qsat.solve(Problem.asking(can_differ(a, b, False, cycles))).status == "sat"
        ) == differ


def multiplier_miter(bits, faulty):
    """Does a times b differ from b times a?"""
    dag = Dag()
    a, b = ([dag.input() for _ in range(bits)] for _ in range(2))

    def product(x, y):
        total = [-1] * bits
        for shift, factor in enumerate(y):
            carry = -1
            for place in range(shift, bits):
                added = dag.both(factor, x[place - shift])
                half = dag.differ(total[place], added)
                both, total[place] = dag.both(total[place], added), dag.differ(half, carry)
                carry = dag.either(both, dag.both(half, carry))
        return total

    last = dag.differ(product(a, b)[-1], product(b, a)[-1])
    return dag.asking(dag.differ(last, dag.gate("and", a + b)) if faulty else last).formula()


@pytest.mark.parametrize("decide", ["vsids", "justify"])
@pytest.mark.parametrize("faulty", [False, True])
def test_the_circuit_engine_learns_and_forgets_and_divides_on_a_cluster(decide, faulty):
    expected = "sat" if faulty else "unsat"
    result = qsat.solve(multiplier_miter(8, faulty), engine="circuit", decide=decide)
    assert result.status == expected
    assert faulty or result.stats["conflicts"] > 5000
    for seed in range(ROUNDS // 150):
        own = {"strategy": "split", "split_after": 0, "slice_conflicts": 9, "microsolve": 2}
        options = JobOptions.given(engine="circuit", decide=decide, **own)
        simulated = SimulatedCluster(multiplier_miter(5, faulty), options)
        list(simulated.run_through_faults(Random(seed)))
        assert simulated.job.state == expected
        assert faulty or simulated.job.splits


def test_equal_gates_are_one_node_and_what_is_not_reached_is_dropped(write):
    ports = "INPUT(a)\nINPUT(b)\nOUTPUT(z)\n"
    text = f"{ports}x=AND(a,b)\ny=NOR(nb,na)\nna=NOT(a)\nnb=NOT(b)\nw=XOR(a,b)\n"
    assert read_problem(write(f"{text}z=OR(x,y)")).formula.variables == 3
    assert list(read_problem(write(f"{text}z=XOR(x,y)")).formula) == [[]]


def test_only_the_formula_of_a_dag_is_taken_for_one():
    for seed in range(ROUNDS):
        rng = Random(seed)
        clauses = list(formula := multiplier_miter(3, faulty=True))
        assert Gates.of(formula).formula() == formula
        clause = rng.choice(clauses[:-1])
        clause[rng.randrange(len(clause))] *= -1
        assert Gates.of(type(formula).from_clauses(clauses)) is None
        odd = type(formula).from_clauses(formulas.untidy(rng, 5))
        assert (dag := Gates.of(odd)) is None or dag.formula() == odd


def test_a_lut_is_its_table(write):
    for seed in range(ROUNDS // 2):
        rng = Random(seed)
        names = "abcde"[: rng.randint(0, 5)]
        table = rng.getrandbits(2 ** len(names))
        lines = [f"z = LUT {table:#x} ( {', '.join(names)} )", *(f"INPUT({x})" for x in names)]
        rows = [row for row in range(2 ** len(names)) if table >> row & 1]
        lut = read_circuit(write("\n".join([*lines, "OUTPUT(z)"])))
        lines = [*lines[1:], *(f"{x}0 = NOT({x})\n{x}1 = BUF({x})" for x in names), "OUTPUT(z)"]
        for row in rows:
            wires = (f", {name}{row >> place & 1}" for place, name in enumerate(names))
            lines.append(f"row{row} = AND(vdd{''.join(wires)})")
        lines.append(f"z = OR(gnd{''.join(f', row{row}' for row in rows)})")
        question = can_differ(lut, read_circuit(write("\n".join(lines))), False, None)
        assert qsat.solve(question.formula).status == "unsat", seed


@pytest.mark.parametrize(
    ("gates", "status"),
    [
        ("z = vdd", "sat"),
        ("z = AND(a, gnd)", "unsat"),
        ("z = NOT(vdd)\nvdd = BUF(a)", "sat"),
        ("z = DFF1(a)", "sat"),
        ("z = DFF0(a)", "unsat"),
        ("z = DFFRSE( a, gnd, gnd, gnd, gnd )", "unsat"),
    ],
)
def test_abcs_constants_and_flip_flops(write, gates, status):
    assert qsat.solve(write(f"{gates}\nINPUT(a)\nOUTPUT(z)"), unroll=1).status == status


def test_a_deep_circuit_needs_no_recursion(write):
    gates = (f"g{n} = XOR(g{n + 1}, {'ab'[n % 2]})" for n in range(30_001))
    path = write("\n".join(["INPUT(a)", "INPUT(b)", "INPUT(g30001)", "OUTPUT(g0)", *gates]))
    for route in ROUTES:
        inputs = qsat.solve(path, **route).inputs
        assert inputs["a"] != inputs["g30001"]


def test_inputs_that_the_circuit_does_not_bear_out_are_withheld(write):
    with pytest.raises(WrongAnswerError):
        read_problem(write("INPUT(a)\nOUTPUT(a)")).question.confirmed([False])


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        ("aag 3 2 0 1 1\n2\n4\n6\n6 2 5\ni0 x\ni1 y z\nc\nnote\n", {}, {"x": True, "y z": False}),
        (b"aig 3 2 0 1 1\n6\n\x01\x03i0 x\n", {}, {"x": True, "i1": False}),
        ("aag 1 0 1 0 0 1\n2 3\n2\n", {"unroll": 1}, None),
        ("aag 1 0 1 0 0 1\n2 3\n2\n", {"unroll": 2}, {}),
        ("aag 1 0 1 1 0\n2 0 1\n2\n", {"unroll": 1}, {}),
        ("aag 1 0 1 1 0\n2 0 2\n2\nl0 r\n", {"unroll": 1}, {"r@start": True}),
        ("aag 2 1 1 0 0 1 1\n2\n4 2\n4\n3\n", {"unroll": 3}, None),
        ("aag 1 1 0 2 0\n2\n2\n3\n", {"output": "o1"}, {"i0": False}),
        ("aag 1 1 0 1 0 1\n2\n2\n0\n", {}, None),
        ("aag 1 1 0 1 0 1\n2\n2\n0\n", {"output": "o0"}, {"i0": True}),
        ("aag 1 1 0 1 0 1\n2\n2\n3\nb0 bad\n", {"output": "bad"}, {"i0": False}),
        ("aag 1 1 0 0 0 1 1\n2\n1\n3\no0 p\no1 k\n", {"output": "p"}, {"i0": False}),
        ("aag 1 1 0 2 0\n2\n2\n3\no0 z\no1 z\n", {"output": "z#o1"}, {"i0": False}),
        (
            "aag 3 0 2 1 1\n2 2 2\n4 4 4\n6\n6 2 5\nl0 r\nl1 r\n",
            {"unroll": 1},
            {"r#l0@start": True, "r#l1@start": False},
        ),
    ],
)
def test_aiger(write, content, flags, expected):
    assert qsat.solve(write(content), **flags).inputs == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "INPUT(a)\nOUTPUT(z)\nz=AND(a,y)\ny=NOT(z)\n",
            "line 3: the signal 'z' is in a cycle of 2",
        ),
        ("INPUT(a)\nOUTPUT(z)\n\nz = AND(a, b)\n", "line 4: the signal 'b' is not defined"),
        ("INPUT(a)\na = NOT(a)\n", "line 2: the signal 'a' is defined on line 1 too"),
        ("INPUT(a)\nz = MUX(a)\n", "line 2: MUX is not a gate"),
        ("INPUT(a)\nz = NOT(a, a)\n", "line 2: NOT cannot have 2 inputs"),
        ("INPUT(a)\nz = AND(a,\n", "line 2: expected INPUT"),
        ("INPUT(a)\nOUTPUT(z)\nz = DFF(a)\n", "--unroll K"),
        ("aag 2 1 0 1 1\n2\n4\n4 4 2\n", "line 4: the literal 4 is in a cycle of 1 gate$"),
        ("aag 2 1 0 1 0\n2\n4\n", "line 3: the literal 4 is not defined"),
        ("aag 2 1 0 1 1\n2\n4\n", "expected an AND gate, found the end"),
        ("aag 1 1 0 1 0\n2\n9\n", "line 3: the literal 9 is outside"),
        ("aag 1 1 0 0 0\n2\ni3 x\n", "there is no i3"),
        ("aag 1 1 0 0 0 0 0 1\n", "justice"),
        ("aag 0 0 0 0 0\n", "it has no outputs"),
        ("aag 1 1 0 0 0 0 1\n2\n2\n", "it has no outputs"),
        ("INPUT(a)\nz = NOT(a)\n", "it has no outputs"),
        ("aag 1 1 0 1 0 1\n2\n2\n2\no1 z\n", "line 5: there is no o1"),
        ("aag 1 1 0 1 0\n2\n2\nc0 k\n", "line 4: there is no c0"),
        ("aag 1 1 0 1 0\n2\n2\ni0 a\ni0 b\n", "line 5: i0 has the name 'a' already"),
        ("aag 2 2 0 1 0\n2\n4\n2\ni1 i0\n", "two inputs have the same name, 'i0'"),
        ("INPUT(a)\nz = LUT 0x8 (a)\n", "line 2: the table is too long"),
        (f"INPUT(a)\nz = LUT 0x8 (a{',a' * 99})\n", "line 2: a LUT has at most 16"),
        ("INPUT(a)\nz = DFFRSE(a, gnd, a, gnd, gnd)\n", "line 2: a DFFRSE is read only"),
        ("INPUT(gnd)\nz = DFFRSE(z, gnd, gnd, gnd, gnd)\n", "and 'gnd' is not"),
        (b"aig2 1 1 0 1 0\n\x02", "ABC's compact AIGER"),
        (b"aig 1 1 0 1 0\n2\ncn\0\0\0\1\0h\0\0\0\x28" + bytes(40), "XAIGER with boxes"),
        (b"aig 9000000 9000000 0 1 0\n2\n", "9,000,000 inputs are too large"),
        ("aag one\n", "line 1: expected a header"),
        (b"aig 3 2 0 1 1\n6\n\x81", "cut short"),
        (b"aig 3 2 0 1 1\n6\n\x7f\x01", "outside"),
        (b"aig 99999999999 99999999999 0 0 0\n", "too large"),
    ],
)
def test_a_bad_circuit_is_a_named_error(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_problem(write(content))
