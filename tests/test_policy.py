"""The scheduler's policy: single decisions, and whole jobs under random faults."""

from collections import Counter

import pytest

from qsat.cluster.job import Job, JobState, Ledger
from qsat.cluster.messages import (
    Estimate,
    Failed,
    Refuted,
    Role,
    Sampled,
    Split,
    Version,
    WorkerInfo,
)
from qsat.cluster.models import checked_model
from qsat.cluster.options import JobOptions
from qsat.cluster.policy import Snapshot, plan, reports, restarts, shares, strategy
from qsat.cluster.policy.speeds import stragglers
from qsat.formula import Formula
from qsat.search.options import SolverOptions
from tests import formulas
from tests.bench import Bench
from tests.formulas import ROUNDS
from tests.test_kernel import hectic


def frantic(rng):
    """Splits and global restarts every few conflicts."""
    return JobOptions(
        strategy=rng.choice(("split", "split", "split", "auto", "portfolio")),
        split_by=rng.choice(("activity", "lookahead")),
        share=rng.choice(("none", "conflicts", "learned")),
        restart_on=rng.choice(("unsat", "aborts", "queue", "never", "auto")),
        restart_sequence=rng.choice(("luby", "geometric")),
        restart_base=rng.randint(2, 6),
        slice_conflicts=rng.randint(1, 6),
        microsolve=rng.randint(0, 3),
        split_after=0,
        resplit_after=rng.choice((0, 0.5)),
        splitters=rng.choice((0.2, 1)),
        kernel=hectic(rng, simplify=rng.random() < 0.6),
    )


def test_jobs_end_with_the_right_answer_whatever_is_lost_repeated_or_late():
    seen = Counter()
    for seed in range(ROUNDS):
        rng, clauses = formulas.any_family(seed)
        bench = Bench(clauses, frantic(rng), workers=rng.randint(1, 5))
        for _ in bench.run_through_faults(rng):
            seen.update(splits=bench.job.splits > 0)
        assert bench.job.state == ("sat" if formulas.peer(clauses) else "unsat"), seed
        if bench.job.state is JobState.SAT:
            checked_model(bench.ledger.packed_model, bench.formula)
        simplified = bench.job.latest != bench.job.original
        seen.update([bench.job.state], restarts=bench.job.restarts, simplified=simplified)
    assert all(seen[what] > 10 for what in ("sat", "unsat", "splits", "restarts", "simplified"))


def splitting(workers=3, **options):
    options = {"strategy": "split", "kernel": SolverOptions(simplify=False), **options}
    return Bench([[1, 2, 3, 4]], JobOptions(**options), workers)


def halves(lease, variable):
    cubes = ((*lease.trail, variable), (*lease.trail, -variable))
    return Split(token=lease.token, trail=lease.trail, cubes=cubes, cores=(), kept=cubes[0])


def ordered(bench):
    return [lease for lease in bench.ledger.leases.values() if lease.split_into]


def test_work_is_split_for_idle_slots_only_after_the_back_off():
    bench = splitting(split_after=1)
    bench.tick()
    bench.tick(0.9)
    assert not ordered(bench)
    bench.tick(0.2)
    assert ordered(bench)[0].split_into >= 3


def test_long_running_work_is_split_with_no_slot_idle():
    bench = splitting(workers=1, resplit_after=2)
    bench.tick()
    bench.tick(1.9)
    assert not ordered(bench)
    bench.tick(0.2)
    assert ordered(bench)


def test_the_splitters_are_capped_and_the_oldest_goes_first():
    bench = splitting(workers=5, split_after=1, splitters=0.2)
    (root,) = bench.tick()
    bench.reports.append(halves(root.lease, 1))
    (second,) = bench.tick()
    bench.reports.append(halves(bench.ledger.leases[root.lease.token], 2))
    bench.tick()
    bench.tick(1.5)
    assert [lease.token for lease in ordered(bench)] == [second.lease.token]


def test_an_idle_slot_takes_on_a_subproblem_whose_holder_is_slow_to_split():
    bench = splitting(workers=2, split_after=0)
    bench.tick()
    assert [task.lease.trail for task in bench.tick(0.5)] == [()]


def test_a_dead_workers_trail_is_leased_again_and_its_late_split_is_fenced_off():
    bench = splitting(workers=2, split_after=99)
    (first,) = bench.tick()
    del bench.workers[first.lease.worker]
    (second,) = bench.tick()
    assert (second.lease.trail, second.lease.worker) == ((), *bench.workers)
    bench.reports.append(halves(first.lease, 1))
    bench.tick()
    assert bench.ledger.tree.open_leaves() == [()]


def test_a_task_that_was_never_begun_is_published_again():
    bench = splitting(workers=1)
    bench.tick()
    assert not bench.tick(reports.START_SECONDS - 1)
    assert bench.tick(2)


def test_a_result_from_an_old_epoch_closes_only_what_its_clause_covers():
    bench = splitting(restart_on="aborts", restart_base=1, split_after=99)
    (root,) = bench.tick()
    bench.reports.append(halves(root.lease, 1))
    (old,) = bench.tick()
    bench.reports.append(halves(bench.ledger.leases[root.lease.token], 2))
    (new_root,) = bench.tick()
    assert (new_root.epoch, new_root.lease.trail) == (1, ())
    bench.reports += [halves(new_root.lease, 3), Refuted(token=old.lease.token, core=(-1,))]
    bench.tick()
    assert sorted(bench.ledger.tree.open_leaves()) == [(-3,), (3,)]


