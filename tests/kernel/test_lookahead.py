"""The lookahead solver, and the sampling of its cost."""

from random import Random

from qsat.cluster.protocol.tree import Tree
from qsat.engines.cdcl.cuber import NO_CUTOFF, Cuber, Progress
from qsat.engines.cdcl.sampling import sample_costs
from qsat.engines.cdcl.solver import Solver
from qsat.formula import Formula
from tests.support import formulas
from tests.support.formulas import ROUNDS, peer, satisfies


def any_formula(seed):
    rng, clauses = formulas.any_family(seed)
    return rng, formulas.untidy(rng, 20) if seed % 5 == 0 else clauses


def test_lookahead_alone_agrees_with_a_peer_under_any_trail():
    for seed in range(ROUNDS):
        rng, clauses = any_formula(seed)
        cuber = Cuber(Formula.from_clauses(clauses, 5))
        for length in (0, 2, 5):
            trail = formulas.random_clause(rng, cuber.formula.variables, length)
            cuber.begin(trail)
            while (progress := cuber.step(NO_CUTOFF, ticks=1000)) is Progress.SEARCHING:
                pass
            assert (progress is Progress.SATISFIED) == peer(clauses, trail), seed
            if progress is Progress.SATISFIED:
                assert satisfies(cuber.model().literals(), [*clauses, *([lit] for lit in trail)])


def test_what_is_given_away_divides_the_trail_and_what_is_called_refuted_is():
    divisions = 0
    for seed in range(ROUNDS):
        rng, clauses = any_formula(seed)
        cuber, tree, trail = Cuber(Formula.from_clauses(clauses)), Tree(), ()
        cuber.begin(trail)
        while (progress := cuber.step(3, ticks=1)) in (Progress.SEARCHING, Progress.AT_CUBE):
            if progress is Progress.AT_CUBE and not peer(clauses, cuber.cube()):
                cuber.reject(cuber.cube())
            if rng.random() < 0.2:
                division = cuber.divide(rng.randint(1, 3))
                assert tree.split(trail, [*division.open, *division.refuted, division.kept])
                assert not any(peer(clauses, cube) for cube in division.refuted)
                trail, divisions = division.kept, divisions + 1
        assert (progress is Progress.SATISFIED) == peer(clauses, trail), seed
    assert divisions > ROUNDS // 10


def test_a_larger_formula_is_estimated_to_cost_more():
    def estimate(variables):
        formula = Formula.from_clauses(formulas.random_3sat(Random(1), variables, ratio=4.5))
        return next(cost for cost in sample_costs(Solver(formula), seed=1) if cost).seconds

    assert estimate(400) > 20 * estimate(150) > 0
