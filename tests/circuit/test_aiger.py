"""Bad states, constraints and reset values, against trying every run, and against ABC."""

import itertools
import shutil
import subprocess
from collections import Counter
from random import Random

import pytest

import qsat
from qsat.circuit.questions import can_differ
from qsat.errors import QsatError
from qsat.solving.problem import Problem, read_circuit
from tests.support.formulas import ROUNDS

INPUTS, LATCHES, GATES, CYCLES = 2, 2, 6, 3
FIRST_GATE = 1 + INPUTS + LATCHES
UNINITIALISED = "aag 1 0 1 1 0\n2 2 2\n2\nl0 r\no0 z\n"


class RandomAiger:
    def __init__(self, rng):
        def literals(count):
            return [rng.randrange(2, 2 * (FIRST_GATE + GATES)) for _ in range(count)]

        self.gates = [
            sorted(rng.sample(range(2, 2 * (FIRST_GATE + n)), 2), reverse=True)
            for n in range(GATES)
        ]
        self.nexts, self.resets = literals(LATCHES), rng.choices((0, 0, 1, None), k=LATCHES)
        self.outputs, self.bad = literals(1), literals(rng.randint(0, 2))
        self.constraints = literals(rng.randint(0, 2))

    def content(self, binary):
        sections = self.outputs, self.bad, self.constraints
        counts = FIRST_GATE + GATES - 1, INPUTS, LATCHES, 1, GATES, *map(len, sections[1:])
        lines = [["aig" if binary else "aag", *counts]]
        lines += [[2 * n + 2] for n in range(0 if binary else INPUTS)]
        for n, (following, reset) in enumerate(zip(self.nexts, self.resets, strict=True)):
            own = 2 * (1 + INPUTS + n)
            lines.append([own, following, own if reset is None else reset][binary:])
        lines += [[literal] for section in sections for literal in section]
        gates = [[2 * (FIRST_GATE + n), *inputs] for n, inputs in enumerate(self.gates)]
        text = "".join(" ".join(map(str, line)) + "\n" for line in lines + gates * (not binary))
        return text.encode() + b"".join(bytes([z - a, a - b]) for z, a, b in gates * binary)

    def run(self, start, rows):
        """For each cycle, whether the run is still allowed, its outputs, and its bad states."""

        def of(literals):
            return [values[literal // 2] ^ literal % 2 for literal in literals]

        state = [x if reset is None else reset for x, reset in zip(start, self.resets, strict=True)]
        allowed = True
        for row in rows:
            values = [0, *row, *state]
            for inputs in self.gates:
                values.append(min(of(inputs)))
            allowed &= all(of(self.constraints))
            yield allowed, of(self.outputs), of(self.bad)
            state = of(self.nexts)


def every_run():
    rows = list(itertools.product((0, 1), repeat=INPUTS))
    starts = itertools.product((0, 1), repeat=LATCHES)
    return itertools.product(starts, itertools.product(rows, repeat=CYCLES))


def compared(one, other, by_position=False, cycles=CYCLES):
    circuits = map(read_circuit, (one, other))
    return qsat.solve(Problem.asking(can_differ(*circuits, by_position, cycles)))


def run_tool(program, script, folder):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    flags = ["-q", "-p"] if program == "yosys" else ["-c"]
    return subprocess.check_output([program, *flags, script], cwd=folder, text=True)


def test_the_bad_states_are_asked_about_unless_an_output_is_named(write):
    for seed in range(ROUNDS // 4):
        circuit = RandomAiger(Random(seed))
        path = write(circuit.content(binary=seed % 2))
        cycles = [cycle for run in every_run() for cycle in circuit.run(*run) if cycle[0]]
        default = any(any(bad or outputs) for _, outputs, bad in cycles)
        assert (qsat.solve(path, unroll=CYCLES).status == "sat") == default, seed
        named = any(outputs[0] for _, outputs, _ in cycles)
        assert (qsat.solve(path, unroll=CYCLES, output="o0").status == "sat") == named, seed


@pytest.mark.slow
def test_equiv_compares_bad_states_constraints_and_reset_values(write):
    seen = Counter()
    for seed in range(ROUNDS // 2):
        rng, (one, other) = Random(-seed), (RandomAiger(Random(seed)) for _ in range(2))
        part = rng.choice(["outputs", "bad", "constraints", "resets", "nexts"])
        if (changed := getattr(other, part)) and changed[0] is not None:
            changed[0] ^= 1 if part == "resets" else rng.choice((0, 1, 2)) * (changed[0] > 3)
            changed[0] %= 2 * (FIRST_GATE + GATES)
        differ = any(
            ours[0] != theirs[0] or (ours[0] and ours != theirs)
            for run in every_run()
            for ours, theirs in zip(one.run(*run), other.run(*run), strict=True)
        )
        result = compared(write(one.content(False), "a"), write(other.content(True), "b"))
        assert (result.status == "sat") == differ, seed
        seen[part, differ] += 1
    assert len(seen) == 10


def test_a_circuit_equals_itself_whatever_its_latches_start_as(lab):
    (lab.folder / "a.aag").write_text(UNINITIALISED)
    done = lab.run("equiv", "a.aag", "a.aag", "--unroll", 1)
    assert (done.returncode, "start alike in both: r" in done.stderr) == (20, True)


def test_a_difference_says_that_it_may_come_from_latches_without_a_counterpart(write):
    one, renamed = write(UNINITIALISED, "a"), write(UNINITIALISED.replace(" r", " s"), "b")
    result = compared(one, renamed, cycles=1)
    assert result.inputs["A.r@start"] != result.inputs["B.s@start"]
    assert result.effects[1].endswith("no reset value and no counterpart: A.r, B.s")
    assert compared(one, renamed, by_position=True).status == "unsat"
    reset = write(UNINITIALISED.replace("2 2 2", "2 2 0"), "c")
    assert compared(one, reset, cycles=1).inputs == {"A.r@start": True}


def test_a_constraint_that_only_one_circuit_has_is_the_difference(write):
    free, bound = write("aag 1 1 0 1 0\n2\n2\n", "a"), write("aag 1 1 0 1 0 0 1\n2\n2\n3\n", "b")
    assert compared(free, bound, cycles=None).effects == ["the constraints differ"]


def test_missing_and_repeated_names_are_never_matched_by_guess(write):
    plain = "aag 1 1 0 2 0\n2\n2\n3\n"
    twice, named = write(f"{plain}o0 z\no1 z\n", "twice"), write(f"{plain}o0 z\no1 y\n", "named")
    with pytest.raises(QsatError, match="no output 'z', but z#o0, z#o1"):
        qsat.solve(twice, output="z")
    with pytest.raises(QsatError, match="only one of the circuits: y, z, z#o0, z#o1"):
        compared(twice, named)
    with pytest.raises(QsatError, match="bare has no names, and --by-position"):
        compared(named, write(plain, "bare"))
    with pytest.raises(QsatError, match="no outputs"):
        compared(*2 * [write("aag 1 1 0 0 0\n2\n")])


@pytest.mark.slow
def test_abc_gives_the_same_answers(write, tmp_path):
    answers = Counter()
    for seed in range(40):
        circuit = RandomAiger(Random(seed))
        path = write(circuit.content(binary=True), "given.aig")
        if circuit.bad:
            circuit.outputs = [0]  # ABC takes outputs for properties too.
        write(circuit.content(binary=True), "abc.aig")
        script = f"read abc.aig; logic; undc; strash; zero; fold; bmc3 -F {CYCLES}"
        reached = "was asserted in frame" in run_tool("berkeley-abc", script, tmp_path)
        assert (qsat.solve(path, unroll=CYCLES).status == "sat") == reached, seed
        answers[reached] += 1
    assert min(answers[True], answers[False]) > 3


DESIGN = """
module top(input clk, input [3:0] a, input b, output reg [3:0] q = 0, output z, one, zero, same);
  reg r = 0;
  always @(posedge clk) begin q <= q + a; r <= r ^ b; end
  assign z = r & q == 9 | &(q ^ a), one = 1, zero = 0, same = b;
`ifdef FORMAL
  always @* begin assume(a < 3); assert(q != 5); end
`endif
endmodule
"""


def synthesised(folder, design, flags, reading=""):
    (folder / "top.v").write_text(design)
    script = f"read_verilog {reading} top.v; synth; dffunmap; aigmap; write_aiger {flags}"
    run_tool("yosys", script, folder)
    return folder / flags.split()[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "script",
    [
        "read top.aig; write_bench out",
        "read top.aig; write_bench -l out",
        "read top.aig; if -K 6; write_bench out",
        "read top.aig; collapse; write_bench out",
        "read top.aig; dc2; write_aiger out",
        "read top.aig; dc2; write_aiger -s out",
        "&r top.aig; &w out",
        "&r top.aig; &dch; &if -K 4; &w out",
        "read top.aig; &get -n; &w -n out",
    ],
)
def test_what_abc_writes_is_the_circuit_that_it_was_given(tmp_path, script):
    original = synthesised(tmp_path, DESIGN, "-symbols top.aig")
    name = "out.bench" if "bench" in script else "out.aig"
    run_tool("berkeley-abc", script.removesuffix("out") + name, tmp_path)
    by_position = not read_circuit(tmp_path / name).has_names
    assert compared(original, tmp_path / name, by_position).status == "unsat"
    other = synthesised(tmp_path, DESIGN.replace("== 9", "== 8"), "-symbols other.aig")
    assert compared(other, tmp_path / name, by_position).status == "sat"


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", "-ascii", "-zinit -symbols", "-ascii -symbols -I -O -B -L"])
def test_a_property_from_yosys_fails_in_the_right_cycle_also_after_abc(tmp_path, flags):
    design = DESIGN.replace("r = 0", "r = 1")
    paths = [synthesised(tmp_path, design, f"{flags} top.aig", reading="-formal")]
    if "-ascii" not in flags:  # ABC does not read that, and makes the outputs properties too.
        bare = design.replace("output reg [3:0] q = 0, output z, one, zero, same);", "output z);")
        bare = bare.replace("reg r", "reg [3:0] q = 0; reg r").replace("z = r", "z = 0, x = r")
        synthesised(tmp_path, bare, f"{flags} bare.aig", reading="-formal")
        script = "read bare.aig; write_aiger -s 1.aig; &get -n; &w 2.aig; &r bare.aig; &w 3.aig"
        run_tool("berkeley-abc", script, tmp_path)
        paths += [tmp_path / f"{n}.aig" for n in (1, 2, 3)]
    for path in paths:
        assert [qsat.solve(path, unroll=k).status for k in (3, 4)] == ["unsat", "sat"], path


@pytest.mark.slow
def test_latches_that_yosys_leaves_uninitialised_correspond_after_abc(tmp_path):
    design = DESIGN.replace("q = 0", "q")
    original = synthesised(tmp_path, design, "-symbols top.aig")
    miter = synthesised(tmp_path, design, "-miter -ascii -symbols miter.aag")
    run_tool("berkeley-abc", "read top.aig; write_aiger -s 1.aig; write_aiger 2.aig", tmp_path)
    assert compared(original, miter).status == "unsat"
    assert compared(original, tmp_path / "1.aig").status == "unsat"
    assert compared(synthesised(tmp_path, design, "bare.aig"), tmp_path / "2.aig").status == "unsat"
