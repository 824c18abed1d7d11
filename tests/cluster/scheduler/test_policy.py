"""The scheduler's policy: single decisions, and whole jobs under random faults."""

from collections import Counter

import pytest

from qsat.cluster.protocol.job import Job, JobState, Ledger
from qsat.cluster.protocol.messages import Failed, Refuted, Renewed, Role, Split, Version
from qsat.cluster.protocol.models import checked_model
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.scheduler.policy import Snapshot, plan, reports, restarts, shares
from qsat.cluster.scheduler.policy.speeds import stragglers
from qsat.formula import Formula
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.options import frantic
from tests.support.simulated import SimulatedCluster, halves, splitting


def test_jobs_end_with_the_right_answer_whatever_is_lost_repeated_or_late():
    seen = Counter()
    for seed in range(ROUNDS):
        rng, clauses = formulas.any_family(seed)
        simulated = SimulatedCluster(clauses, frantic(rng), workers=rng.randint(1, 5))
        for _ in simulated.run_through_faults(rng):
            seen.update(splits=simulated.job.splits > 0)
        assert simulated.job.state == ("sat" if formulas.peer(clauses) else "unsat"), seed
        if simulated.job.state is JobState.SAT:
            checked_model(simulated.ledger.packed_model, simulated.formula)
        simplified = simulated.job.latest != simulated.job.original
        seen.update([simulated.job.state], restarts=simulated.job.restarts, simplified=simplified)
    wanted = "sat", "unsat", "splits", "restarts", "simplified"
    assert all(seen[what] > 10 for what in wanted), seen


def ordered(simulated):
    return [lease for lease in simulated.ledger.leases.values() if lease.split_into]


def test_work_is_split_for_idle_slots_only_after_the_back_off():
    simulated = splitting(split_after=1)
    simulated.tick()
    simulated.tick(0.9)
    assert not ordered(simulated)
    simulated.tick(0.2)
    assert ordered(simulated)[0].split_into >= 3


def test_long_running_work_is_split_with_no_slot_idle():
    simulated = splitting(workers=1, resplit_after=2)
    simulated.tick()
    simulated.tick(1.9)
    assert not ordered(simulated)
    simulated.tick(0.2)
    assert ordered(simulated)


def test_the_splitters_are_capped_and_the_oldest_goes_first():
    simulated = splitting(workers=5, split_after=1, splitters=0.2)
    (root,) = simulated.tick()
    simulated.reports.append(halves(root.lease, 1))
    (second,) = simulated.tick()
    simulated.reports.append(halves(simulated.ledger.leases[root.lease.token], 2))
    simulated.tick()
    simulated.tick(1.5)
    assert [lease.token for lease in ordered(simulated)] == [second.lease.token]


def test_an_idle_slot_takes_on_a_subproblem_whose_holder_is_slow_to_split():
    simulated = splitting(workers=2, split_after=0)
    simulated.tick()
    assert [task.lease.trail for task in simulated.tick(0.5)] == [()]


def test_a_dead_workers_trail_is_leased_again_and_its_late_split_is_fenced_off():
    simulated = splitting(workers=2, split_after=99)
    (first,) = simulated.tick()
    del simulated.workers[first.lease.worker]
    (second,) = simulated.tick()
    assert (second.lease.trail, second.lease.worker) == ((), *simulated.workers)
    simulated.reports.append(halves(first.lease, 1))
    simulated.tick()
    assert simulated.ledger.tree.open_leaves() == [()]


def test_a_task_that_was_never_begun_is_published_again():
    simulated = splitting(workers=1)
    simulated.tick()
    assert not simulated.tick(reports.START_SECONDS - 1)
    assert simulated.tick(2)


def test_a_result_from_an_old_epoch_closes_only_what_its_clause_covers():
    simulated = splitting(restart_on="aborts", restart_base=1, split_after=99)
    (root,) = simulated.tick()
    simulated.reports.append(halves(root.lease, 1))
    (old,) = simulated.tick()
    simulated.reports.append(halves(simulated.ledger.leases[root.lease.token], 2))
    (new_root,) = simulated.tick()
    assert (new_root.epoch, new_root.lease.trail) == (1, ())
    simulated.reports += [halves(new_root.lease, 3), Refuted(token=old.lease.token, core=(-1,))]
    simulated.tick()
    assert sorted(simulated.ledger.tree.open_leaves()) == [(-3,), (3,)]


def test_a_restart_keeps_what_was_refuted_as_clauses():
    simulated = splitting(restart_on="unsat", restart_base=1, split_after=99)
    (root,) = simulated.tick()
    cubes = ((1, 2), (1, -2), (-1,))
    simulated.reports.append(
        Split(token=root.lease.token, trail=(), cubes=cubes, cores=(), kept=(-1,))
    )
    simulated.reports += [
        Refuted(token=t.lease.token, core=t.lease.trail) for t in simulated.tick()
    ]
    simulated.tick()
    assert (simulated.job.epoch, simulated.ledger.lemmas) == (1, [(-1,)])


def test_a_core_over_added_variables_does_not_outlive_its_epoch():
    simulated, added = splitting(restart_on="aborts", restart_base=1, split_after=99), 5
    (root,) = simulated.tick()
    simulated.reports.append(halves(root.lease, added))
    (old,) = simulated.tick()
    refuted = Refuted(token=old.lease.token, core=(-added,))
    simulated.reports += [refuted, halves(simulated.ledger.leases[root.lease.token], 2)]
    (new_root,) = simulated.tick()
    assert (new_root.epoch, simulated.ledger.lemmas) == (1, [])

    split = halves(new_root.lease, added)
    late_split = halves(root.lease, added).model_copy(update={"cores": ((added,),)})
    simulated.reports += [split, refuted, late_split]
    simulated.tick()
    assert sorted(simulated.ledger.tree.open_leaves()) == [(-added,), (added,)]


