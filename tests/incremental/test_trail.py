"""A call keeps the trail of the last one, as far as its clauses and assumptions allow."""

from itertools import islice
from random import Random

import pytest
from pysat import solvers

from qsat import Solver
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.options import hectic


@pytest.mark.parametrize("with_proof", [False, True])
def test_enumeration_among_new_clauses_misses_no_model(with_proof):
    for seed in range(ROUNDS):
        rng, variables = Random(seed), 8 + seed % 5
        clauses = [*formulas.random_3sat(rng, variables, 2), [variables, -variables]]
        options = hectic(rng).model_dump(exclude={"factor"})
        own, peer = Solver(clauses, with_proof=with_proof, **options), solvers.Minisat22(clauses)
        assumed = formulas.random_clause(rng, variables, 3)
        while assumed:
            for model in islice(own.enum_models(assumed), 1000):
                assert peer.solve(model) and set(assumed) <= set(model), seed
                peer.add_clause([-lit for lit in model])
                if rng.random() < 0.2:
                    clause = formulas.random_clause(rng, variables, rng.choice((1, 2, 4, 4, 5, 6)))
                    own.add_clause(clause)
                    peer.add_clause(clause)
            assert not peer.solve(assumed) and not peer.solve(own.get_core()), seed
            assumed.pop()


def test_the_next_model_is_a_few_decisions_away():
    solver = Solver(formulas.random_3sat(Random(0), 200, 2))
    assert len(list(islice(solver.enum_models(), 500))) == 500
    assert solver.accum_stats()["decisions"] < 10 * 500


def test_phases_count_though_the_last_model_still_holds():
    solver = Solver([[1, 2, 3], [-1, -2, -3]])
    for phases in ([1, -2, 3], [-1, 2, -3], [1, 2, -3]):
        solver.set_phases(phases)
        assert solver.solve() and solver.get_model() == phases


@pytest.mark.parametrize("bad", [[1, 0, 2], [True], [False], [2**31], [1.0], "12"])
def test_a_bad_clause_far_down_a_list_is_refused(bad):
    with pytest.raises(ValueError, match=r"literal|clause|limit"):
        Solver([[1, 2]] * 2500 + [bad])
