"""Which learned clauses a solver keeps, and the memory that they take."""

from random import Random

from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.cdcl.solver import Proof, Solver
from qsat.engines.result import Status
from qsat.formula import Formula
from qsat.kernel.memory import bytes_held
from qsat.kernel.options import Options
from qsat.native.memory import footprint
from tests.support import formulas
from tests.support.formulas import ROUNDS, dimacs, peer, satisfies
from tests.support.options import hectic
from tests.support.proofs import check_proof


def hard_formula():
    return formulas.random_3sat(Random(1), 400, ratio=4.6)


def test_unused_binary_clauses_go_once_they_are_many():
    """The imports follow from a chain of implications, which the search has no use for."""
    chain = range(401, 900)
    formula = Formula.from_clauses([*hard_formula(), *([-v, v + 1] for v in chain)])
    exchange = Exchange(formula.variables)
    solver = Solver(formula, Options(simplify=False, reduce_interval=10), exchange=exchange)
    given, held = len(list(formula)), []
    for first in chain[:60]:
        exchange.add([-first, later] for later in range(first + 2, chain.stop))
        solver.step(conflicts=50)
        held.append(len(list(solver.simplified())) - given)
    assert solver.stats["imported"] > 20_000
    assert 1000 < max(held) < 6000
    assert solver.size[1] == given


def test_a_limit_bounds_the_learned_clauses_and_gives_memory_back():
    solver = Solver(Formula.from_clauses(hard_formula()), Options(reduce_interval=10**6))
    state = solver._state
    while solver.conflicts < 15_000:
        solver.step()
    before = footprint(state)
    assert 0.7 * before < bytes_held(state) < 1.3 * before
    state.learned_limit = state.learned_bytes // 20
    solver.step(conflicts=20)
    assert state.learned_bytes < state.learned_limit
    assert footprint(state) < before / 4


def test_answers_and_proofs_stay_right_when_next_to_nothing_is_kept():
    trims = 0
    for seed in range(ROUNDS // 2):
        rng, clauses = formulas.any_family(seed)
        proof = bytearray()
        solver = Solver(
            Formula.from_clauses(clauses), hectic(rng), proof=Proof(proof.extend, False)
        )
        solver._state.learned_limit = rng.choice((1, 100, 1000))
        solver.step(conflicts=100)
        solver._state.learned_limit = 0
        assert (solver.solve() is Status.SAT) == peer(clauses), seed
        if peer(clauses):
            assert satisfies(solver.model().literals(), clauses), seed
        else:
            check_proof(dimacs(clauses), proof.decode())
        trims += solver.stats["trims"]
    assert trims > ROUNDS // 4


def test_a_learned_binary_clause_that_subsumes_one_of_the_formula_stays():
    """Only the long clause forbids 1, 2 and 3 to be false together, once the import has gone."""
    for switch in ("subsume", "vivify"):
        hard = [[lit + 4 * (lit > 0) - 4 * (lit < 0) for lit in c] for c in hard_formula()]
        formula = Formula.from_clauses([[1, 2, 3], [1, 2, -3], *hard])
        others = dict.fromkeys(("subsume", "vivify", "eliminate", "factor", "probe"), False)
        often = {"probe_interval": 1, "eliminate_interval": 1, "simplify_delay": 0}
        exchange = Exchange(formula.variables)
        exchange.add([[1, 2]])
        solver = Solver(formula, Options(**others | often | {switch: True}), exchange=exchange)
        solver.step(ticks=10**8, conflicts=50)
        solver._state.learned_limit = 1
        solver.step(ticks=10**8, conflicts=50)
        assert solver.stats["trims"]
        assert [sorted(c) for c in solver.simplified() if 1 in c] == [[1, 2]]


def test_the_counters_follow_the_search():
    solver = Solver(Formula.from_clauses(hard_formula()), Options(simplify=False))
    solver.step(ticks=10**8, conflicts=500)
    state, stats = solver._state, solver.stats
    assert stats["learned_literals"] > stats["learned_glue"] > stats["learned"] == 500
    assert 400 < state.redundant <= 500
    assert 0 < state.fewest_false < 50
