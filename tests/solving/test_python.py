"""The Python interface."""

import itertools
import signal
import subprocess
import sys
import threading
from importlib.resources import files
from random import Random

import numpy as np
import pytest
from pysat.formula import CNF, WCNF, CNFPlus

import qsat
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.lab import ENDLESS, ROOT
from tests.support.options import hectic

CLAUSES = [[1, 2, 3], [-1], [-2]]


def forms(folder):
    (folder / "f.cnf").write_text(formulas.dimacs(CLAUSES))
    padded, flat = np.array([[1, 2, 3], [-1, 0, 0], [-2, 0, 0]]), [1, 2, 3, 0, -1, 0, -2, 0]
    lists = [CLAUSES, iter(map(tuple, CLAUSES)), list(map(np.array, CLAUSES))]
    paths = [folder / "f.cnf", str(folder / "f.cnf")]
    return [*lists, padded, np.array(flat, np.int8), CNF(from_clauses=CLAUSES), *paths]


def test_every_form_of_a_formula_is_taken_everywhere(lab):
    lab.serve()
    lab.add_workers()
    for one, two, three in zip(*(forms(lab.folder) for _ in range(3)), strict=True):
        solver = qsat.Solver(two)
        assert solver.solve()
        models = (
            qsat.solve(one).model,
            solver.get_model(),
            lab.client.submit(three).result(30).model,
        )
        assert models == ([-1, -2, 3],) * 3


def with_constraint():
    formula = CNFPlus()
    formula.append([[1, 2], 1], is_atmost=True)
    return formula


def with_weight():
    formula = WCNF()
    formula.append([1], weight=2)
    return formula


@pytest.mark.parametrize(
    "bad",
    [
        [[1, 0, 2]],
        [[1.5]],
        [1, 2],
        [["1"]],
        [[2**40]],
        np.array([[1.0]]),
        np.array([1, 2]),
        np.array([[1, 0, 2]]),
        with_constraint(),
        with_weight(),
    ],
)
def test_what_is_no_formula_is_refused_and_changes_nothing(bad):
    with pytest.raises(ValueError):
        qsat.solve(bad)
    solver = qsat.Solver([[1]])
    with pytest.raises(ValueError):
        solver.append_formula(bad)
    assert (solver.solve(), solver.get_model()) == (True, [1])


def test_the_incremental_solver_agrees_with_a_peer_at_every_step():
    restored = 0
    for seed in range(ROUNDS):
        rng, waiting = formulas.any_family(seed)
        waiting.sort(key=lambda clause: max(map(abs, clause)) + 30 * rng.random())
        solver, added = qsat.Solver(**hectic(rng).model_dump(exclude={"factor"})), []
        while waiting:
            count = len(waiting) * rng.randint(1, 4) // 4 or 1
            added, new, waiting = added + waiting[:count], waiting[:count], waiting[count:]
            solver.append_formula(new)
            assumed = formulas.random_clause(rng, solver.nof_vars() + 3, rng.randint(0, 3))
            assert solver.solve(assumptions=assumed) == formulas.peer(added, assumed), seed
            if (model := solver.get_model()) is not None:
                assert formulas.satisfies(model, added + [[lit] for lit in assumed])
            else:
                assert set(solver.get_core()) <= set(assumed)
                assert not formulas.peer(added, solver.get_core())
        restored += solver.accum_stats()["restored"]
    assert restored > 5


def test_enum_models_gives_each_model_once():
    for seed in range(ROUNDS // 3):
        rng = Random(seed)
        clauses, assumed = [*formulas.random_3sat(rng, 7, 2), [8, -8]], [rng.choice((1, -2))]
        every = map(list, itertools.product(*((-v, v) for v in range(1, 9))))
        expected = [m for m in every if formulas.satisfies(m, [*clauses, assumed])]
        with qsat.Solver(clauses, **hectic(rng).model_dump(exclude={"factor"})) as solver:
            assert sorted(solver.enum_models(assumed)) == expected


def test_a_deleted_solver_says_so_and_a_late_interrupt_does_no_harm():
    with qsat.Solver([[1]]) as solver:
        assert solver.solve()
    solver.interrupt()
    with pytest.raises(ValueError, match="has been deleted"):
        solver.solve()


def test_an_interrupt_or_a_budget_ends_a_search_and_the_solver_goes_on():
    solver = qsat.Solver([[*clause, 999] for clause in ENDLESS])
    threading.Timer(0.1, solver.interrupt).start()
    assert solver.solve([-999]) is None
    solver.interrupt()
    solver.clear_interrupt()
    assert (solver.solve([999]), solver.nof_clauses()) == (True, len(ENDLESS))
    solver.conf_budget(100)
    assert solver.solve_limited([-999], expect_interrupt=True) is None
    assert solver.solve([999])


@pytest.mark.parametrize("call", ["solver.solve([-999])", "qsat.solve(ENDLESS, factor=False)"])
def test_ctrl_c_raises_and_leaves_no_thread_searching(lab, call):
    script = f"""
import qsat, threading
from tests.support.lab import ENDLESS
solver = qsat.Solver([[*clause, 999] for clause in ENDLESS])
solver.solve([999])
try:
    threading.Timer(0.3, print, ["searching"], dict(flush=True)).start()
    {call}
except KeyboardInterrupt:
    for thread in set(threading.enumerate()) - {{threading.main_thread()}}:
        thread.join(10)
    print(solver.solve([999]), threading.active_count())
"""
    process = lab.start("-c", script, program=[sys.executable], cwd=ROOT)
    assert process.stdout.readline() == "searching\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=30)[0] == "True 1\n"


def test_a_handle_waits_shows_progress_and_cancels(lab):
    lab.serve()
    job = lab.client.submit([[1]])
    assert job.id in repr(job)
    with pytest.raises(TimeoutError):
        job.result(timeout=0.01)
    assert (job.progress().state, job.progress().time_left) == ("waiting", None)
    assert (job.cancel().state, job.result().status) == ("cancelled", "unknown")


def test_the_examples_run(lab):
    lab.serve()
    lab.add_workers()
    for name, expected in [
        ("incremental", "3 colours are needed, and there are 120 ways"),
        ("cluster", "W(2, 4) = 35,"),
        ("maxsat", "14 people:"),
    ]:
        words = [sys.executable, ROOT / f"examples/{name}.py"]
        assert expected in subprocess.check_output(words, env=lab.environment, text=True)
    assert (files("qsat") / "py.typed").is_file()
