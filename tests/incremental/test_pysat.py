"""`qsat.pysat.Solver` beside PySAT's own solvers, alone and under PySAT's tools."""

import inspect
import threading
from random import Random

import pytest
from pysat import solvers
from pysat.examples import fm, hitman, lbx, lsu, mcsls, musx, optux, rc2
from pysat.formula import CNF, WCNF, CNFPlus, WCNFPlus

import qsat
from qsat.pysat import Solver, install
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.lab import ENDLESS, wait_for
from tests.support.options import hectic
from tests.support.proofs import checked


def public(kind):
    return {n: list(inspect.signature(f).parameters) for n, f in vars(kind).items() if n[0] != "_"}


def test_it_has_every_method_of_pysat_with_its_parameters():
    for name, parameters in public(solvers.Solver).items():
        own = list(inspect.signature(getattr(Solver, name)).parameters)
        assert own[0] == "_args" or set(parameters) - {"self"} <= set(own), name


def test_a_sequence_of_calls_goes_as_with_minicard():
    for seed in range(ROUNDS):
        rng, variables = Random(seed), 6 + seed % 9
        own, peer = Solver(**hectic(rng).model_dump(exclude={"factor"})), solvers.Minicard()
        for _ in range(40):
            literals = formulas.random_clause(rng, variables, rng.choice((1, 2, 3, 3, 3, 4)))
            if (draw := rng.random()) < 0.55:
                own.add_clause(literals)
                peer.add_clause(literals)
            elif draw < 0.62:
                own.add_atmost(literals, bound := rng.randint(1, 3))
                peer.add_atmost(literals, bound)
            elif own.solve(literals) != peer.solve(literals):
                pytest.fail(f"seed {seed}")
            elif own.get_status():
                model = own.get_model()
                assert len(model) == own.nof_vars() == peer.nof_vars()
                assert set(literals) <= set(model) and peer.solve(model), seed
            else:
                own.propagate(formulas.random_clause(rng, peer.nof_vars(), 1))
                core = own.get_core() or []
                assert set(core) <= set(literals) and not peer.solve(core), seed


def test_propagation_finds_what_glucose_does():
    for seed in range(ROUNDS):
        rng = Random(seed)
        clauses = [formulas.random_clause(rng, 12, rng.randint(2, 3)) for _ in range(22)]
        own, peer = Solver(bootstrap_with=clauses), solvers.Glucose3(clauses)
        for _ in range(5):
            assumed = formulas.random_clause(rng, own.nof_vars(), 2)
            (holds, implied), expected = own.propagate(assumed), peer.propagate(assumed)
            assert holds == expected[0]
            assert not holds or sorted(implied) == sorted(expected[1])


@pytest.mark.parametrize("make", [Solver, solvers.Solver])
def test_the_small_habits_of_pysat(make):
    solver = make("g3", CNF(from_string="p cnf 9 1\n1 3 0"), use_timer=True)
    assert (solver.get_status(), solver.get_model(), solver.time()) == (None, None, 0)
    assert solver.solve([-1]) and len(solver.get_model()) == solver.nof_vars() == 3
    assert 0 <= solver.time() <= solver.time_accum()
    assert list(solver.accum_stats()) == ["restarts", "conflicts", "decisions", "propagations"]
    assert sorted(solver.enum_models([3], projection=[1])) == [[-1], [1]]
    assert (solver.solve(), solver.get_core(), solver.get_proof()) == (False, None, None)
    solver.delete()
    assert (solver.solve(), solver.add_clause([1], False), solver.nof_vars()) == (None,) * 3
    solver.new("g3", [[1], [-1, 2]])
    assert solver.solve() and solver.add_clause([2, 3], no_return=False)
    solver.add_clause([-2])
    assert (solver.get_status(), solver.get_model()) == (False, None)
    with pytest.raises(NotImplementedError):
        solver.connect_propagator(None)
    with pytest.raises(TypeError, match="colour"):
        make(colour=1)


@pytest.mark.parametrize("make", [Solver, solvers.Solver])
def test_an_interrupt_stays_set_and_a_budget_stays_spent(make):
    solver = make("m22", ENDLESS)
    for allow in (solver.conf_budget, solver.prop_budget):
        allow(300)
        assert solver.solve_limited() is None
        spent = solver.accum_stats()["conflicts"]
        assert solver.solve_limited() is None and solver.accum_stats()["conflicts"] == spent
        allow(-1)
    solver.interrupt()
    assert solver.solve_limited(expect_interrupt=True) is solver.solve_limited() is None
    assert solver.accum_stats()["conflicts"] == spent
    solver.clear_interrupt()
    solver.conf_budget(100)
    assert solver.solve_limited() is None and solver.accum_stats()["conflicts"] > spent