def test_the_luby_sequence():
    assert [restarts.luby(n) for n in range(15)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]


def test_a_job_that_keeps_failing_ends_with_the_reason():
    simulated = splitting(workers=1)
    for _ in range(reports.MOST_FAILURES + 1):
        simulated.reports += [
            Failed(token=t.lease.token, reason="out of memory") for t in simulated.tick()
        ]
    where = "again and again on the subproblem [], last on w0"
    assert (simulated.job.state, simulated.job.reason) == ("failed", f"out of memory ({where})")


def test_a_straggler_gives_up_its_trail_and_runs_a_member():
    simulated = splitting(workers=2, split_after=0)
    (root,) = simulated.tick()
    simulated.workers[root.lease.worker] = 0.1
    simulated.tick()
    roles = {lease.worker: lease.role for lease in simulated.ledger.leases.values()}
    assert roles.pop(root.lease.worker) is Role.MEMBER
    assert list(roles.values()) == [Role.TRAIL]
    assert not simulated.tick()


def test_many_slow_workers_are_not_all_stragglers():
    speeds = [1.0] + [0.2] * 15
    workers = [WorkerInfo(name=str(n), slots=1, speed=speed) for n, speed in enumerate(speeds)]
    assert 3 < len(stragglers(workers)) < 6


def test_the_lead_goes_to_the_fastest_worker():
    simulated = SimulatedCluster([[1, 2]], JobOptions(), workers=2)
    simulated.workers["w0"] = 2.0
    simulated.tick()
    assert simulated.ledger.holding(Role.LEAD)[0].worker == "w0"
    simulated.workers["w0"] = 0.1
    simulated.tick()
    assert simulated.ledger.holding(Role.LEAD)[0].worker == "w1"


@pytest.mark.parametrize(
    ("priorities", "slots", "expected"),
    [([1, 3], 8, [2, 6]), ([1, 1, 1], 4, [2, 1, 1]), ([1, 1000], 2, [1, 1]), ([1], 0, [0])],
)
def test_jobs_share_the_slots_by_priority(priorities, slots, expected):
    jobs = [new_job(age, priority=priority) for age, priority in enumerate(priorities)]
    shares.share_out(jobs, [WorkerInfo(name=str(n), slots=1) for n in range(slots)], set(), 9)
    assert [job.slots for job in jobs] == expected


def new_job(submitted, **options):
    version = Version.of(Formula.from_clauses([]))
    return Job.new(str(submitted), "", version, JobOptions(**options), submitted)


def test_jobs_take_turns_on_one_slot_by_priority_and_a_new_one_is_next():
    jobs, workers = [new_job(0, priority=1), new_job(1, priority=3)], [WorkerInfo(name="", slots=1)]
    had = Counter()
    for now in range(2, 5000):
        shares.share_out(jobs, workers, set(), now)
        had.update(job.id for job in jobs if job.slots)
    assert 2 < had["1"] / had["0"] < 4.5
    assert [job.seconds(5000) for job in jobs] == pytest.approx([had["0"], had["1"]], abs=3)

    jobs.append(new_job(5000))
    shares.share_out(jobs, workers, set(), 5000 + shares.SHORTEST_TURN)
    assert [job.slots for job in jobs] == [0, 0, 1]


def test_a_large_job_gets_the_one_worker_that_it_fits():
    small, large = Ledger(new_job(0, max_slots=1)), Ledger(new_job(1))
    workers = {
        "big": WorkerInfo(name="big", slots=1, speed=2),
        "tight": WorkerInfo(name="tight", slots=2, limits={large.job.id: 0}),
    }
    (small,) = plan(Snapshot(2, "a", workers, [small], {})).ledgers
    assert [lease.worker for lease in small.leases.values()] == ["big"]
    decided = plan(Snapshot(3, "b", workers, [small, large], {}))
    assert [[s.worker for s in d.leases.values()] for d in decided.ledgers] == [["tight"], ["big"]]


@pytest.mark.parametrize(("age", "state"), [(1, "failed"), (100, "running")])
def test_killed_processes_fail_a_job_only_if_it_is_soon_and_often(age, state):
    simulated = splitting(workers=1, resplit_after=9999)
    simulated.tick()
    for _ in range(reports.MOST_KILLS):
        assert simulated.job.active
        (token,) = simulated.ledger.leases
        simulated.reports.append(Failed(token=token, reason="killed", certain=False))
        simulated.tick(age)
    assert simulated.job.state == state


def test_what_a_stopped_run_has_refuted_is_kept_though_its_lease_is_gone():
    simulated = splitting(workers=1)
    (root,) = simulated.tick()
    simulated.workers.clear()
    simulated.tick()
    simulated.reports.append(halves(root.lease, 1).model_copy(update={"cores": ((-1,),)}))
    simulated.tick()
    assert simulated.ledger.tree.open_leaves() == [(1,)]


def test_an_attached_job_ends_with_its_client_but_not_for_an_outage_of_the_server():
    simulated = splitting(workers=1)
    simulated.job.renewed = simulated.now = 1
    for _ in range(2 * reports.CLIENT_SECONDS):
        simulated.reports.append(Renewed())
        simulated.tick(1)
    simulated.tick(60)
    for _ in range(reports.CLIENT_SECONDS + 1):
        assert simulated.job.active
        simulated.tick(1)
    assert simulated.job.state == "cancelled"
