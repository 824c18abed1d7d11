"""Equal parts of circuits are merged: by congruence, by sweeping on clauses, and on gates."""

from dataclasses import replace
from random import Random

import pytest

from qsat.circuit.dag import Dag, Miter
from qsat.engines.cdcl.miter import MiterSolver
from qsat.engines.cdcl.solver import Proof, Solver
from qsat.engines.options import SolverOptions
from qsat.engines.result import Status
from qsat.formula import Formula
from tests.support import formulas
from tests.support.formulas import ROUNDS, dimacs, peer, satisfies
from tests.support.proofs import check_proof
from tests.support.symmetric import shuffled


class Blaster:
    """Writes every gate as it is asked for, also one with a constant input. Variable 1 is true."""

    def __init__(self):
        self.clauses, self.top = [[1]], 1

    def input(self):
        self.top += 1
        return self.top

    def gate(self, kind, inputs):
        self.clauses += formulas.gate_clauses(kind, self.input(), inputs)
        return self.top


def by_half_adders(logic, a, b, carry):
    half = logic.gate("xor", [a, b])
    neither = logic.gate("and", [-logic.gate("and", [a, b]), -logic.gate("and", [half, carry])])
    return logic.gate("xor", [half, carry]), -neither


def by_majority(logic, a, b, carry):
    pairs = [-logic.gate("and", pair) for pair in ([a, b], [a, carry], [b, carry])]
    return logic.gate("xor", [a, logic.gate("xor", [b, carry])]), -logic.gate("and", pairs)


def product(logic, x, y, full_adder):
    total = [-1] * len(x)
    for shift, factor in enumerate(y):
        row, carry = [-1] * shift + [logic.gate("and", [bit, factor]) for bit in x], -1
        for place in range(len(x)):
            total[place], carry = full_adder(logic, total[place], row[place], carry)
    return total


def differences(logic, bits, other_adder):
    x, y = ([logic.input() for _ in range(bits)] for _ in range(2))
    products = product(logic, x, y, by_half_adders), product(logic, x, y, other_adder)
    return [logic.gate("xor", pair) for pair in zip(*products, strict=True)]


def multiplier_clauses(bits, other_adder):
    logic = Blaster()
    return [differences(logic, bits, other_adder), *logic.clauses]


def multiplier_miter(bits, other_adder):
    dag = Dag()
    none = dag.gate("and", [-wire for wire in differences(dag, bits, other_adder)])
    return dag.asking(-none)


def test_twin_multipliers_with_constant_inputs_need_no_search():
    clauses = shuffled(Random(1), multiplier_clauses(32, by_half_adders))
    solver = Solver(Formula.from_clauses(clauses), SolverOptions(simplify_delay=0, sweep=False))
    assert (solver.solve(), solver.conflicts) == (Status.UNSAT, 0)


@pytest.mark.parametrize("sweep", [True, False])
def test_sweeping_merges_multipliers_whose_adders_differ(sweep):
    formula = Formula.from_clauses(multiplier_clauses(14, by_majority))
    solver = Solver(formula, SolverOptions(sweep=sweep))
    while solver.conflicts < 30_000 and (status := solver.step()) is Status.UNKNOWN:
        pass
    assert (status is Status.UNSAT) == sweep


def test_a_miter_of_large_multipliers_needs_no_search():
    solver = MiterSolver(Miter.of(multiplier_miter(24, by_majority)), SolverOptions())
    assert (solver.solve(), solver.conflicts) == (Status.UNSAT, 0)


def test_miters_with_a_wire_inverted_agree_with_a_peer_and_have_proofs():
    answers = set()
    for seed in range(ROUNDS // 2):
        rng, proof = Random(seed), bytearray()
        gates = multiplier_miter(rng.randint(3, 5), by_majority)
        nodes = list(gates.gates)
        for place in rng.sample(range(len(nodes)), rng.randint(0, 1)):
            is_xor, a, b = nodes[place]
            nodes[place] = is_xor, -a, b
        miter = Miter.of(replace(gates, gates=nodes))
        clauses = [list(clause) for clause in miter]
        solver = MiterSolver(miter, SolverOptions(seed=seed), proof=Proof(proof.extend, False))
        answers.add(status := solver.solve())
        assert (status is Status.SAT) == peer(clauses), seed
        if status is Status.SAT:
            assert satisfies(solver.model().literals(), clauses)
        else:
            check_proof(dimacs(clauses), proof.decode())
    assert answers == {Status.SAT, Status.UNSAT}
