"""The figures of a search agree with the solver that they are read from."""

from random import Random

from qsat.engines.cdcl.solver import Solver
from qsat.engines.choice import new_engine
from qsat.engines.figures import Figures, Learning, counters_of, gauge_stats, gauges_in, gauges_of
from qsat.engines.options import SolverOptions
from qsat.formula import Formula
from tests.support.formulas import random_3sat


def test_they_follow_a_solver():
    clauses = [*random_3sat(Random(1), 400, ratio=4.5), [401], [-401, 402]]
    solver = Solver(Formula.from_clauses(clauses), SolverOptions(rephase_interval=100))
    assert gauges_of(solver) is None
    solver.step(ticks=10**9, conflicts=3000)
    gauges = gauges_of(solver)
    assert gauges_in(solver.stats | gauge_stats([solver])) == gauges
    assert gauges.variables <= 400 and gauges.units >= 2
    assert 0 < gauges.held <= 3000 and 0 < gauges.fewest_false < 100
    figures = Figures().with_counters(counters_of(solver), Learning())
    assert 1 < figures.glue < figures.size < 100


def test_a_local_search_tells_the_fewest_false_clauses():
    contradictions = [[sign * variable] for variable in (1, 2, 3) for sign in (1, -1)]
    formula = Formula.from_clauses(contradictions + [[variable] for variable in range(4, 30)])
    engine = new_engine(formula, SolverOptions(engine="walksat"))
    first = gauges_of(engine).fewest_false
    engine.step(ticks=100_000)
    assert (first > 3, gauges_of(engine).fewest_false, gauges_of(engine).units) == (True, 3, None)
