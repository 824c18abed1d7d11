"""Seeded property tests of the kernel, against brute force, a peer and a proof checker."""

from collections import Counter
from random import Random

import pytest

from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.cdcl.solver import Proof, Solver
from qsat.engines.result import Status
from qsat.formula import Formula
from qsat.kernel.options import Options
from tests.support import formulas
from tests.support.formulas import ROUNDS, brute_force, dimacs, peer, satisfies
from tests.support.options import hectic
from tests.support.proofs import binary_to_text, check_proof

SWITCHES = [name for name, value in Options() if isinstance(value, bool)]
SIMPLIFIERS = {
    "congruence": "congruent",
    "substitute": "substituted",
    "probe": "failed",
    "vivify": "vivified",
    "factor": "factored",
    "subsume": "strengthened",
    "eliminate": "eliminated",
    "sweep": "swept",
}


def any_options(rng):
    return hectic(rng, **{name: rng.random() < 0.85 for name in SWITCHES})


def assert_right(solver, clauses, assumptions=(), oracle=peer):
    status = solver.solve(assumptions)
    assert (status is Status.SAT) == oracle([*clauses, *([lit] for lit in assumptions)])
    if status is Status.SAT:
        assert satisfies(solver.model().literals(), [*clauses, *([lit] for lit in assumptions)])
    else:
        assert set(solver.core()) <= set(assumptions)
        assert not oracle([*clauses, *([lit] for lit in solver.core())])
    return status


def solve_and_prove(clauses, options, binary=False):
    proof = bytearray()
    solver = Solver(Formula.from_clauses(clauses), options, proof=Proof(proof.extend, binary))
    if assert_right(solver, clauses) is Status.UNSAT:
        check_proof(dimacs(clauses), binary_to_text(proof) if binary else proof.decode())
    return solver


def test_small_formulas_under_assumptions_agree_with_brute_force():
    for seed in range(ROUNDS):
        rng = Random(seed)
        variables = rng.randint(1, 8)
        clauses = formulas.untidy(rng, variables)
        solver = Solver(Formula.from_clauses(clauses, variables), any_options(rng))
        for count in (0, 1, 3, 6):
            assumptions = [rng.choice((-1, 1)) * rng.randint(1, variables) for _ in range(count)]
            assert_right(solver, clauses, assumptions, lambda c, n=variables: brute_force(c, n))


def test_untidy_formulas_have_valid_proofs():
    for seed in range(ROUNDS):
        rng = Random(seed)
        solve_and_prove(formulas.untidy(rng, rng.randint(1, 25)), any_options(rng))


@pytest.mark.parametrize("family", formulas.FAMILIES)
def test_any_mix_of_techniques_gives_right_answers_and_valid_proofs(family):
    for seed in range(ROUNDS):
        rng = Random(seed)
        solve_and_prove(formulas.FAMILIES[family](rng), any_options(rng), binary=seed % 2)


@pytest.mark.parametrize(
    ("switch", "counter"),
    [
        *SIMPLIFIERS.items(),
        ("gates", "gates"),
        ("definitions", "definitions"),
        ("compact", "compactions"),
        ("shrink", "shrunk"),
        ("lucky", "lucky"),
        ("walk", "flips"),
        ("rephase", "rephases"),
        ("stable", "switches"),
    ],
)
def test_a_technique_fires_when_on_and_only_then(switch, counter):
    alone = {name: name == switch for name in SIMPLIFIERS} if switch in SIMPLIFIERS else {}
    fired = Counter()
    for seed in range(60):
        for on in (True, False):
            rng, clauses = formulas.any_family(seed)
            solver = solve_and_prove(clauses, hectic(rng, **alone | {switch: on}))
            fired[on] += solver.stats[counter] > 0
    assert fired[True] >= 3
    assert fired[False] == 0


def test_a_warm_solver_answers_one_set_of_assumptions_after_another():
    restored = 0
    for seed in range(ROUNDS):
        rng, clauses = formulas.any_family(seed)
        formula = Formula.from_clauses(clauses)
        solver = Solver(formula, any_options(rng))
        for _ in range(8):
            assumptions = formulas.random_clause(rng, formula.variables, rng.randint(0, 7))
            assert_right(solver, clauses, assumptions)
        restored += solver.stats["restored"]
    assert restored


def test_a_model_of_the_simplified_formula_extends_to_the_original():
    extended = 0
    for seed in range(ROUNDS):
        rng, clauses = formulas.any_family(seed)
        first = Solver(Formula.from_clauses(clauses), hectic(rng))
        first.step(conflicts=rng.randint(1, 20))
        second = Solver(first.simplified())
        assert (second.solve() is Status.SAT) == peer(clauses)
        if peer(clauses):
            model = second.model().extended(first.removed_clauses(), first.formula.variables)
            assert satisfies(model.literals(), clauses)
            extended += first.stats["eliminated"] > 0
    assert extended


def test_a_run_repeats_for_a_seed_however_it_is_sliced():
    formula = Formula.from_clauses(formulas.random_3sat(Random(1), 190, ratio=4.5))

    def run(seed, ticks):
        solver = Solver(formula, Options(seed=seed))
        while solver.step(ticks) is Status.UNKNOWN:
            pass
        return solver.stats

    assert run(7, ticks=500) == run(7, ticks=10**9) != run(8, ticks=10**9)


def test_congruence_alone_refutes_a_miter_of_equal_xor_chains():
    length, clauses = 60, []
    for side in (1, 2):
        previous = 1
        for index in range(2, length + 1):
            clauses += formulas.gate_clauses("xor", side * length + index, [previous, index])
            previous = side * length + index
    clauses += [[2 * length, 3 * length], [-2 * length, -3 * length]]
    solver = solve_and_prove(clauses, Options(simplify_delay=0))
    assert solver.conflicts == 0


def test_a_circuit_numbered_from_its_inputs_needs_no_search():
    rng = Random(1)
    gates = [
        ("and", output, formulas.random_clause(rng, output - 1, 2)) for output in range(9, 3000)
    ]
    clauses = [clause for gate in gates for clause in formulas.gate_clauses(*gate)]
    stats = solve_and_prove(clauses, Options()).stats
    assert (stats["lucky"], stats["conflicts"], stats["flips"]) == (1, 0, 0)


def test_a_variable_eliminated_without_a_clause_can_be_assumed_again():
    solver = Solver(Formula.from_clauses([[1, -1], [2, 3]]), hectic(Random(1), walk=False))
    assert_right(solver, [[2, 3]])
    assert solver.stats["eliminated"]
    assert_right(solver, [[2, 3]], [-1])


def test_the_most_active_variables_leave_out_the_assumptions():
    solver = Solver(Formula.from_clauses(formulas.pigeonhole(7)), Options(simplify=False))
    solver.assume([1, -9])
    solver.step(conflicts=50)
    active = solver.most_active(5)
    assert len(set(active)) == 5
    assert not {1, 9} & set(active)


@pytest.mark.parametrize("literal", [0, 3, -3, 2**31, -(2**31)])
def test_a_literal_out_of_range_never_reaches_the_kernel(literal):
    solver = Solver(Formula.from_clauses([[1, 2]]))
    with pytest.raises(ValueError, match=r"literal|variable"):
        solver.assume([literal])
    with pytest.raises(ValueError, match=r"literal|variable"):
        Exchange(2).add([[literal]])


def test_there_is_no_model_without_a_satisfiable_answer():
    solver = Solver(Formula.from_clauses([[1], [-1]]))
    solver.solve()
    with pytest.raises(ValueError, match="the last answer was unsat"):
        solver.model()