def test_delete_ends_even_a_search_that_no_interrupt_does():
    solver = Solver(bootstrap_with=ENDLESS)
    (thread := threading.Thread(target=solver.solve, daemon=True)).start()
    wait_for(lambda: solver.accum_stats()["conflicts"])
    solver.delete()
    thread.join()
    assert solver.get_status() is None


@pytest.mark.parametrize("make", [Solver, qsat.Solver])
def test_phases_constraints_and_proofs(make):
    solver = make(bootstrap_with=[[1, 2, 3, 4]])
    solver.set_phases([1, -2, 3, -4])
    assert solver.solve() and solver.get_model() == [1, -2, 3, -4]
    solver.add_atmost([1, 2, 3, 4], 4, weights=[3, 3, 2, 1])
    solver.add_xor_clause([1, 2, 3, 4], False)
    assert sorted(solver.enum_models()) == [[-1, -2, 3, 4], [-1, 2, -3, 4], [1, -2, -3, 4]]
    solver = make(bootstrap_with=(clauses := formulas.pigeonhole(5)), with_proof=True)
    assert solver.solve() is False
    assert checked(clauses, "\n".join(solver.get_proof()).encode())


def test_the_constraints_of_a_formula_are_taken():
    formula = CNFPlus()
    formula.extend([[1, 2], [3, 4], [[1, 2, 3, 4], 1]])
    assert Solver(bootstrap_with=formula).solve() is False


def weighted(seed, most_weight=9, kind=WCNF):
    rng, formula = Random(seed), kind()
    for _ in range(8):
        formula.append(formulas.random_clause(rng, 7, 3))
    for _ in range(14):
        clause = formulas.random_clause(rng, 7, rng.randint(1, 2))
        formula.append(clause, weight=rng.randint(1, most_weight))
    return formula


def cost(tool):
    tool.compute()
    return tool.cost


def by_lsu(seed):
    (tool := lsu.LSU(weighted(seed, 1))).solve()
    return tool.cost


def with_a_constraint(seed):
    (formula := weighted(seed, kind=WCNFPlus)).append([[1, 2, 3, 4], 2], is_atmost=True)
    return cost(rc2.RC2(formula, solver="cadical195"))


def corrections(kind, seed, **options):
    tool, found = kind(weighted(seed, 1), **options), []
    for correction in tool.enumerate():
        tool.block(correction)
        found.append(sorted(correction))
    return sorted(found)


def is_minimal_core(seed):
    formula = weighted(seed, 1)
    core = [formula.soft[n - 1] for n in musx.MUSX(formula, verbosity=0).compute() or ()]
    subsets = [core, *(core[:at] + core[at + 1 :] for at in range(len(core)))]
    answers = [solvers.Glucose3(formula.hard + subset).solve() for subset in subsets]
    return bool(core), answers[0], all(answers[1:])


def hitting_sets(seed, **options):
    sets = [Random(10 * seed + n).sample(range(1, 8), 3) for n in range(5)]
    return sorted(map(sorted, hitman.Hitman(sets, **options).enumerate()))


def optimal_core(seed):
    (tool := optux.OptUx(weighted(seed))).compute()
    return tool.cost


EVERY = {"adapt": True, "exhaust": True, "minz": True, "trim": 3, "incr": True}
TOOLS = {
    "RC2": lambda seed: cost(rc2.RC2(weighted(seed))),
    "RC2 with every option": lambda seed: cost(rc2.RC2(weighted(seed), **EVERY)),
    "RC2 stratified": lambda seed: cost(rc2.RC2Stratified(weighted(seed, 99), **EVERY)),
    "RC2 with a constraint": with_a_constraint,
    "LSU": by_lsu,
    "FM": lambda seed: cost(fm.FM(weighted(seed), verbose=0)),
    "MUSx": is_minimal_core,
    "LBX": lambda seed: corrections(lbx.LBX, seed, use_cld=seed % 2),
    "MCSls": lambda seed: corrections(mcsls.MCSls, seed, use_cld=seed % 2),
    "OptUx": optimal_core,
    **{
        f"Hitman {kind}": lambda seed, kind=kind: hitting_sets(seed, htype=kind, solver="mgh")
        for kind in ("sorted", "lbx", "mcsls", "sat")
    },
}


@pytest.mark.parametrize("tool", TOOLS)
def test_the_tools_of_pysat_give_their_own_results(tool):
    expected = [TOOLS[tool](seed) for seed in range(8)]
    uninstall = install()
    try:
        assert isinstance(solvers.Solver().solver, Solver)
        assert [TOOLS[tool](seed) for seed in range(8)] == expected
    finally:
        uninstall()
    assert not isinstance(solvers.Solver().solver, Solver)
