"""Long calls, with threads and with a team that the test plays."""

import copy
import gc
import os
import threading
from functools import partial

import pytest

import qsat
from qsat.engines.result import Result, Status
from qsat.errors import WrongAnswerError
from qsat.formula import Model
from qsat.incremental import base
from qsat.solving.thread_team import ThreadTeam
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.lab import ENDLESS, posix_only, wait_for
from tests.support.options import hectic

GUARDED = [[*clause, 999] for clause in ENDLESS]
"""Endless if -999 is assumed, and easy if not."""


@pytest.fixture
def eager(monkeypatch):
    """Threads are asked at once, and the caller's own slices are short."""
    monkeypatch.setattr(ThreadTeam, "patience", 0)
    monkeypatch.setattr(base, "_TEAM_SLICE_TICKS", 20)


class Scripted:
    """A team that gives the same answer to every call, and notes what it is told."""

    patience = 0

    def __init__(self, answer, told, options, exchange):
        self.answer, self.told = answer, told

    def add(self, literals, variables):
        self.told.append((list(literals), variables))

    def start(self, assumptions):
        self.told.append(assumptions)

    def poll(self):
        if isinstance(self.answer, Exception):
            raise self.answer
        return self.answer

    def stop(self):
        self.told.append("stop")

    def close(self):
        self.told.append("close")


@pytest.fixture
def helped(monkeypatch):
    def make(answer):
        told = []
        monkeypatch.setattr(base, "team_makers", lambda *_: [partial(Scripted, answer, told)])
        return qsat.Solver(GUARDED), told

    return make


def test_threads_agree_with_a_peer_at_every_step(eager, monkeypatch):
    taken, takes = [], base.BaseSolver._takes
    monkeypatch.setattr(base.BaseSolver, "_takes", lambda s, r: taken.append(r) or takes(s, r))
    imported = 0
    for seed in range(ROUNDS // 2):
        rng, waiting = formulas.any_family(seed)
        options = hectic(rng).model_dump(exclude={"factor"})
        solver, added = qsat.Solver(threads=3, **options), []
        while waiting:
            count = len(waiting) * rng.randint(2, 4) // 4 or 1
            added, new, waiting = added + waiting[:count], waiting[:count], waiting[count:]
            solver.append_formula(new)
            assumed = formulas.random_clause(rng, solver.nof_vars() + 3, rng.randint(0, 3))
            assert solver.solve(assumed) == formulas.peer(added, assumed), seed
            if solver.get_status():
                assert formulas.satisfies(solver.get_model(), added + [[lit] for lit in assumed])
            else:
                assert set(solver.get_core()) <= set(assumed)
                assert not formulas.peer(added, solver.get_core())
        imported += solver.accum_stats()["imported"]
    assert imported
    assert {result.status for result in taken} == {Status.SAT, Status.UNSAT}


def test_an_interrupt_or_a_budget_ends_all_threads(eager):
    before, solver = threading.active_count(), qsat.Solver(GUARDED, threads=3)
    caller = threading.Thread(target=solver.solve, args=[[-999]])
    caller.start()
    wait_for(lambda: threading.active_count() == before + 3)
    solver.interrupt()
    caller.join()
    assert (solver.get_status(), threading.active_count()) == (None, before)
    solver.conf_budget(200)
    assert (solver.solve_limited([-999]), threading.active_count()) == (None, before)
    assert copy.copy(solver).solve([999])


def test_a_team_hears_only_of_long_calls_and_new_clauses(helped):
    solver, told = helped(Result(Status.UNSAT, core=[-999]))
    assert (solver.solve([999]), told) == (True, [])
    assert (solver.solve([1000, -999]), solver.get_core()) == (False, [-999])
    assert told == [([lit for c in GUARDED for lit in (*c, 0)], 1000), [1000, -999], "stop"]
    assert (solver.solve([-999]), solver.get_core(), len(told)) == (False, [-999], 3)
    del solver
    gc.collect()
    assert told[3:] == ["close"]


def test_a_team_that_gives_up_leaves_the_call_to_the_others(helped):
    solver, told = helped(Result(Status.UNKNOWN, reason="no workers"))
    solver.conf_budget(50)
    assert solver.solve_limited([-999]) is None
    solver.add_clause([1000, 1])
    assert solver.solve_limited([-999]) is None
    solver.delete()
    solver.delete()
    assert told[3:] == [([1000, 1, 0], 1000), [-999], "stop", "close"]


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        (Result(Status.SAT, Model(bytes(999))), WrongAnswerError),
        (Result(Status.SAT, Model(b"\1" * 999)), WrongAnswerError),
        (Result(Status.SAT, Model(b"\1")), WrongAnswerError),
        (Result(Status.UNSAT, core=[5]), WrongAnswerError),
        (qsat.QsatError("lost"), qsat.QsatError),
    ],
)
def test_a_wrong_answer_of_a_team_is_withheld(helped, answer, error):
    solver, told = helped(answer)
    with pytest.raises(error):
        solver.solve([-999])
    assert (solver.get_model(), solver.get_core(), told[-1]) == (None, None, "stop")
    solver._teams._teams[0].answer = None
    assert solver.solve([999])


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_child_of_a_fork_closes_only_a_team_of_its_own(helped):
    solver, told = helped(None)
    parents = solver._teams
    if not (child := os.fork()):
        try:
            parents.close()
            os._exit(10 if solver._teams is not parents and solver.solve() and not told else 1)
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 10


@pytest.mark.parametrize(
    "bad", [{"threads": 0}, {"threads": 1.5}, {"cluster": 3}, {"threads": 2, "with_proof": True}]
)
def test_what_no_team_can_do_is_refused(bad):
    with pytest.raises(ValueError):
        qsat.Solver(**bad)
