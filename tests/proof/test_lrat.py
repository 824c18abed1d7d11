"""The LRAT that is written, before the real checkers and a stand-in that is as strict as they."""

from random import Random

import pytest

import qsat
from qsat.engines.cdcl.solver import Proof
from qsat.errors import InputError
from qsat.formula import Formula, read_dimacs
from tests.circuit.test_circuits import multiplier_miter
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.lab import corpus
from tests.support.proofs import accepts, check_lrat, checked, proof_text

LRAT_CHECKERS = ["stand-in", "lrat-check", "cake_lpr"]
SQUARE = [[1, 2], [1, -2], [-1, 2], [-1, -2]]
AWKWARD = {
    "repeated literals": ([[1, 2, 2], [1, 1, -2, -2], [2, -1, 2], [-1, -2]], "1 1 0\n0\n"),
    "repeated units": ([[1, 1], [-1, 2, 2], [-2, -2]], "0\n"),
    "duplicate clauses": ([*SQUARE, *SQUARE], "d 2 1 0\n1 0\n1 0\nd 1 0\n0\n"),
    "tautologies": ([[3, -3], [-1, 1, 2], *SQUARE], "2 -2 0\n3 0\n-3 1 0\n0\n"),
    "an empty clause": ([[1, 2], [], [3]], ""),
    "only an empty clause": ([[]], "0\n"),
    "opposite units": ([[1], [2, 3], [-1], [4]], "0\n"),
    "a deleted unit": ([[3], *([-3, *clause] for clause in SQUARE)], "d 3 0\n1 0\n0\n"),
    "a huge new variable": (SQUARE, "-500000000 1 0\n500000000 0\n0\n"),
    "sparse variables": ([[90 * lit for lit in clause] for clause in SQUARE], "-7 90 0\n7 0\n0\n"),
    "a pivot that is pure only now": (
        [[-3, 4], *SQUARE],
        "d -3 4 0\n3 1 0\n-3 1 0\nd 1 2 0\n1 0\n0\n",
    ),
    "blocked candidates": (
        [[1, 2, 3], [1, 2, -3], *SQUARE[1:]],
        "4 -1 0\n4 -2 0\n-4 1 2 0\n-4 0\n0\n",
    ),
    "candidates with repeated literals": (
        [[-3, 1, 1, 2], [3, 1, 2], [-3, -1, 2], [3, -1, 2], [1, -2], [-1, -2]],
        "3 0\n1 0\n0\n",
    ),
}


@pytest.fixture(params=LRAT_CHECKERS)
def holds(request, tmp_path):
    def holds(clauses, lrat):
        if request.param == "stand-in":
            return bool(check_lrat(clauses, lrat.decode()))
        (tmp_path / "formula").write_bytes(b"".join(Formula.from_clauses(clauses).dimacs()))
        (tmp_path / "lrat").write_bytes(lrat)
        return accepts(request.param, tmp_path / "formula", tmp_path / "lrat")

    return holds


def lrat_of(clauses, proof):
    return b"".join(checked(clauses, proof).lrat())


def own_proof(clauses):
    lines = []
    assert qsat.solve(clauses, proof=Proof(lines.append, True)).status == "unsat"
    return b"".join(lines)


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_formulas_and_proofs(holds, case):
    clauses, proof = AWKWARD[case]
    assert holds(clauses, lrat_of(clauses, proof.encode()))


@pytest.mark.parametrize("holes", [5, 6])
def test_rat_lemmas_with_many_candidates(holds, holes):
    refutation = checked(clauses := formulas.pigeonhole(holes), own_proof(clauses))
    assert refutation.rat_lemmas
    assert holds(clauses, b"".join(refutation.lrat()))


def test_new_variables_follow_the_formulas_without_a_gap():
    clauses, proof = AWKWARD["a huge new variable"]
    assert b" -3 1 0 " in lrat_of(clauses, proof.encode())


@pytest.mark.slow
def test_random_proofs_with_rat_lemmas_and_deletions(holds):
    with_rat = 0
    for seed in range(5 * ROUNDS):
        rng = Random(seed)
        literals = [sign * variable for variable in range(1, 7) for sign in (1, -1)]
        clauses = [rng.choices(literals[:8], k=rng.randint(2, 3)) for _ in range(16)]
        lines = [
            (True, rng.choice(clauses))
            if rng.random() < 0.2
            else (False, rng.choices(literals, k=rng.randint(1, 2)))
            for _ in range(8)
        ]
        try:
            refutation = checked(clauses, proof_text([*lines, (False, [])]).encode())
        except InputError:
            continue
        if refutation.rat_lemmas:
            with_rat += 1
            assert holds(clauses, b"".join(refutation.lrat())), seed
    assert with_rat > 10


@pytest.mark.parametrize(
    ("clauses", "lrat"),
    [
        ([[1, 1, 2], *SQUARE[1:]], "5 2 0 1 3 0\n6 0 5 2 4 0\n"),
        ([[-3, 1], [-3, 2], *SQUARE], "7 3 0 -2 3 5 -1 3 4 0\n8 0 7 1 2 6 0\n"),
        ([[-3, 1], *SQUARE], "5 d 1 0\n6 3 0 0\n7 1 0 2 3 0\n8 0 7 4 5 0\n"),
    ],
    ids=["a repeated literal", "falling candidates", "a pivot that is pure only now"],
)
def test_the_stand_in_refuses_what_lrat_check_refuses(lab, clauses, lrat):
    with pytest.raises(AssertionError):
        check_lrat(clauses, lrat)
    (lab.folder / "lrat").write_text(lrat)
    assert not accepts("lrat-check", lab.write(clauses), lab.folder / "lrat")


@pytest.mark.slow
def test_multipliers(holds):
    for bits in range(3, 7):
        clauses = list(multiplier_miter(bits, faulty=False))
        assert holds(clauses, lrat_of(clauses, own_proof(clauses)))


@pytest.mark.slow
def test_the_easy_corpus(tmp_path):
    cnf, drat, lrat = (tmp_path / name for name in ("cnf", "drat", "lrat"))
    for path in (path for path, answer in corpus("easy") if answer == "UNSAT"):
        formula = read_dimacs(path)
        cnf.write_bytes(b"".join(formula.dimacs()))
        drat.write_bytes(own_proof(formula))
        lrat.write_bytes(lrat_of(formula, drat.read_bytes()))
        assert accepts("lrat-check", cnf, lrat) and accepts("cake_lpr", cnf, lrat), path
        assert accepts("drat-trim", cnf, drat), path


@pytest.mark.slow
@pytest.mark.parametrize("checker", ["drat-trim", *LRAT_CHECKERS[1:]])
def test_a_clusters_proof(cluster, checker):
    path = cluster.write(formulas.pigeonhole(8))
    drat, lrat = (cluster.folder / f"{checker}.{ending}" for ending in ("drat", "lrat"))
    flags = "--fresh", "--split-after", 0, "--slice-conflicts", 200
    assert cluster.run("submit", path, "--proof", drat, *flags).returncode == 20
    assert cluster.run("check", path, drat, "--lrat", lrat).returncode == 0
    assert accepts(checker, path, drat if checker == "drat-trim" else lrat)
