"""XOR recovery, elimination at the root, and the search with a matrix."""

from collections import Counter
from random import Random

import pytest

import qsat
from qsat.errors import WrongAnswerError
from qsat.formula import Formula
from qsat.structure.parity.elimination import CONTRADICTION, checked_sum, row_of
from qsat.structure.parity.search import solver
from tests.support.formulas import (
    ROUNDS,
    dimacs,
    needle,
    random_3sat,
    random_clause,
    untidy,
    xor_clauses,
)
from tests.support.proofs import accepts, checked
from tests.support.sums import decoding, disguised, examined, judge, near_miss, tseitin


def random_xors(rng, variables, count, longest=5):
    rows = (random_clause(rng, variables, rng.randint(1, longest)) for _ in range(count))
    return [clause for row in rows for clause in xor_clauses(row)]


def planted(rng):
    variables = rng.randint(6, 16)
    match rng.randrange(5):
        case 0:
            return tseitin(rng, rng.randint(3, 9), odd=rng.random() < 0.5)
        case 1:
            return random_xors(rng, variables, rng.randint(variables // 2, variables + 1))
        case 2:
            return random_xors(rng, variables, 4) + untidy(rng, variables)[:8]
        case 3:
            return decoding(rng, 6, 12, rng.randint(1, 3), rng.randint(1, 2))
    return random_xors(rng, 2 * variables, variables, 6) + random_3sat(rng, 2 * variables, 2)


def test_planted_xors_and_near_misses_get_no_wrong_answer():
    claims = Counter()
    for seed in range(2 * ROUNDS):
        rng = Random(seed)
        claims[judge("parity", disguised(rng, near_miss(rng, planted(rng))), seed % 2 == 0)] += 1
    assert min(claims["model"], claims["refuted"]) > ROUNDS // 4, claims


REFUTED = {
    "a graph": (lambda rng: tseitin(rng, 60), "60 XOR constraints add up"),
    "long rows": (lambda rng: tseitin(rng, 8, degree=8), "8 XOR constraints add up"),
    "dense elimination": (lambda rng: needle(rng, 120, satisfiable=False), "add up"),
    "a search": (lambda rng: decoding(rng, 12, 30, 8, 2), "a search with Gauss-Jordan"),
}


@pytest.mark.parametrize(("make", "note"), REFUTED.values(), ids=REFUTED)
def test_both_checkers_accept_the_proof(make, note, tmp_path):
    clauses = disguised(rng := Random(1), make(rng))
    finding = examined("parity", clauses, proving=True)
    assert finding.refuted and note in finding.notes[0]
    checked(clauses, proof := b"".join(finding.proof))
    (tmp_path / "cnf").write_text(dimacs(clauses))
    (tmp_path / "drat").write_bytes(proof)
    assert accepts("drat-trim", tmp_path / "cnf", tmp_path / "drat")


def test_an_xor_is_found_where_a_shorter_clause_stands_for_some_of_its_own():
    clauses = tseitin(Random(2), 30)
    clauses[0].pop()
    assert judge("parity", clauses, proving=True) == "refuted"


def test_an_xor_without_one_of_its_clauses_is_none():
    clauses = tseitin(Random(3), 5)
    for index in range(len(clauses)):
        assert judge("parity", clauses[:index] + clauses[index + 1 :], False) != "refuted"


def test_the_search_decodes_noisy_parities():
    clauses = disguised(rng := Random(4), decoding(rng, 24, 48, 5, 5))
    assert judge("parity", clauses, proving=False) == "model"


def test_a_search_whose_proof_is_too_long_says_so(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_LOGGED", 1)
    finding = examined("parity", decoding(Random(1), 12, 30, 8, 2), proving=True)
    assert not finding.refuted and "skipped, since its DRAT proof" in finding.notes[0]


def test_units_that_follow_from_sums_come_with_their_proof():
    rng = Random(5)
    clauses = needle(rng, 30) + random_3sat(rng, 60)
    assert judge("parity", clauses, proving=False) == "implied"
    finding = examined("parity", clauses, proving=True)
    units = [clause for clause in finding.implied if len(clause) == 1]
    assert len(units) >= 20
    # Under these units, the rest of a refutation is one propagation.
    refuted = [*clauses, [-unit for (unit,) in units]]
    checked(refuted, b"".join(finding.proof) + b"a\0", room=0)


def test_no_model_is_returned_where_the_question_is_another():
    assert not examined("parity", needle(Random(6), 30), strengthen=False).model


def test_a_wrong_sum_is_withheld():
    with pytest.raises(WrongAnswerError):
        checked_sum([row_of([1, 2]), row_of([2, 3])], CONTRADICTION)


def test_solve_uses_it_unless_switched_off():
    formula = Formula.from_clauses(disguised(rng := Random(7), tseitin(rng, 100)))
    options = {"structure_effort": 10, "symmetry": False, "counting": False}
    result = qsat.solve(formula, **options)
    assert result.status is qsat.Status.UNSAT
    assert result.structure == ["parity: 100 XOR constraints add up to 0 = 1"]
    assert not qsat.solve(formula, timeout=0.2, parity=False, **options).structure
