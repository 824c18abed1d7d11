"""The proof checker, against the outside one, against the truth, and on what it writes."""

import gzip
import json
import shutil
import signal
import subprocess
from collections import Counter
from random import Random

import pytest

import qsat
from qsat.engines.cdcl.solver import Proof
from qsat.errors import InputError
from qsat.formula import read_dimacs
from qsat.formula.dimacs import parse_dimacs
from qsat.proof.check import InvalidWitnessError
from qsat.proof.output import check_model
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.lab import screen_of
from tests.support.options import hectic
from tests.support.proofs import check_lrat, check_proof, checked, parse_proof, proof_text


def refutations(binary):
    for seed in range(ROUNDS // 2):
        rng, clauses = formulas.any_family(seed)
        clauses = formulas.untidy(rng, 12) if seed % 10 == 0 else clauses
        lines, options = [], hectic(rng).model_dump()
        if qsat.solve(clauses, proof=Proof(lines.append, binary), **options).status == "unsat":
            yield rng, clauses, b"".join(lines)


def holds(check, *arguments):
    try:
        check(*arguments)
    except (InvalidWitnessError, AssertionError):
        return False
    return True


@pytest.mark.parametrize("binary", [False, True])
def test_proofs_are_accepted_and_give_a_core_and_an_lrat_proof_that_hold(binary):
    rat_lemmas = 0
    for rng, clauses, proof in refutations(binary):
        refutation = checked(clauses, proof, piece=rng.randint(1, 900))
        used = check_lrat(clauses, b"".join(refutation.lrat()).decode())
        core = list(refutation.core())
        assert core == [clause for number, clause in enumerate(clauses, 1) if number in used]
        assert not formulas.peer(core)
        rat_lemmas += refutation.rat_lemmas
    assert rat_lemmas > 10


def drop_a_lemma(rng, clauses, lines):
    del lines[rng.randrange(len(lines))]


def flip_a_literal(rng, clauses, lines):
    if lemmas := [clause for gone, clause in lines if clause and not gone]:
        lemma = rng.choice(lemmas)
        lemma[rng.randrange(len(lemma))] *= -1


def leave_only_the_empty_clause(rng, clauses, lines):
    lines[:] = [(False, [])]


def cut_short(rng, clauses, lines):
    del lines[rng.randrange(len(lines)) :]


def change_the_formula(rng, clauses, lines):
    for _ in range(rng.randint(1, 5)):
        rng.choice([clause for clause in clauses if clause] or [[1]])[0] *= -1


def delete_a_clause(rng, clauses, lines):
    lines.insert(0, (True, rng.choice(clauses) or [1]))


MUTATIONS = [
    drop_a_lemma,
    flip_a_literal,
    leave_only_the_empty_clause,
    cut_short,
    change_the_formula,
    delete_a_clause,
]


def test_a_mutated_proof_is_accepted_only_if_what_it_needs_is_still_a_proof():
    """The outside checker also checks the lemmas that nothing needs, so it refuses more."""
    refused = Counter()
    for rng, original, proof in refutations(binary=False):
        for mutate in MUTATIONS:
            clauses, lines = [list(clause) for clause in original], parse_proof(proof.decode())
            mutate(rng, clauses, lines)
            try:
                refutation = checked(clauses, proof_text(lines).encode())
            except InvalidWitnessError:
                refused[mutate] += 1
                if (False, []) in lines:
                    assert not holds(check_proof, formulas.dimacs(clauses), proof_text(lines))
            else:
                check_lrat(clauses, b"".join(refutation.lrat()).decode())
                assert not formulas.peer(clauses)
    assert all(refused[mutate] > 2 for mutate in MUTATIONS)


def test_no_random_proof_refutes_a_formula_that_has_a_model():
    accepted = 0
    for seed in range(10 * ROUNDS):
        rng = Random(seed)
        clauses = [
            formulas.random_clause(rng, 4, rng.randint(2, 3)) for _ in range(rng.randint(3, 14))
        ]
        lines = [
            (True, rng.choice(clauses))
            if rng.random() < 0.2
            else (False, formulas.random_clause(rng, 6, rng.randint(1, 2)))
            for _ in range(rng.randint(1, 8))
        ]
        if holds(checked, clauses, proof_text([*lines, (False, [])]).encode()):
            accepted += 1
            assert not formulas.brute_force(clauses, 4), seed
    assert accepted > 30


@pytest.mark.parametrize(
    ("proof", "cause"),
    [
        (b"1 0\nc note\n\n2 x 0\n", "proof, line 4: this is not a line of a DRAT proof"),
        (b"-0\n", "line 1: this is not"),
        (b"99999999999 0\n", "line 1: this is not"),
        (b"a\x02\x00x\x00", "binary line 2: this is not"),
        (b"a\xff\xff\xff\xff\xff\xff\x00", "binary line 1: this is not"),
        (b"a\x02\x00a\x04", "may be cut short"),
        (b"", "may be cut short"),
        (b"c\n0\n", "line 2: the empty clause does not follow"),
        (b"500000000 0\n1 0\n0\n", "line 2: this lemma is neither RUP nor RAT"),
    ],
)
def test_a_bad_proof_is_refused_with_its_line(proof, cause):
    with pytest.raises(InputError, match=cause):
        checked([[-1, 2], [-1, -2], [1, 3, 4]], proof)


@pytest.mark.parametrize("flags", [[], ["--no-binary"]])
@pytest.mark.parametrize("solver", ["qsat", "kissat", "cadical"])
def test_the_command_checks_our_proofs_and_those_of_other_solvers(lab, solver, flags):
    clauses = formulas.pigeonhole(7)
    path = lab.write([[98, 99], *clauses])
    if solver == "qsat":
        lab.run("solve", path, "--proof", "proof", *flags)
    elif shutil.which(solver):
        subprocess.run([solver, "-q", *flags, path, "proof"], cwd=lab.folder, capture_output=True)
    else:
        pytest.skip(f"{solver} is not installed")
    (lab.folder / "proof.gz").write_bytes(gzip.compress((lab.folder / "proof").read_bytes()))
    done = lab.run("check", path, "proof.gz", "--core", "core.cnf", "--lrat", "lrat")
    assert (done.returncode, done.stdout) == (0, "s VERIFIED\n")
    assert list(read_dimacs(lab.folder / "core.cnf", strict=True)) == clauses
    check_lrat([[98, 99], *clauses], (lab.folder / "lrat").read_text())

    done = lab.run("check", lab.write(clauses[1:]), "proof", "--core", "other.cnf", "--json")
    assert (done.returncode, json.loads(done.stdout)["verified"]) == (1, False)
    assert not list(lab.folder.glob("other*"))


@pytest.mark.parametrize(
    ("output", "verdict"),
    [
        ("c hello\ns SATISFIABLE\nv -1\nv 2 0\n", "s VERIFIED"),
        ("SAT\r\n-1 2 3 0\r\n", "s VERIFIED"),
        ("s SATISFIABLE\nv 1 2 0\n", "does not satisfy clause 2"),
        ("s SATISFIABLE\nv -1 0\n", "does not satisfy clause 1"),
        ("v -1 2\nv 1 0\n", "line 2: variable 1 is both true and false"),
        ("v -1 2 7 0\n", "has no variable 7"),
        ("s UNSATISFIABLE\n", "has no model"),
        ("s SATISFIABLE\nv -1 two 0\n", "line 2: expected a literal, found 'two'"),
    ],
)
def test_the_command_checks_a_model(lab, output, verdict):
    done = lab.run("check", lab.write([[1, 2], [-1], [3, -3]]), "-", input=output)
    assert verdict in done.stdout + done.stderr
    assert done.returncode == (verdict != "s VERIFIED")


def test_a_model_is_checked_against_xor_lines_as_they_stand():
    text = b"p cnf 7 2\n1 0\nx1 2 3 4 5 6 7 0\n"
    formula = parse_dimacs("formula", iter([text]), strict=False)
    check_model(formula, "model", b"v 1 2 3 -4 -5 -6 -7 0")
    with pytest.raises(InvalidWitnessError, match="the XOR on line 3"):
        check_model(formula, "model", b"v 1 2 -3 -4 -5 -6 -7 0")


@pytest.mark.slow
def test_a_terminal_shows_how_far_the_check_is(lab):
    path = lab.write(formulas.random_3sat(Random(1), 250, ratio=4.5))
    lab.run("solve", path, "--proof", "proof")
    check = screen_of(lab, "check", path, "proof", stream="stderr", until=[r"checking \["])
    assert check.returncode in (0, 128 + signal.SIGINT)


def test_solve_verifies_and_keeps_its_answer_when_the_disk_is_full(lab):
    path = lab.write(formulas.pigeonhole(7))
    done = lab.run("solve", path, "--verify")
    assert (done.returncode, "verified: the proof holds" in done.stderr) == (20, True)
    done = lab.run("solve", path, "--proof", "/dev/full")
    assert (done.returncode, done.stdout) == (1, "s UNSATISFIABLE\n")
    assert "No space left" in done.stderr
    done = lab.run("solve", path, "--proof", "/dev/full", "--verify")
    assert (done.returncode, done.stdout, "is not verified" in done.stderr) == (1, "", True)
