"""Solvers that share clauses, in memory and in batches, against a peer."""

from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

from qsat.engines.cdcl.exchange import Exchange, encoded
from qsat.engines.cdcl.solver import Solver
from qsat.engines.options import SolverOptions
from qsat.engines.portfolio import keeping_variables
from qsat.engines.result import Status
from qsat.formula import Formula
from tests.support import formulas
from tests.support.formulas import ROUNDS, peer, satisfies
from tests.support.options import hectic
from tests.support.wire import clauses_in

PLAIN = {"simplify": False, "lucky": False, "walk": False}


def exchange_for(formula, solvers=2, **how):
    exchange = Exchange(formula.variables, **how)
    exchange.set_solvers(solvers, solvers)
    return exchange


def test_solvers_that_simplify_apart_share_only_implied_clauses():
    used = 0
    for seed in range(ROUNDS // 3):
        rng, clauses = formulas.any_family(seed)
        exchange = exchange_for(formula := Formula.from_clauses(clauses))
        pair = [Solver(formula, hectic(rng), exchange=exchange) for _ in range(2)]
        pair[0].assume(formulas.random_clause(rng, formula.variables, 2))
        for turn in range(12):
            pair[turn % 2].step(conflicts=7)
            for clause in clauses_in(exchange.take_unsent())[-4:]:
                assert not peer(clauses, [-lit for lit in clause]), seed
        for solver in pair:
            assert (solver.solve(()) is Status.SAT) == peer(clauses), seed
            used += solver.stats["imports_used"]
    assert used


def test_threads_trade_while_they_search():
    for seed in range(ROUNDS // 30):
        clauses = formulas.random_3sat(Random(seed), 170)
        exchange = exchange_for(formula := Formula.from_clauses(clauses), 4)
        options = [SolverOptions(seed=n, phase=n % 2 == 0, **PLAIN) for n in range(4)]
        solvers = [Solver(formula, own, exchange=exchange) for own in options]
        with ThreadPoolExecutor(4) as pool:
            answers = set(pool.map(Solver.solve, solvers))
        assert answers == {Status.SAT if peer(clauses) else Status.UNSAT}
        assert exchange.admitted


def test_an_import_that_the_trail_satisfies_leaves_the_search_where_it_is():
    clauses = formulas.random_3sat(Random(1), 250, ratio=4.5)
    formula, options = Formula.from_clauses([*clauses, [251, 252]]), SolverOptions(**PLAIN)
    exchange = exchange_for(formula)
    disturbed, alone = Solver(formula, options, exchange=exchange), Solver(formula, options)
    for solver in (disturbed, alone):
        solver.assume([251])
        for variable in range(1, 20):
            exchange.add([[251, variable, -variable - 1]])
            solver.step(conflicts=10)
    assert disturbed.stats["imported"] > 15
    assert disturbed.stats["decisions"] == alone.stats["decisions"]


def test_a_member_follows_its_lead_from_version_to_version():
    seen = {"factored": 0, "eliminated": 0, "substituted": 0}
    for seed in range(ROUNDS):
        rng, clauses = formulas.any_family(seed)
        exchange = exchange_for(formula := Formula.from_clauses(clauses))
        lead = Solver(formula, hectic(rng), exchange=exchange, author=7)
        member = Solver(formula, keeping_variables(hectic(rng)), exchange=exchange)
        member.cooperate(seed, 3)
        versions = []
        for _ in range(4):
            lead.step(conflicts=rng.randint(1, 15))
            versions.append((lead.simplified(), lead.removed_clauses()))
            member.step(conflicts=rng.randint(1, 15))
            version, removed = rng.choice(versions[-2:])
            member.replace_formula(version, author=7)
        assumed = formulas.random_clause(rng, formula.variables, 2)
        if member.solve(assumed) is Status.UNSAT:
            assert not peer(clauses, member.core()), seed
        assert (member.solve(()) is Status.SAT) == peer(clauses), seed
        if peer(clauses):
            model = member.model().extended(removed, formula.variables)
            assert satisfies(model.literals(), clauses), seed
        seen = {name: count + lead.stats[name] for name, count in seen.items()}
    assert all(seen.values()), seen


def test_clauses_over_added_variables_reach_only_their_authors_solvers():
    formula = Formula.from_clauses(formulas.pigeonhole(8))
    exchange = exchange_for(formula, 3)
    lead = Solver(formula, exchange=exchange, author=1)
    lead.step(conflicts=300)
    version, imported = lead.simplified(), []
    assert version.variables > formula.variables
    for author in (1, 2):
        member = Solver(version, SolverOptions(**PLAIN), exchange=exchange, author=author)
        member.step(ticks=0), member.step(ticks=0)
        imported.append(member.stats["imported"])
    assert imported[0] > imported[1]


def test_the_solver_with_the_better_clauses_shares_more():
    """The network has little room. The two formulas only serve to give clauses of two qualities."""
    sizes = 3, 5
    hard = [
        [formulas.random_clause(rng, 300 if size == 3 else 120, size) for _ in range(count)]
        for size, count, rng in zip(sizes, (1300, 2600), map(Random, sizes), strict=True)
    ]
    exchanges, solvers, shared = [Exchange(300), Exchange(300)], [], [0, 0]
    for exchange, clauses in zip(exchanges, hard, strict=True):
        exchange.set_solvers(1, 2)
        solvers.append(
            Solver(Formula.from_clauses(clauses), SolverOptions(**PLAIN), exchange=exchange)
        )
    for turn in range(60):
        own, other = exchanges[turn % 2], exchanges[1 - turn % 2]
        solvers[turn % 2].step(conflicts=100)
        own.limit_sending(1000, now=turn / 10)
        other.receive(batch := own.take_unsent())
        shared[turn % 2] += sum(map(len, clauses_in(batch))) * (turn >= 20)
    assert shared[0] > 3 * shared[1]
    assert 1000 < sum(shared) < 8000


def test_a_clause_is_passed_on_once_and_no_unit_is_ever_dropped():
    variables = 400_000
    exchange = Exchange(variables)
    exchange.add([[1], [2, -3], [-3, 2], [1]])
    assert clauses_in(exchange.take_unsent()) == [[1], [-3, 2]]
    exchange.add([v, v + 1] for v in range(10, variables))
    exchange.add([[-4]])
    assert clauses_in(exchange.take_unsent())[-1] == [-4]
    late = Solver(Formula.from_clauses([[1, 5], [4, 5]], variables), exchange=exchange)
    late.step(ticks=0)
    assert (late.solve([-1]), late.solve([4])) == (Status.UNSAT, Status.UNSAT)


def test_a_damaged_batch_is_refused_or_stays_within_the_formula():
    refused = 0
    for seed in range(10 * ROUNDS):
        rng = Random(seed)
        clauses = [formulas.random_clause(rng, 200, rng.randint(1, 9)) for _ in range(4)]
        batch = bytearray(encoded(clauses, 200))
        assert clauses_in(bytes(batch)) == [
            sorted(c) for i, c in enumerate(clauses) if c not in clauses[:i]
        ]
        at = rng.randrange(len(batch))
        batch[at : at + rng.randint(0, 2)] = rng.randbytes(rng.randint(0, 12))
        try:
            Exchange(200).receive(bytes(batch))
        except ValueError:
            refused += 1
        else:
            assert all(0 < abs(lit) <= 200 for c in clauses_in(bytes(batch)) for lit in c), seed
    assert refused > ROUNDS


@pytest.mark.parametrize("batch", [b"\1\0\0", b"\1\1\1\0", b"\1\1\6\0", b"\1\2\2\0", b"\1\1\2"])
def test_an_empty_clause_or_a_foreign_variable_is_refused(batch):
    with pytest.raises(ValueError, match="damaged"):
        Exchange(2).receive(batch)


def test_a_solver_at_a_faster_pace_simplifies_more_often():
    formula = Formula.from_clauses(formulas.random_3sat(Random(1), 400, ratio=4.6))
    usual, faster = Solver(formula, SolverOptions()), Solver(formula, SolverOptions())
    faster.cooperate(0, 1, pace=4)
    for solver in (usual, faster):
        solver.step(ticks=10**9, conflicts=10_000)
    for rounds in ("probings", "eliminations"):
        assert faster.stats[rounds] > usual.stats[rounds] > 0


@pytest.mark.parametrize("technique", ["probe", "vivify"])
def test_solvers_divide_the_simplification_and_leave_nothing_out(technique):
    """Each planted variable is a failed literal. Once that is found, it is in no ternary clause."""
    planted, clauses = range(401, 601, 5), formulas.random_3sat(Random(1), 400, ratio=4.6)
    for v in planted:
        clauses += [[-v, v + 1], [-v, v + 2], [-v - 1, -v - 2], [v, v + 3, v + 4]]
    others = ("probe", "vivify", "subsume", "eliminate", "factor", "sweep", "congruence")
    options = SolverOptions(**dict.fromkeys(others, False) | {technique: True})

    def simplified_by(part, parts):
        solver = Solver(Formula.from_clauses(clauses), options)
        solver.cooperate(part, parts)
        solver.step(ticks=10**9, conflicts=10_000)
        left = {lit for clause in solver.simplified() if len(clause) == 3 for lit in clause}
        return [v for v in planted if v not in left]

    first, second = simplified_by(0, 2), simplified_by(1, 2)
    assert first
    assert second
    assert sorted(first + second) == simplified_by(0, 1) == list(planted)
