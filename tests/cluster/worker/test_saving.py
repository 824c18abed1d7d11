"""A job goes on from its saved state when its solvers are lost."""

import signal
from collections import Counter
from random import Random

import pytest

from qsat.cluster.protocol.messages import Role
from qsat.cluster.protocol.models import checked_model
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.store import keys
from qsat.cluster.worker.runs.lead import saving
from qsat.engines.cdcl.checkpoint import learned_by, restore, rounds_of
from qsat.engines.cdcl.solver import Solver
from qsat.engines.options import SolverOptions
from qsat.formula import Formula
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.lab import child_of, wait_for
from tests.support.options import hectic
from tests.support.proofs import check_proof, merged
from tests.support.simulated import SimulatedCluster


@pytest.fixture
def saving_always(monkeypatch):
    for name in ("SHORTEST_SECONDS", "_SHARE_OF_AGE", "_PAUSE_PER_COST"):
        monkeypatch.setattr(saving, name, 0)


def test_answers_and_proofs_are_right_however_often_the_lead_is_lost(saving_always):
    seen = Counter()
    for seed in range(ROUNDS // 2):
        rng, clauses = formulas.any_family(seed)
        options = JobOptions(slice_conflicts=2, keep_proof=seed % 2, kernel=hectic(rng))
        simulated = SimulatedCluster(clauses, options, workers=rng.randint(1, 4))
        for _ in simulated.run_through_faults(rng):
            for lead in simulated.ledger.holding(Role.LEAD) if simulated.now < 100 else ():
                if lead.token in simulated.running and rng.random() < 0.1:
                    seen.update(successors=lead.version != simulated.job.start)
                    simulated.kill(lead.worker)
                    simulated.ledger.revoke([lead])
        assert simulated.job.state == ("sat" if formulas.peer(clauses) else "unsat"), seed
        seen.update([simulated.job.state])
        if simulated.job.state == "sat":
            checked_model(simulated.ledger.packed_model, simulated.formula)
        elif options.keep_proof:
            proof = merged(simulated.formula, simulated.chunks).decode()
            check_proof(formulas.dimacs(clauses), proof)
    assert all(seen[what] > 10 for what in ("sat", "unsat", "successors")), seen


def test_a_restored_solver_needs_about_the_conflicts_that_the_first_had_left():
    formula = Formula.from_clauses(formulas.random_3sat(Random(1), 200, 4.4))
    options = SolverOptions(eliminate=False, factor=False)
    whole, first, second = (Solver(formula, options) for _ in range(3))
    assert whole.solve() == "unsat"
    while first.conflicts < 0.8 * whole.conflicts:
        first.step(conflicts=100)
    second.load()
    restore(second, learned_by(first), rounds_of(first), first.author)
    assert second.solve() == "unsat"
    assert second.conflicts < 0.5 * whole.conflicts


def test_a_lead_that_waited_for_its_turn_goes_on_unless_another_has_got_further(saving_always):
    options = JobOptions(strategy="portfolio", slice_conflicts=50, kernel=hectic(Random(0)))
    simulated = SimulatedCluster(formulas.random_3sat(Random(1), 300, 4.4), options, workers=0)

    def turn_on(worker):
        simulated.workers = {worker: 1.0}
        (task,) = simulated.tick()
        simulated.begin(task)
        for _ in range(20):
            simulated.reports += simulated.advance(task.lease.token, hears=True)[0]
            simulated.tick()
        simulated.workers = {}
        simulated.tick()
        while simulated.running:
            simulated.reports += simulated.advance(task.lease.token, hears=True)[0]
        (warm,) = simulated.local_jobs[worker].solvers.idle()
        return warm.solver

    solver = turn_on("a")
    assert turn_on("a") is solver
    saved = simulated.job.checkpoint.conflicts
    assert turn_on("b").stats["reductions"] > solver.stats["reductions"]
    assert simulated.job.checkpoint.conflicts > saved
    assert turn_on("a") is not solver


@pytest.mark.slow
def test_a_worker_saves_as_it_leaves_and_damage_to_that_costs_only_time(lab):
    lab.serve()
    (worker,) = lab.add_workers()
    clauses = formulas.random_3sat(Random(0), 900, 4.4) + [[v, 900 + v] for v in range(1, 900)]
    job = lab.client.submit(clauses, strategy="portfolio")
    wait_for(lambda: job.progress().latest.removed, seconds=120)
    enough = child_of(worker).cpu_times().user + 2
    wait_for(lambda: child_of(worker).cpu_times().user > enough, seconds=120)
    worker.send_signal(signal.SIGTERM)
    worker.wait(30)
    (worker,) = lab.add_workers()
    wait_for(lambda: [s.version.removed for s in job.details().leases if s.version.removed])
    worker.send_signal(signal.SIGTERM)
    worker.wait(30)

    for key in lab.redis.scan_iter(keys.formula("*", job.id)):
        lab.redis.lset(key, -1, b"damaged")
    lab.add_workers()
    wait_for(lambda: job.progress().epoch and job.progress().simplifications, seconds=120)
    assert (job.progress().state, job.progress().strikes) == ("running", {})
