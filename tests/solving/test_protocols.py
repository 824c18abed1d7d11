"""Copying, pickling, forking and threads."""

import copy
import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from random import Random
from urllib.parse import urlsplit

import pytest

import qsat
from qsat.errors import InputError, UnreachableError
from qsat.proof.check import InvalidWitnessError
from tests.support import formulas
from tests.support.lab import ENDLESS, posix_only, wait_for

COPIERS = [copy.copy, copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))]
each_way = pytest.mark.parametrize("copied", COPIERS, ids=["copy", "deepcopy", "pickle"])


def family(kind):
    return {kind}.union(*map(family, kind.__subclasses__()))


@each_way
def test_every_error_is_copied_whole(copied):
    kinds = family(qsat.QsatError)
    assert {InputError, InvalidWitnessError} <= kinds
    for kind in kinds:
        error = kind("first", "second")
        error.add_note("note")
        twin = copied(error)
        assert (type(twin), str(twin), twin.__notes__) == (kind, str(error), ["note"])


@each_way
@pytest.mark.parametrize("options", [{"seed": -1}, {"unknown": 1}, {"count": True}])
def test_so_is_that_for_a_bad_option(copied, options):
    with pytest.raises(ValueError) as refusal:
        qsat.solve([[1]], **options)
    assert str(copied(refusal.value)) == str(refusal.value)


@each_way
def test_so_is_a_result(copied):
    for source in [[1]], [[]], b"INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n":
        result = qsat.solve(source)
        assert copied(result) == result


@each_way
def test_a_copy_of_a_solver_goes_its_own_way(copied):
    solver = qsat.Solver([[1, 2]])
    first = next(solver.enum_models())
    solver.add_clause([3])
    twin = copied(solver)
    assert (twin.get_model(), twin.nof_vars(), twin.nof_clauses()) == (first, 3, 3)
    twin.interrupt()
    rest = sorted(solver.enum_models())
    assert len(rest) == 2
    solver.delete()
    twin.clear_interrupt()
    assert sorted(copied(twin).enum_models()) == rest
    assert twin.solve()
    with pytest.raises(ValueError, match="deleted"):
        copied(solver)


def test_nothing_that_goes_in_or_out_is_shared():
    solver, clause, assumed = qsat.Solver(), [1, 2], [-1]
    solver.add_clause(clause)
    models = solver.enum_models(assumed)
    clause.clear()
    assumed.clear()
    next(models).clear()
    solver.get_model().clear()
    assert (solver.get_model(), list(models)) == ([-1, 2], [])
    solver.get_core().clear()
    solver.accum_stats().clear()
    assert solver.get_core() == [-1]
    assert solver.accum_stats()
    result = qsat.solve([[1]], on_progress=dict.clear)
    result.model.clear()
    assert result.model == [1]


def test_threads_take_turns_on_one_solver():
    clauses = formulas.random_3sat(Random(1), 120, ratio=4)
    solver = qsat.Solver(clauses)

    def ask(seed):
        assumed = formulas.random_clause(Random(seed), 120, 2)
        solver.add_clause([200 + seed])
        assert solver.solve([-200 - seed]) is False
        return assumed, solver.solve(assumed)

    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(ask, range(60)))
    assert all(answer == formulas.peer(clauses, assumed) for assumed, answer in answers)
    assert solver.nof_clauses() == len(clauses) + 60


def test_threads_that_enumerate_get_each_model_once():
    solver = qsat.Solver([list(range(1, 8))])
    with ThreadPoolExecutor(3) as pool:
        models = [
            tuple(m) for found in pool.map(list, map(solver.enum_models, [[]] * 3)) for m in found
        ]
    assert len(models) == len(set(models)) == 127


def searching():
    """A solver, and the thread in which it searches without end."""
    solver = qsat.Solver([[*clause, 999] for clause in ENDLESS])
    thread = threading.Thread(target=solver.solve, args=[[-999]], daemon=True)
    thread.start()
    wait_for(lambda: solver.accum_stats()["conflicts"])
    return solver, thread


def test_an_interrupt_that_is_cleared_at_once_leaves_no_search_spinning():
    solver, thread = searching()
    solver.interrupt()
    solver.clear_interrupt()
    wait_for(lambda: not thread.is_alive())
    assert solver.solve([999])


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_during_a_search_can_use_the_solver():
    solver, thread = searching()
    if not (child := os.fork()):
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(60)
            denial = [-999, *(-lit for lit in ENDLESS[0])]
            os._exit(10 if solver.solve([999]) and solver.solve(denial) is False else 1)
        finally:
            os._exit(1)
    solver.interrupt()
    thread.join()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 10


@pytest.mark.slow
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_pool_passes_answers_errors_and_solvers(method):
    solver = qsat.Solver([[1, 2], [-1]])
    assert solver.solve()
    with multiprocessing.get_context(method).Pool(1) as pool:
        with pytest.raises(InputError, match=r"no-such-file\.cnf"):
            pool.map_async(qsat.solve, ["no-such-file.cnf"]).get(200)
        assert pool.apply_async(qsat.solve, [[[-1]]]).get(200).model == [-1]
        assert pool.apply_async(solver.solve, [[-2]]).get(200) is False


@pytest.mark.slow
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_pool_passes_clients_and_handles(cluster, method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        job = pool.apply_async(cluster.client.submit, [[[1], [-2]]], {"fresh": True}).get(200)
        assert pool.apply_async(job.result).get(200).model == job.result(60).model == [1, -2]


@pytest.mark.slow
def test_clients_and_handles_are_copied_without_the_server_and_show_no_password(lab):
    lab.serve()
    job = lab.client.submit([[1]])
    job.progress().name = "changed"
    for copied in COPIERS:
        assert copied(job).progress().name == copied(lab.client).jobs()[0].name == "clauses"
    shown = repr([lab.client, job, job.progress(), job.details(), lab.client.jobs()])
    assert str(lab.port) in shown
    assert urlsplit(lab.url).password not in shown
    lab.kill(lab.server)
    for copied in COPIERS:
        twin = copied(job)
        with pytest.raises(UnreachableError):
            twin.progress()
