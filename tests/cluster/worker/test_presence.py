"""One machine has one name, and the cluster knows why it is away."""

import datetime
import json
import sys

import psutil
import pytest

from qsat.cluster.machine.description import host_name
from qsat.cluster.protocol.machines import Profile
from qsat.cluster.store import Store, keys, machines
from qsat.cluster.worker.presence import Presence
from tests.support.lab import child_of, names_in, wait_for


def listed(lab):
    return {m["name"]: m for m in json.loads(lab.run("workers", "--json", "--all").stdout)}


def states(lab):
    return {machine.name: machine.state for machine in lab.client.machines()}


def test_a_name_is_free_only_when_its_holder_has_gone(lab):
    lab.serve()
    store, booted = Store(lab.url), psutil.boot_time()
    dead = lab.start("-c", "", program=[sys.executable])
    dead.wait()
    holders = {
        "elsewhere": Profile(booted=1),
        "silent": Profile(booted=1),
        "stopped": Profile(booted=1, stopped=True),
        "killed": Profile(booted=booted, pid=dead.pid),
    }
    for name, profile in holders.items():
        store.machines.announce(name, profile)
    lab.redis.zadd(keys.MACHINES, {"elsewhere": store.jobs.now() + 999, "silent": 0})
    names = [Presence(lab.url, 1, None, name).name for name in [*holders, "killed", "killed"]]
    assert names == ["elsewhere.2", "silent", "stopped", "killed", "killed.2", "killed.3"]


def test_only_the_latest_machines_are_kept_and_a_damaged_one_stops_nothing(lab, monkeypatch):
    lab.serve()
    monkeypatch.setattr(machines, "MOST_KEPT", 2)
    for name in "abc":
        Presence(lab.url, 1, None, name)
    assert (list(states(lab)), lab.redis.exists(keys.machine("a"))) == (["b", "c"], 0)
    lab.redis.hset(keys.machine("b"), mapping={"profile": "{", "conflicts": "many"})
    assert list(states(lab)) == ["b", "c"]


def test_a_machine_outside_its_hours_is_listed_with_the_reason(lab):
    lab.serve()
    hour = (datetime.datetime.now().hour + 6) % 23
    worker = lab.start("worker", "--hours", f"{hour}:00-{hour + 1}:00", "--slots", 3, "--nice", 0)
    wait_for(lambda: states(lab) == {host_name(): "away"})
    (machine,) = listed(lab).values()
    assert machine["reason"] == f"outside --hours, until {hour:02}:00"
    assert (machine["slots"], bool(machine["system"] and machine["processor"])) == (3, True)
    assert machine["reason"] in lab.run("workers").stdout
    assert lab.run("workers", "--json").stdout == "[]\n"
    worker.terminate()
    wait_for(lambda: states(lab) == {host_name(): "gone"})


@pytest.mark.slow
def test_a_machine_keeps_its_name_and_contribution_however_its_worker_ends(lab):
    lab.serve()
    (worker,) = lab.add_workers()
    job = lab.submit_endless()
    wait_for(lambda: lab.client.machines()[0].contribution.conflicts)
    child_of(worker).kill()
    wait_for(lambda: names_in(worker.log) == [host_name()] * 2)
    before = listed(lab)[host_name()]["conflicts"]
    lab.kill(worker)
    (again,) = lab.add_workers()
    assert (again.name, list(job.details().history.machines)) == (host_name(), [host_name()])
    assert max(machine.contribution.conflicts for machine in lab.client.machines()) >= before > 0


@pytest.mark.slow
def test_too_little_memory_is_given_as_the_reason(lab):
    lab.serve()
    assert lab.run("worker", "--memory", "10M", "--name", "tiny", "--nice", 0).returncode == 1
    lab.add_workers(flags=["--memory", "600M", "--name", "small", "--nice", 0])
    job = lab.client.submit([[9_000_000]])
    wait_for(lambda: states(lab)["small"] == "away")
    assert listed(lab)["small"]["reason"] == f"too little memory for job {job.id}"
    assert "--memory is too small" in listed(lab)["tiny"]["reason"]


@pytest.mark.parametrize("name", ["<b>", "x" * 64])
def test_a_name_that_fits_no_key_is_a_usage_error(lab, name):
    done = lab.run("worker", "--name", name)
    assert (done.returncode, "as in lab-07" in done.stderr) == (2, True)
