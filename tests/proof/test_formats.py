"""Witnesses as other tools write them: read, or refused by the name of their format."""

import gzip
import shutil
import subprocess
import tracemalloc

import pytest

from qsat.errors import InputError
from qsat.formula import Formula
from qsat.proof.check import InvalidWitnessError, Refutation
from qsat.proof.output import check_model, is_solver_output
from tests.support import formulas
from tests.support.proofs import checked, text_to_binary

SQUARE = [[1, 2], [1, -2], [-1, 2], [-1, -2]]
FOREIGN = [
    ("in LRAT", b"5 1 0 1 2 0\n6 0 5 3 4 0\n"),
    ("in LRAT", b"c trimmed\r\n4 d 0\r\n5  1 0 1 2 0\r\n5 d 1 2 0\r\n6 0 5 3 4 0\r\n"),
    ("in LRAT", b"5 3 0 0\n6 1 0 1 2 0\n7 0 6 3 4 0\n"),
    ("in LRAT", "5 0 1 3 4 0".encode("utf-16")),
    ("in binary LRAT", b"a\x0a\x02\0\x02\x04\0d\x02\x04\0a\x0c\0\x0a\x06\x08\0"),
    ("in binary LRAT", b"d\x02\0a\x05\x02\0\x02\x04\0a\x06\0\x0a\x06\x08\0"),
    ("in FRAT", b"o 1 1 2 0\no 2 1 -2 0\na 5 1 0 l 1 2 0\na 6 0\nf 6 0\n"),
    ("in binary FRAT", b"o\x01\x02\x04\0o\x02\x02\x05\0a\x05\x02\0l\x02\x04\0"),
    ("in VeriPB", b"pseudo-Boolean proof version 2.0\nf 4\nrup 1 x1 >= 1 ;\n"),
    ("in TraceCheck", b"1 1 2 0 0\n2 1 -2 0 0\n5 1 0 1 2 0\n"),
    ("in TraceCheck", b"6 0 5 3 4 0\n5 1 0 1 2 0\n"),
    ("in TraceCheck", b"5 * 1 2 0\n6 * 5 3 4 0\n"),
    ("in DPR or DSR", b"-1 -1 2 -3 0\n1 2 1 -2 0\n0\n"),
    ("in DPR or DSR", b"c symmetry\n1 -2 1 -2 1 1 2 2 1 0\n0\n"),
    ("in DPR or DSR", text_to_binary("1 2 1 -2 0\n0\n")),
    ("in IDRUP or LIDRUP", b"p idrup\ni 1 2 0\nq 0\nl 1 0\ns UNSATISFIABLE\nu 0\n"),
    ("in IDRUP or LIDRUP", b"i 1 1 2 0\ni 2 1 -2 0\nq 0\nl 5 1 0 1 2 0\n"),
    ("in binary IDRUP", b"i\x02\x04\0i\x02\x05\0q\0"),
    ("in Alethe", b"unsat\n(\n(assume a0 (or p q))\n(step t1 (cl p q) :rule or :premises (a0)))"),
    ("in Alethe", b"; by veriT\n(assume h1 p)\n"),
    ("in LFSC", b"(check\n(% v1 var\n"),
    ("in SMT-LIB", b"unsat\n((set-logic QF_UF)\n(proof\n"),
    ("in the RUP format", b"%RUPD32 2 4\n1 0\n0\n"),
    ("a formula", b"c made by hand\np cnf 2 1\n1 2 0\n"),
    ("WCNF", b"c new style\nh 1 2 0\n3 -1 0\n"),
    ("BLIF", b".model top\n.inputs a\n"),
    ("a circuit", b"aag 1 1 0 1 0\n2\n2\n"),
    ("a circuit", b"# c17\nINPUT(1)\n"),
    ("an AIGER witness", b"1\nb0\n00\n1x\n.\n"),
    ("an AIGER witness", b"0\nb0\n.\n"),
    ("an AIGER witness", b"000\n01# DONE\n"),
    ("a BTOR witness", b"sat\nb0\n#0\n@0\n0 1 x@0\n.\n"),
    ("a model that needs the line SAT", b"-1 2 0\n"),
]
ONE_MODEL = [[-1], [1, 2], [-2, -3]]
MODELS = [
    b"c hello\ns SATISFIABLE\nv -1 2\nv -3 0\nc bye\n",
    b"SAT\n-1 2 -3 0\n",
    b"sat\n-1 2 -3 \n",
    b"s SATISFIABLE\nv -1 2 -3 0\ns SATISFIABLE\nv 2 -1 -3 0\ns UNSATISFIABLE\n",
    b'{"status": "sat", "model": [-1, 2, -3], "reason": "", "stats": {"seconds": 0.1}}\n',
    b'{"status": "SAT", "model": [-1, 2, -3]}',
    b'c from standard error\n{\n  "model": [\n -1,\n 2,\n -3\n ]\n}',
]