def test_a_restart_keeps_what_was_refuted_as_clauses():
    bench = splitting(restart_on="unsat", restart_base=1, split_after=99)
    (root,) = bench.tick()
    cubes = ((1, 2), (1, -2), (-1,))
    bench.reports.append(Split(token=root.lease.token, trail=(), cubes=cubes, cores=(), kept=(-1,)))
    bench.reports += [Refuted(token=t.lease.token, core=t.lease.trail) for t in bench.tick()]
    bench.tick()
    assert (bench.job.epoch, bench.ledger.lemmas) == (1, [(-1,)])


def test_a_core_over_added_variables_does_not_outlive_its_epoch():
    bench, added = splitting(restart_on="aborts", restart_base=1, split_after=99), 5
    (root,) = bench.tick()
    bench.reports.append(halves(root.lease, added))
    (old,) = bench.tick()
    refuted = Refuted(token=old.lease.token, core=(-added,))
    bench.reports += [refuted, halves(bench.ledger.leases[root.lease.token], 2)]
    (new_root,) = bench.tick()
    assert (new_root.epoch, bench.ledger.lemmas) == (1, [])

    split = halves(new_root.lease, added)
    late_split = halves(root.lease, added).model_copy(update={"cores": ((added,),)})
    bench.reports += [split, refuted, late_split]
    bench.tick()
    assert sorted(bench.ledger.tree.open_leaves()) == [(-added,), (added,)]


def test_auto_keeps_a_portfolio_beside_a_costly_tree_on_a_structured_formula():
    job = Bench([[1, 2]], JobOptions()).job
    job.slots, job.portfolio_seconds = 2, 100
    job.estimate = Estimate(version=job.original, seconds=100, cutoff=5)
    assert strategy.roles_for(job)[Role.TRAIL] == 2
    job.latest = job.original.model_copy(update={"variables": 1})
    assert strategy.roles_for(job) == {Role.LEAD: 1, Role.MEMBER: 0, Role.TRAIL: 1}
    job.slots, job.estimate = 1, Estimate(version=job.latest, seconds=3, cutoff=5)
    assert strategy.roles_for(job)[Role.TRAIL] == 1
    job.tree_seconds = 5
    assert strategy.roles_for(job)[Role.LEAD] == 1


def test_the_luby_sequence():
    assert [restarts.luby(n) for n in range(15)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]


def test_a_job_that_keeps_failing_ends_with_the_reason():
    bench = splitting(workers=1)
    for _ in range(reports.MOST_FAILURES + 1):
        bench.reports += [Failed(token=t.lease.token, reason="out of memory") for t in bench.tick()]
    where = "again and again on the subproblem [], last on w0"
    assert (bench.job.state, bench.job.reason) == ("failed", f"out of memory ({where})")


def test_auto_moves_to_the_tree_when_that_looks_cheap_and_back_when_it_overruns():
    bench = Bench([[1, 2]], JobOptions(split_after=99), workers=2)

    def roles_after(seconds):
        for _ in range(round(seconds / 0.1)):
            bench.running = dict.fromkeys(bench.ledger.leases)
            bench.tick()
        return {lease.role for lease in bench.ledger.leases.values()}

    lead = bench.tick()[0].lease
    after_one_second = strategy.GAMBLE_SECONDS + 2 * strategy.PATIENCE
    estimate = Estimate(version=lead.version, seconds=after_one_second, cutoff=5)
    bench.reports.append(Sampled(token=lead.token, estimate=estimate))
    assert roles_after(0.8) == {Role.LEAD, Role.MEMBER}
    assert roles_after(0.4) == {Role.TRAIL}
    assert roles_after(restarts.OVERRUN * estimate.seconds) == {Role.LEAD, Role.MEMBER}

    lead = bench.ledger.holding(Role.LEAD)[0]
    higher = estimate.model_copy(update={"seconds": 10 * estimate.seconds})
    bench.reports.append(Sampled(token=lead.token, estimate=higher))
    bench.tick()
    assert (bench.job.epoch, bench.job.estimate) == (1, higher)


def test_a_straggler_gives_up_its_trail_and_runs_a_member():
    bench = splitting(workers=2, split_after=0)
    (root,) = bench.tick()
    bench.workers[root.lease.worker] = 0.1
    bench.tick()
    roles = {lease.worker: lease.role for lease in bench.ledger.leases.values()}
    assert roles.pop(root.lease.worker) is Role.MEMBER
    assert list(roles.values()) == [Role.TRAIL]
    assert not bench.tick()


def test_many_slow_workers_are_not_all_stragglers():
    speeds = [1.0] + [0.2] * 15
    workers = [WorkerInfo(name=str(n), slots=1, speed=speed) for n, speed in enumerate(speeds)]
    assert 3 < len(stragglers(workers)) < 6


def test_the_lead_goes_to_the_fastest_worker():
    bench = Bench([[1, 2]], JobOptions(), workers=2)
    bench.workers["w0"] = 2.0
    bench.tick()
    assert bench.ledger.holding(Role.LEAD)[0].worker == "w0"
    bench.workers["w0"] = 0.1
    bench.tick()
    assert bench.ledger.holding(Role.LEAD)[0].worker == "w1"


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
    bench = splitting(workers=1, resplit_after=9999)
    bench.tick()
    for _ in range(reports.MOST_KILLS):
        assert bench.job.active
        (token,) = bench.ledger.leases
        bench.reports.append(Failed(token=token, reason="killed", certain=False))
        bench.tick(age)
    assert bench.job.state == state


def test_what_a_stopped_run_has_refuted_is_kept_though_its_lease_is_gone():
    bench = splitting(workers=1)
    (root,) = bench.tick()
    bench.workers.clear()
    bench.tick()
    bench.reports.append(halves(root.lease, 1).model_copy(update={"cores": ((-1,),)}))
    bench.tick()
    assert bench.ledger.tree.open_leaves() == [(1,)]
