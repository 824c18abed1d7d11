"""At-most-k recovery, its three refutations, their check and their proofs."""

from collections import Counter
from itertools import combinations
from random import Random

import pytest

import qsat
from qsat.formula import Formula
from qsat.structure.counting import check
from qsat.structure.counting.constraints import AtMost, Sum
from qsat.structure.counting.diagrams import prove_sums
from qsat.structure.lemmas import Lemmas
from tests.support.formulas import ROUNDS, colouring, dimacs, pigeonhole, random_clause, untidy
from tests.support.proofs import accepts, checked
from tests.support.sums import (
    ENCODINGS,
    ONLY_FOR_ONE,
    at_most,
    chessboard,
    disguised,
    exact_cover,
    examined,
    has_model,
    judge,
    near_miss,
    partition,
    pigeons_in,
    regular_graph,
    stars,
    subset_cardinality,
)


def result_of(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def even_colouring(rng, nodes, degree):
    halves = stars(regular_graph(rng, nodes, degree)).values()
    sides = [side for star in halves for side in (star, [-v for v in star])]
    return [clause for side in sides for clause in at_most(side, degree // 2)]


def random_constraints(rng, variables):
    sizes = rng.choices(range(2, 7), k=rng.randint(3, variables))
    return [AtMost(rng.randint(1, n // 2), tuple(random_clause(rng, variables, n))) for n in sizes]


def spelled(constraints):
    return [clause for bound, literals, _ in constraints for clause in at_most(literals, bound)]


def planted(rng):
    holes, room = rng.randint(3, 5), rng.randint(1, 2)
    pigeons, cells = holes * room + rng.randint(0, 1), [(x, y) for x in range(4) for y in range(4)]
    match rng.randrange(9):
        case 0:
            return pigeons_in(rng, pigeons, holes, rng.randint(2, holes), room)
        case 1:
            encoding = rng.choice(ENCODINGS + ONLY_FOR_ONE * (room == 1))
            return pigeons_in(rng, 4 * room + rng.randint(0, 1), 4, 4, room, encoding)
        case 2:
            return chessboard(4, rng.sample(cells, rng.randint(1, 3)))
        case 3:
            return partition(rng.randint(4, 6), rng.randint(2, 4))
        case 4:
            return subset_cardinality(rng, rng.randint(2, 5), rng.random() < 0.6)
        case 5:
            return exact_cover(rng.sample(range(8), rng.randint(2, 4)) for _ in range(14))
        case 6:
            return spelled(random_constraints(rng, rng.randint(6, 12)))
        case 7:
            return pigeonhole(3, rng.randint(3, 4)) + untidy(rng, 14)[:6]
    return colouring(rng)


def test_planted_constraints_and_near_misses_get_no_wrong_answer():
    claims = Counter()
    for seed in range(2 * ROUNDS):
        rng = Random(seed)
        claims[judge("counting", disguised(rng, near_miss(rng, planted(rng))), seed % 2 == 0)] += 1
    assert min(claims["nothing"], claims["refuted"]) > ROUNDS // 3, claims


CORNERS = [(0, 0), (7, 7)]
REFUTED = {
    "pigeons": (lambda rng: pigeonhole(8), "9 clauses share 8"),
    "pigeons with few holes": (lambda rng: pigeons_in(rng, 21, 20, 4), "clauses share"),
    "a chessboard": (lambda rng: chessboard(8, CORNERS), "31 clauses share 30"),
    "pairs": (lambda rng: partition(11, 2), "modulo 2"),
    "triples": (lambda rng: partition(7, 3), "modulo 3"),
    "quadruples": (lambda rng: partition(6, 4), "modulo 4"),
    "halves": (lambda rng: even_colouring(rng, 7, 6), "modulo 2"),
    "subsets": (lambda rng: subset_cardinality(rng, 10), "add up"),
    **{
        f"{name} for {room}": (
            lambda rng, name=name, room=room: pigeons_in(rng, 6 * room + 1, 6, 6, room, name),
            "clauses share" if room == 1 else "add up",
        )
        for room, names in ((1, ENCODINGS + ONLY_FOR_ONE), (2, ENCODINGS[:4]))
        for name in names
    },
}


@pytest.mark.parametrize(("make", "note"), REFUTED.values(), ids=REFUTED)
def test_both_checkers_accept_the_proof(make, note, tmp_path):
    clauses = disguised(rng := Random(1), make(rng))
    finding = examined("counting", clauses, proving=True)
    assert finding.refuted and note in finding.notes[0]
    checked(clauses, proof := b"".join(finding.proof))
    (tmp_path / "cnf").write_text(dimacs(clauses))
    (tmp_path / "drat").write_bytes(proof)
    assert accepts("drat-trim", tmp_path / "cnf", tmp_path / "drat")


@pytest.mark.parametrize("encoding", [None, "seqcounter", "totalizer"])
def test_no_clause_is_taken_for_granted(encoding):
    clauses = pigeons_in(Random(2), 5, 4, 4, 1, encoding)
    claims = {judge("counting", clauses[:at] + clauses[at + 1 :], False) for at in range(40)}
    assert "nothing" in claims


def test_any_sum_that_passes_the_arithmetic_is_false_and_has_a_proof():
    contradictions = 0
    for seed in range(10 * ROUNDS):
        rng = Random(seed)
        constraints = random_constraints(rng, 7)
        refutation = [
            Sum([(rng.randint(1, 3), c) for c in rng.sample(constraints, size)], rng.randint(1, 3))
            for size in rng.choices(range(2, len(constraints) + 1), k=rng.randint(1, 2))
        ]
        if check.is_contradictory(refutation):
            contradictions += 1
            clauses = spelled(constraints)
            assert not has_model(clauses)
            checked(clauses, b"".join(result_of(prove_sums(Lemmas(7), refutation))), room=0)
    assert contradictions


@pytest.mark.parametrize("bound", [1, 2])
def test_the_check_refuses_a_constraint_that_the_clauses_do_not_imply(bound):
    literals = (1, 2, 3, 4, 5)
    constraints = [AtMost(bound, literals), AtMost(2, tuple(-lit for lit in literals))]
    refutation, clauses = [Sum([(1, c) for c in constraints])], spelled(constraints)
    assert result_of(check.holds(refutation, Formula.from_clauses(clauses)))
    for fewer in combinations(clauses, len(clauses) - 1):
        assert not result_of(check.holds(refutation, Formula.from_clauses(fewer)))


def test_a_sum_whose_proof_is_too_long_says_so():
    clauses = subset_cardinality(Random(3), 60)
    assert examined("counting", clauses, budget=10**7).refuted
    finding = examined("counting", clauses, budget=10**7, proving=True)
    assert not finding.refuted and "skipped, since its DRAT proof" in finding.notes[0]


def test_solve_uses_it_unless_switched_off():
    formula = Formula.from_clauses(disguised(Random(4), pigeonhole(20)))
    options = {"structure_effort": 10, "symmetry": False, "parity": False}
    result = qsat.solve(formula, **options)
    assert result.status is qsat.Status.UNSAT
    assert result.structure == ["counting: 21 clauses share 20 at-most-one constraints"]
    assert not qsat.solve(formula, timeout=0.2, counting=False, **options).structure