@pytest.mark.parametrize(("what", "content"), FOREIGN)
def test_another_format_is_named_and_not_called_invalid(what, content):
    with pytest.raises(InputError, match=what) as refusal:
        if is_solver_output(content):
            check_model(Formula.from_clauses(SQUARE), "witness", content)
        checked(SQUARE, content)
    assert not isinstance(refusal.value, InvalidWitnessError)


@pytest.mark.parametrize(
    "proof", [b"1 1 0\n0\n", b"1 0 0\n", b"1 2 0 1 0\n0\n", b"1\n0\n0\n", b"d 3 0\n1 0\n0\ns UNSAT"]
)
def test_drat_that_looks_like_another_format_is_still_checked(proof):
    assert checked(SQUARE, proof).lemmas == 1


def test_a_binary_proof_whose_bytes_spell_frat_is_still_checked():
    assert (proof := text_to_binary("16 25 -4 24 5 0\n1 0\n0\n")).startswith(b"a 2\t0\n")
    assert checked(SQUARE, proof).lemmas == 1


def test_the_command_names_the_format_of_a_packed_proof(lab):
    (lab.folder / "proof").write_bytes(gzip.compress(FOREIGN[0][1]))
    done = lab.run("check", lab.write(SQUARE), "proof")
    assert (done.returncode, done.stdout) == (1, "")
    assert "proof: qsat checks DRAT proofs and models, and this is a proof in LRAT" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "what"),
    [
        ("cryptominisat5 formula.cnf witness", "FRAT"),
        ("drat-trim formula.cnf drat -L witness", "in LRAT"),
        ("drat-trim formula.cnf drat -C -L witness", "in binary LRAT"),
        ("drat-trim formula.cnf drat -r witness", "TraceCheck"),
    ],
)
def test_the_proofs_of_other_tools_are_named(lab, command, what):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"{command.split()[0]} is not installed")
    lab.run("solve", path := lab.write(formulas.pigeonhole(5)), "--proof", "drat")
    subprocess.run(command.split(), cwd=lab.folder, capture_output=True)
    assert what in lab.run("check", path, "witness").stderr


@pytest.mark.parametrize("output", MODELS)
def test_a_model_is_read_and_checked(output):
    assert is_solver_output(output)
    check_model(Formula.from_clauses(ONE_MODEL), "output", output)
    with pytest.raises(InvalidWitnessError, match="does not satisfy clause 4"):
        check_model(Formula.from_clauses([*ONE_MODEL, [3]]), "output", output)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        (b"s SATISFIABLE\nv -1 2 -3 0\ns SATISFIABLE\nv 1 2 -3 0\n", "does not satisfy clause 1"),
        (b"s SATISFIABLE\n", "no values at all"),
        (b"INDET\n", "has no model"),
        (b'{"status": "unsat", "model": null}', "has no model"),
        (b'{"status": "sat", "model": [-1, 2.0, -3]}', "expected a list of literals"),
        (b'{"job": "1a"}', "expected a list of literals"),
        (b'c\n{"status": "sat",\n "model": [-1, 2', "line 3: this is not JSON"),
        (b'{"model": ' + b"[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_an_output_without_a_good_model_is_refused(output, cause):
    with pytest.raises(InputError, match=cause):
        check_model(Formula.from_clauses(ONE_MODEL), "output", output)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "verdict"),
    [
        ("minisat formula.cnf witness", "s VERIFIED"),
        ("minisat formula.cnf > witness", "give its result file"),
        ("cryptominisat5 formula.cnf > witness", "s VERIFIED"),
        ("cryptominisat5 formula.cnf --maxsol 99 > witness", "s VERIFIED"),
        ("cryptominisat5 formula.cnf --dumpresult witness", "s VERIFIED"),
        ("cadical formula.cnf > witness", "s VERIFIED"),
        ("kissat formula.cnf > witness", "s VERIFIED"),
    ],
)
def test_the_models_of_other_solvers(lab, command, verdict):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"{command.split()[0]} is not installed")
    path = lab.write(formulas.pigeonhole(4, pigeons=4))
    subprocess.run(command, shell=True, cwd=lab.folder, capture_output=True)
    done = lab.run("check", path, "witness")
    assert verdict in done.stdout + done.stderr


def test_the_command_checks_what_solve_prints_as_json(lab):
    answer = lab.run("solve", path := lab.write(ONE_MODEL), "--json").stdout
    assert lab.run("check", path, "-", input=answer).stdout == "s VERIFIED\n"


def test_a_huge_variable_in_the_formula_costs_no_memory():
    formula = Formula.from_clauses([[lit * 10**7 for lit in clause] for clause in SQUARE])
    tracemalloc.start()
    try:
        refutation = Refutation(formula, "proof", iter([b"10000000 0\n0\n"]), tracing=True)
        assert b"5 10000000 0 " in b"".join(refutation.lrat())
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()
