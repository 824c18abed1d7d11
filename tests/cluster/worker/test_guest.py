"""A worker is a good guest on its machine."""

import datetime
import os
import sys
import types
from collections import Counter

import psutil
import pytest

from qsat.cluster.protocol.messages import Version
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.store import Store, keys
from qsat.cluster.worker import availability, speed
from qsat.cluster.worker.memory import MemoryBudget, estimated_need
from tests.support.guests import at_each_start
from tests.support.lab import ENDLESS, child_of, names_in, wait_for


def test_a_worker_runs_at_the_lowest_priority(lab):
    lab.serve()
    child = child_of(lab.start("worker"))
    assert os.getpriority(os.PRIO_PROCESS, child.pid) == 19
    assert not psutil.LINUX or os.sched_getscheduler(child.pid) == os.SCHED_IDLE


@pytest.mark.parametrize(
    ("hours", "inside", "outside"),
    [
        ("19:00-07:00", ["19:00", "23:59", "00:00", "06:59"], ["07:00", "12:00", "18:59"]),
        ("9:30-24:00", ["09:30", "23:59"], ["00:00", "09:29"]),
    ],
)
def test_hours(hours, inside, outside):
    reason_to_pause, at = (
        availability.Hours.parse(hours).reason_to_pause,
        datetime.time.fromisoformat,
    )
    assert not any(reason_to_pause(at(time)) for time in inside)
    assert all(reason_to_pause(at(time)) for time in outside)


@pytest.mark.parametrize(
    "flags",
    [["--hours", h] for h in ("19-7", "25:00-07:00", "07:00-07:00")] + [["--memory", "4"]],
)
def test_bad_limits_are_usage_errors(lab, flags):
    assert lab.run("worker", *flags).returncode == 2


def test_a_worker_leaves_when_its_hours_end(lab):
    """Its clock says half past the hour that is written in a file's name."""
    lab.serve()
    (hour := lab.folder / "23.hour").touch()
    at_each_start(
        lab,
        "import datetime, glob, types, qsat.cluster.worker.availability as availability\n"
        "now = lambda: datetime.datetime(2000, 1, 1, int(min(glob.glob('*.hour'))[:2]), 30)\n"
        "availability.datetime = types.SimpleNamespace(datetime=types.SimpleNamespace(now=now))\n",
    )
    (worker,) = lab.add_workers(flags=["--hours", "23:00-24:00", "--nice", 0])
    hour.with_stem("00").touch()
    wait_for(lambda: "outside --hours, until 23:00" in worker.log.read_text())
    assert (lab.client.workers(), psutil.Process(worker.pid).children()) == ([], [])


def test_a_worker_stays_away_from_a_busy_machine(lab):
    lab.serve()
    lab.start("-c", "while True: pass", program=[sys.executable])
    worker = lab.start("worker", "--when-idle", 0.1, "--nice", 0)
    wait_for(lambda: "other programs are using the processor" in worker.log.read_text())
    assert lab.client.workers() == []


def test_a_worker_comes_back_when_the_machine_is_calm(lab):
    """The other tests keep this one busy, so its load is faked: two cores while a file exists."""
    lab.serve()
    at_each_start(
        lab,
        "import os, psutil, time, types\n"
        "load = lambda: 2 * time.monotonic() * os.path.exists('busy')\n"
        "psutil.cpu_times = lambda: types.SimpleNamespace(user=load(), system=0)\n",
    )
    (worker,) = lab.add_workers(flags=["--when-idle", "--idle-after", 0.1, "--nice", 0])
    (lab.folder / "busy").touch()
    wait_for(lambda: "leaving the machine" in worker.log.read_text() and not lab.client.workers())
    (lab.folder / "busy").unlink()
    assert lab.client.submit([[1]]).result(30).status == "sat"


def test_the_owner_has_the_machine_from_two_busy_seconds_until_it_is_calm(monkeypatch):
    world = Counter()
    monkeypatch.setattr(availability.time, "monotonic", lambda: world["now"])
    monkeypatch.setattr(availability.time, "sleep", id)
    monkeypatch.setattr(availability, "_others_cpu_seconds", lambda: world["used"])
    owner, away = availability.IdleMonitor(0.5, calm_seconds=2), []
    for load in (0, 1, 0, 1, 1, 0, 0, 0, 0):
        world.update(now=1, used=load)
        away.append(int(bool(owner.reason_to_pause())))
    assert away == [0, 0, 0, 0, 1, 1, 1, 0, 0]


