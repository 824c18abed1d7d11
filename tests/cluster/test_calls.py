"""Questions under assumptions: `submit --assume`, and an incremental solver with a cluster."""

import json
import logging
import sys
import threading
from collections import Counter
from random import Random

import pytest

import qsat
import qsat.pysat
from qsat.cluster.client.team import ClusterTeam
from qsat.cluster.network import free_port
from qsat.cluster.store import keys
from qsat.engines.cdcl.incremental import new_exchange
from qsat.engines.options import SolverOptions
from qsat.formula import Formula
from tests.support import formulas
from tests.support.lab import ENDLESS, ROOT, model_in, wait_for

MEDIUM = formulas.random_3sat(Random(3), 240, ratio=4.4)


def jobs_of_programs(lab):
    return [job for job in lab.client.jobs() if job.incremental and job.active]


def test_submit_prints_the_core_or_a_model_with_the_assumptions(cluster):
    path = cluster.write([[-1, 2], [-2, 3], [4, 5], [-5, 6]])
    refuted = cluster.run("submit", path, "--assume=4,1", "--assume=-3", "--json")
    assert (refuted.returncode, set(json.loads(refuted.stdout)["core"])) == (20, {1, -3})
    assert cluster.run("submit", path).returncode == 10  # Neither answer is stored for the other.
    assert "c core: " in cluster.run("submit", path, "--assume=1,-2").stdout
    assert {-4, 5, 6} <= set(model_in(cluster.run("submit", path, "--assume", "-4").stdout))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--assume=9"], "cannot assume 9"),
        (["--assume=1,0"], "expected literals"),
        (["--assume=1", "--verify"], "with a proof"),
        (["--assume=1", "--strategy=split"], "with splitting"),
    ],
)
def test_assumptions_that_cannot_be_honoured_are_refused(cluster, flags, cause):
    done = cluster.run("submit", cluster.write([[1, 2]]), *flags)
    assert (done.returncode in (1, 2), cause in done.stderr) == (True, True)


def test_symmetry_is_not_broken_under_assumptions(cluster):
    clauses = formulas.pigeonhole(6, 6)
    for first in (1, 6):
        assert first in cluster.client.submit(clauses, assume=[first]).result(60).model


def sequence_of_calls(team, rng, calls, disturb=lambda: None):
    """The team alone answers, so that no answer in process hides a wrong one."""
    clauses, variables, seen = [], 40, Counter()
    for _ in range(calls):
        variables += rng.randint(0, 8)
        added = [
            formulas.random_clause(rng, variables, 3)
            for _ in range(int(3.3 * variables) - len(clauses))
        ]
        clauses += added
        assumptions = formulas.random_clause(rng, variables, rng.randint(0, 8))
        team.add(Formula.from_clauses(added).literals, variables)
        team.start(assumptions)
        disturb()
        if rng.random() < 0.2:
            team.stop()
            continue
        result = wait_for(team.poll, 90)
        team.stop()
        seen.update([result.status])
        if result.status == "sat":
            assert formulas.satisfies(result.model, clauses + [[lit] for lit in assumptions])
        else:
            assert set(result.core) <= set(assumptions)
            assert not formulas.peer(clauses, result.core)
    return seen


def test_workers_answer_a_sequence_of_calls_as_a_peer_does(cluster):
    seen = Counter()
    for seed in range(3):
        team = ClusterTeam(cluster.url, SolverOptions(), new_exchange())
        seen += sequence_of_calls(team, Random(seed), 20)
        (job,) = jobs_of_programs(cluster)
        wait_for(lambda: not cluster.busy())
        team.close()
        wait_for(lambda: not jobs_of_programs(cluster))
        assert not cluster.redis.exists(*keys.JobKeys(job.id).work)
    assert min(seen["sat"], seen["unsat"]) > 5


@pytest.mark.slow
def test_calls_are_answered_rightly_while_workers_the_server_and_the_job_are_lost(lab):
    data = ("--data", lab.folder / "served")
    lab.serve(*data)
    workers, rng = lab.add_workers(2), Random(0)

    def replace_worker():
        lab.kill(workers.pop(0))
        workers.extend(lab.add_workers())

    def restart_server():
        lab.kill(lab.server)
        lab.serve(*data)

    def delete_job():
        for job in jobs_of_programs(lab):
            lab.client.job(job.id).delete()

    faults = {3: replace_worker, 8: restart_server, 13: delete_job, 17: restart_server}
    steps = iter(range(25))
    team = ClusterTeam(lab.url, SolverOptions(), new_exchange())
    seen = sequence_of_calls(team, rng, 25, lambda: faults.get(next(steps), lambda: None)())
    team.close()
    assert seen.total() > 15


def test_an_easy_call_makes_no_job_and_a_long_one_can_be_interrupted(cluster):
    with qsat.pysat.Solver(cluster=cluster.url) as solver:
        solver.add_clause([1, 2])
        assert solver.solve([-1])
        assert not jobs_of_programs(cluster)
        solver.append_formula(ENDLESS)

        def interrupt():
            wait_for(lambda: len(cluster.busy()) == 2, 60)
            solver.interrupt()

        threading.Thread(target=interrupt, daemon=True).start()
        assert solver.solve_limited(expect_interrupt=True) is None
        wait_for(lambda: not cluster.busy())
        (job,) = jobs_of_programs(cluster)
        assert (job.slots, job.state) == (0, "waiting")
    wait_for(lambda: not jobs_of_programs(cluster))


def test_a_cluster_that_is_away_costs_no_answer(caplog):
    url = f"redis://127.0.0.1:{free_port()}"
    with caplog.at_level(logging.WARNING), qsat.Solver(cluster=url) as solver:
        for clause in MEDIUM:
            solver.add_clause(clause)
        assert solver.solve() == formulas.peer(MEDIUM)
    assert caplog.text.count("solves alone") == 1


@pytest.mark.slow
def test_the_job_of_a_program_that_is_killed_is_cleaned_up(lab):
    lab.serve()
    lab.add_workers()
    source = """
import qsat
from tests.support.lab import ENDLESS
solver = qsat.Solver(cluster=True)
for clause in ENDLESS:
    solver.add_clause(clause)
solver.solve()
"""
    environment = lab.environment | {"PYTHONPATH": str(ROOT)}
    program = lab.start("-c", source, program=[sys.executable], env=environment)
    wait_for(lab.busy, 60)
    (job,) = jobs_of_programs(lab)
    lab.kill(program)
    wait_for(lambda: not jobs_of_programs(lab) and not lab.busy())
    assert not lab.redis.exists(*keys.JobKeys(job.id).work)
