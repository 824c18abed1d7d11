"""DPLL, local search, Simple-SAT and CDCL's heuristics, against brute force and a peer."""

import itertools
from collections import Counter
from random import Random

import pytest

import qsat
from qsat.cluster.protocol.models import checked_model
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.worker.active import ActiveTask
from qsat.cluster.worker.job import LocalJob
from qsat.engines.choice import new_engine
from qsat.engines.dpll.heuristics import HEURISTICS
from qsat.engines.options import SolverOptions
from qsat.engines.portfolio import diversified
from qsat.formula import Formula
from tests.support import formulas
from tests.support.formulas import ROUNDS, count_models
from tests.support.options import hectic
from tests.support.simulated import SimulatedCluster


def engine_for(clauses, **options):
    return new_engine(Formula.from_clauses(clauses), SolverOptions(**options))


def answer(engine, trail=()):
    engine.assume(trail)
    while (status := engine.step()) == "unknown" and not engine.gave_up:
        pass
    return status


@pytest.mark.parametrize("order", ["dynamic", "static"])
@pytest.mark.parametrize("decide", HEURISTICS)
def test_dpll_agrees_with_brute_force(decide, order):
    for seed in range(ROUNDS // 3):
        rng = Random(seed)
        clauses = [
            *(formulas.untidy(rng, 9) if seed % 2 else formulas.random_3sat(rng, 16)),
            [9, -9],
        ]
        engine = engine_for(clauses, engine="dpll", decide=decide, order=order, seed=seed)
        for trail in ([], formulas.random_clause(rng, 9, 2), []):
            assumed = clauses + [[lit] for lit in trail]
            assert (answer(engine, trail) == "sat") == (count_models(assumed) > 0), seed
            assert not count_models(assumed) or formulas.satisfies(
                engine.model().literals(), assumed
            )


def test_each_heuristic_picks_what_its_definition_says():
    for seed in range(ROUNDS // 3):
        rng = Random(seed)
        clauses = [formulas.random_clause(rng, 12, rng.choice((2, 3, 3, 4))) for _ in range(70)]
        signed = Counter(lit for clause in clauses for lit in clause)
        if len(signed) < 24:
            continue
        total = Counter(abs(lit) for clause in clauses for lit in clause)
        short = Counter(abs(lit) for clause in clauses for lit in clause if len(clause) == 2)
        gap = {v: abs(signed[v] - signed[-v]) for v in total}
        scores = {
            "sequential": dict.fromkeys(total, 0),
            "maxo": total,
            "moms": short,
            "mams": total + short,
            "moms-balanced": {v: (total[v], -gap[v]) for v in total},
            "bal": {v: -gap[v] for v in total},
            "up": {v: propagations(clauses, v) + propagations(clauses, -v) for v in total},
        }
        best = {name: max(sorted(total), key=score.__getitem__) for name, score in scores.items()}
        named = [best[name] for name in ("maxo", "moms", "mams", "moms-balanced", "bal")]
        best["sup"] = max(named, key=scores["up"].get)
        for name, order in itertools.product(best, ("dynamic", "static")):
            cubes = engine_for(clauses, engine="dpll", decide=name, order=order).cubes((), 2)
            assert abs(cubes[0][0]) == best[name], (seed, name)


def propagations(clauses, lit):
    true = {lit}
    while True:
        open_clauses = (clause for clause in clauses if true.isdisjoint(clause))
        rests = [[x for x in clause if -x not in true] for clause in open_clauses]
        if [] in rests:
            return 12
        if not (unit := next((rest for rest in rests if len(rest) == 1), None)):
            return len(true)
        true.update(unit)


def test_pure_literals_need_no_decision_and_a_static_order_costs_more():
    result = qsat.solve([[1, 2], [-2, 3], [2, -3]], engine="dpll", decide="sequential")
    assert result.model[0] == 1
    assert qsat.solve([[1, 2], [-2, 3]], engine="dpll").stats["decisions"] == 0
    hard = formulas.random_3sat(Random(1), 90, ratio=4.6)
    static, dynamic = (
        qsat.solve(hard, engine="dpll", order=o).stats for o in ("static", "dynamic")
    )
    assert static["decisions"] > 2 * dynamic["decisions"]


@pytest.mark.parametrize("restart", ["none", "fixed", "geometric", "luby", "glucose"])
@pytest.mark.parametrize("decide", ["vsids", "vmtf", "dlis"])
def test_cdcl_is_right_under_each_heuristic(decide, restart):
    for seed in range(ROUNDS // 10):
        rng, clauses = formulas.any_family(seed)
        options = hectic(rng, decide=decide, restart=restart).model_dump()
        assert (qsat.solve(clauses, **options).status == "sat") == formulas.peer(clauses), seed


def test_each_restart_rule_has_its_own_schedule():
    def restarts(rule):
        plain = {"simplify": False, "rephase": False, "decide": "vsids"}
        engine = engine_for(formulas.pigeonhole(10), restart=rule, **plain)
        engine.step(ticks=10**12, conflicts=5000)
        return engine.stats["restarts"]

    counts = {rule: restarts(rule) for rule in ("none", "geometric", "luby", "fixed", "glucose")}
    assert (counts["none"], counts["geometric"]) == (0, 8)
    assert 20 <= counts["luby"] <= 30 < 45 <= counts["fixed"] <= 50 < counts["glucose"]


def test_dlis_takes_the_most_frequent_literal():
    clauses = [[-3, 1], [-3, 2], [-3, 4], [3, 5]]
    result = qsat.solve(clauses, decide="dlis", lucky=False, walk=False, simplify=False)
    assert result.model[2] == -3
    assert qsat.solve(clauses, decide="vmtf", lucky=False, walk=False, simplify=False).model[2] == 3


@pytest.mark.parametrize("engine", ["walksat", "gsat"])
def test_local_search_finds_models_and_never_says_unsat(engine):
    for seed in range(ROUNDS):
        rng = Random(seed)
        clauses = formulas.untidy(rng, 9) if seed % 2 else formulas.random_3sat(rng, 16)
        result = qsat.solve(clauses, engine=engine, seed=seed, tries=300, flips=100)
        assert result.status == ("sat" if count_models(clauses) else "unknown"), seed
        assert "300 tries" in result.reason or formulas.satisfies(result.model, clauses)
    large = formulas.random_3sat(Random(1), 2000 if engine == "walksat" else 100, ratio=3.9)
    assert qsat.solve(large, engine=engine).status == "sat"


def countable(rng):
    variables = rng.randint(1, 19)
    if variables < 6 or rng.random() < 0.2:
        return formulas.untidy(rng, variables)
    clauses = formulas.random_3sat(rng, variables, rng.uniform(0.3, 4.5))
    for output in rng.sample(range(4, variables + 1), rng.randint(0, 3)):
        kind = rng.choice(("and", "xor", "ite"))
        clauses += formulas.gate_clauses(kind, output, formulas.random_clause(rng, output - 1, 3))
    return clauses


def test_ssat_counts_as_brute_force_does():
    for seed in range(ROUNDS):
        clauses = countable(Random(seed))
        result, expected = (
            qsat.solve(clauses, engine="ssat", count=True, seed=seed),
            count_models(clauses),
        )
        assert (result.count, result.status) == (expected, "sat" if expected else "unsat"), seed
        assert qsat.solve(clauses, engine="ssat", seed=seed).status == result.status


def test_a_blocked_board_needs_no_search():
    board = list(map(list, itertools.product((1, -1), (2, -2), (3, -3))))
    result = qsat.solve(formulas.random_3sat(Random(1), 38, 1) + board, engine="ssat")
    assert (result.status, result.stats["ticks"]) == ("unsat", 0)


def cluster_options(rng):
    engine = rng.choice(("dpll", "dpll", "ssat", "ssat", "cdcl"))
    own = {
        "dpll": {"decide": rng.choice(HEURISTICS), "strategy": rng.choice(("auto", "portfolio"))},
        "ssat": {"count": rng.random() < 0.7},
        "cdcl": {"simplify": False, "lucky": False, "walk": False},
    }[engine]
    if engine == "cdcl" or (engine == "dpll" and rng.random() < 0.4):
        own |= {"split_by": rng.choice(HEURISTICS), "strategy": "split", "microsolve": 1}
    own |= {} if own.get("strategy") == "portfolio" else {"split_after": 0}
    return JobOptions.given(engine=engine, slice_conflicts=rng.randint(1, 3), **own)


def test_the_engines_are_right_on_a_cluster_whatever_is_lost_repeated_or_late():
    splits = Counter()
    for seed in range(ROUNDS):
        options = cluster_options(rng := Random(seed))
        small = options.kernel.engine == "ssat"
        clauses = countable(rng) if small else formulas.random_3sat(rng, 40)
        simulated = SimulatedCluster(clauses, options, workers=rng.randint(1, 5))
        for _ in simulated.run_through_faults(rng):
            if simulated.ledger.packed_model is not None:
                checked_model(simulated.ledger.packed_model, simulated.formula)
        assert simulated.job.state == ("sat" if formulas.peer(clauses) else "unsat"), seed
        assert simulated.job.models == (count_models(clauses) if options.kernel.count else None), (
            seed
        )
        splits[options.kernel.engine, options.kernel.count, options.divides_itself] += (
            simulated.job.splits
        )
    assert len(splits) == 5
    assert all(splits.values()), splits


def test_a_run_that_is_revoked_as_it_finds_a_model_refutes_nothing():
    for seed in range(ROUNDS // 3):
        clauses = formulas.random_3sat(Random(seed), 18, ratio=3.8)
        simulated = SimulatedCluster(clauses, JobOptions.given(engine="ssat"))
        (task,) = simulated.tick()
        active = ActiveTask(task, job := LocalJob(task, "", ""), lambda: None, 1)
        active.update(None)
        list(active.slices(simulated.formulas, lambda: None))
        reports = job.outbox.take([]).reports
        cores = (core for report in reports for core in getattr(report, "cores", ()))
        assert not any(formulas.peer(clauses, core) for core in cores), seed


def test_a_portfolio_spreads_the_heuristics_and_keeps_the_users_switches():
    members = [diversified(SolverOptions(engine="dpll", decide="bal"), n) for n in range(10)]
    assert members[0].decide == "bal"
    assert {member.decide for member in members} == set(HEURISTICS)
    members = [diversified(SolverOptions(stable=False), n) for n in range(10)]
    assert all(member.focused and not member.stable for member in members)