def test_memory_gives_a_job_fewer_slots_or_none(lab):
    lab.serve()
    (worker,) = lab.add_workers(slots=4, flags=["--memory", "600M", "--nice", 0])
    medium = lab.client.submit([*ENDLESS, [1_200_000]], factor=False)
    wait_for(lambda: "it gets 2 of 4 slots" in worker.log.read_text())
    wait_for(lambda: medium.progress().running == medium.progress().slots == 2)
    assert f"2 slots of job {medium.id}" in lab.run("workers").stdout

    submit = lab.start("submit", lab.write([[9_000_000]]))
    wait_for(lambda: "passing on it" in worker.log.read_text())
    wait_for(lambda: "waiting for memory" in submit.log.read_text())
    assert lab.client.submit([[1]]).result(30).status == "sat"


@pytest.mark.slow
def test_a_worker_that_outgrows_its_memory_starts_over_with_fewer_slots(lab):
    lab.serve()
    (probe,) = lab.add_workers()
    allowed = child_of(probe).memory_info().rss // 2**20 + 45
    heartbeat = keys.worker(lab.process_name(probe))
    lab.kill(probe)
    lab.redis.delete(heartbeat, keys.SCHEDULER)
    no_relief = "import qsat.cluster.worker.pressure as p; p.Pressure.relieve = lambda *_: None"
    at_each_start(lab, f"if 'qsat.cli.worker_process' in sys.orig_argv: exec({no_relief!r})")
    (worker,) = lab.add_workers(slots=2, flags=["--memory", f"{allowed}M", "--nice", 0])
    job = lab.submit_endless(strategy="portfolio", reduce_interval=10**9, simplify=False)
    wait_for(lambda: "outgrown" in worker.log.read_text(), seconds=120)
    wait_for(lambda: [w.limits[job.id] < 2 for w in lab.client.workers() if w.limits] == [True])
    assert len(names_in(worker.log)) > 1
    assert job.progress().strikes == {}


def test_too_little_memory_is_an_error(lab):
    lab.serve()
    done = lab.run("worker", "--memory", "10M", "--nice", 0)
    assert (done.returncode, "needs at least" in done.stderr) == (1, True)


def test_jobs_share_a_budget_and_are_not_blamed_for_what_others_left():
    formula = Version(formula="0" * 64, variables=10, clauses=10)
    budget = MemoryBudget(3 * estimated_need(formula), slots=4)
    for job in "ab":
        budget.admit(job, formula)
    assert budget.limits(Counter("aa")) == {"a": 3, "b": 1}
    assert budget.raised(Counter("a"), 10**12) == budget.needs
    assert budget.raised(Counter("ab"), 10**12)["a"] > 10**11


def test_a_worker_of_another_protocol_is_refused(lab):
    lab.serve()
    (present,) = lab.add_workers()
    lab.redis.set(keys.PROTOCOL, 99)
    assert present.wait(30) == 1
    assert "the cluster speaks protocol 99" in present.log.read_text()

    lab.redis.delete(keys.PROTOCOL)  # As on a server that `serve` does not run.
    store = Store(lab.url)
    store.workers.sync(WorkerInfo(name="newer", slots=1, protocol=98), {})
    lab.redis.persist(keys.worker("newer"))
    assert not store.jobs.read().workers
    done = lab.run("worker", "--wait", "--nice", 0)
    assert (done.returncode, "speaks protocol 98" in done.stderr) == (1, True)


def test_a_worker_needs_neither_fork_nor_posix_signals(lab):
    lab.serve()
    at_each_start(
        lab,
        "import os, signal, subprocess\n"
        "del os.fork, os.killpg, signal.SIGUSR1, signal.SIGHUP, signal.SIGQUIT, signal.alarm\n",
    )
    lab.add_workers()
    assert lab.client.submit([[1], [-1]]).result(30).status == "unsat"


def test_speed_is_measured_well_by_a_clock_as_coarse_as_windows_has(monkeypatch):
    """Here a step of the solver takes a millisecond, and the clock is about to move."""
    stats = Counter(ticks=1_500_000)
    solver = types.SimpleNamespace(stats=stats, step=stats.update)
    monkeypatch.setattr(speed, "Solver", lambda *_: solver)
    monkeypatch.setattr(speed.time, "thread_time", lambda: stats["ticks"] * 64 // 10**8 / 64)
    assert speed.measure_speed() == pytest.approx(100, rel=0.03)
