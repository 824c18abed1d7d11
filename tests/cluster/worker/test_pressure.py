"""A worker that nears its memory limit."""

from collections import Counter

import pytest

from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.worker.memory import MemoryBudget
from qsat.cluster.worker.pressure import Pressure
from tests.support.lab import ENDLESS, child_of, wait_for
from tests.support.simulated import SimulatedCluster


def test_solvers_first_keep_fewer_clauses_and_then_slots_go_one_at_a_time():
    simulated = SimulatedCluster(ENDLESS, JobOptions(strategy="portfolio"), workers=1)
    (task,) = simulated.tick()
    simulated.begin(task)
    budget, jobs = MemoryBudget(10**9, slots=4), list(simulated.local_jobs.values())
    budget.admit("job", task.original)
    simulated.advance(task.lease.token, hears=True)
    pressure, state = Pressure(budget), jobs[0].solvers.busy()[0].solver.state

    def slots_at(share, running):
        pressure.relieve(int(share * budget.total), jobs, Counter(job=running))
        return budget.limits(Counter(job=running)).get("job", 4)

    assert (slots_at(0.7, running=4), state.learned_limit) == (4, 0)
    assert slots_at(0.8, running=4) == 4
    assert state.learned_limit
    assert [slots_at(0.91, 4), slots_at(0.92, 3), slots_at(0.95, 3)] == [3, 3, 2]
    assert [slots_at(0.99, 2), slots_at(1.03, 1)] == [1, 1]


@pytest.mark.slow
def test_a_worker_whose_solvers_would_outgrow_its_memory_goes_on(lab):
    lab.serve()
    (probe,) = lab.add_workers()
    allowed = child_of(probe).memory_info().rss // 2**20 + 45
    probe.terminate()
    probe.wait(30)
    (worker,) = lab.add_workers(slots=2, flags=["--memory", f"{allowed}M", "--nice", 0])
    child, options = child_of(worker), {"strategy": "portfolio", "simplify": False}
    job = lab.submit_endless(reduce_interval=10**9, **options)
    wait_for(lambda: "fewer learned clauses" in worker.log.read_text(), seconds=120)
    enough = 1.5 * job.progress().effort.conflicts
    wait_for(lambda: job.progress().effort.conflicts > enough, seconds=120)
    assert child.is_running()
    assert "outgrown" not in worker.log.read_text()
