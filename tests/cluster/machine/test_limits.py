"""What cgroups and Slurm allow. The cgroups here are folders, laid out as on real systems."""

import os

import psutil
import pytest

from qsat.cluster.machine import cgroups, priority
from qsat.cluster.machine.limits import usable_cores, usable_memory

M, G = 2**20, 2**30
HOST = (64, "the machine"), (256 * G, "the machine")
INNER = {"cgroup.controllers": "cpu memory", "cgroup.events": ""}
pytestmark = pytest.mark.skipif(not psutil.LINUX, reason="cgroups and Slurm are Linux's")


@pytest.fixture(autouse=True)
def large_host(monkeypatch, tmp_path):
    memory = psutil.virtual_memory()._replace(total=256 * G)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(cgroups, "PROC", tmp_path)
    monkeypatch.setattr(priority.platform, "release", lambda: "6.1.0")
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def mount(own, controllers, groups, top="/"):
    """Without controllers it is of version 2. Each group, by its path below `top`, has files."""
    folder = cgroups.PROC / f"the {controllers} mount"
    kind, escaped = "cgroup" if controllers else "cgroup2", str(folder).replace(" ", r"\040")
    with (cgroups.PROC / "cgroup").open("a") as file:
        print(f"1:{controllers}:{own}", file=file)
    with (cgroups.PROC / "mountinfo").open("a") as file:
        print(f"3 2 0:3 {top} {escaped} rw shared:9 - {kind} cgroup rw,{controllers}", file=file)
    for path, files in groups.items():
        (folder / path).mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / path / name).write_text(f"{text}\n")


def usable():
    return usable_cores(), usable_memory()


def test_without_limits_the_whole_machine_is_usable():
    assert usable() == HOST
    mount("/a", "", {"a": {"cpu.max": "max 100000", "memory.max": "max"}})
    assert usable() == HOST


def test_the_tightest_ancestor_counts():
    groups = {
        "a": {"cpu.max": "150000 100000", "memory.max": 8 * G},
        "a/b": {"memory.max": "max", "memory.high": 3 * G},
        "a/b/c:d": {"cpu.max": "400000 50000", "memory.max": 4 * G},
        "other": {"cpu.max": "1000 100000", "memory.max": G},
    }
    mount("/a/b/c:d", "", groups)
    assert usable() == ((2, "the cgroup /a"), (3 * G, "the cgroup /a/b"))


def test_version_1_counts_where_it_has_the_controller():
    period = {"cpu.cfs_period_us": 100000}
    quotas = {"": {"cpu.cfs_quota_us": -1, **period}, "a": {"cpu.cfs_quota_us": 30000, **period}}
    sizes = {"": {"memory.limit_in_bytes": 2**63 - 4096}, "b": {"memory.limit_in_bytes": G}}
    mount("/a", "cpu,cpuacct", quotas)
    mount("/b/c", "memory", sizes)
    mount("/x", "cpuset", {})
    mount("/", "", {})
    assert usable() == ((1, "the cgroup /a"), (G, "the cgroup /b"))


def test_a_container_sees_its_own_group_at_the_top():
    mount("/docker/abc", "memory", {"": {"memory.limit_in_bytes": G}}, top="/docker/abc")
    mount("/", "", {"": {"cpu.max": "300000 100000"}})
    assert usable() == ((3, "the cgroup /"), (G, "the cgroup /docker/abc"))


def test_version_1_tells_the_memory_of_ancestors_that_are_hidden():
    stat = f"cache 5\nhierarchical_memory_limit {G}\nhierarchical_memsw_limit {9 * G}"
    mount("/", "memory", {"": {"memory.limit_in_bytes": 2**63 - 4096, "memory.stat": stat}})
    assert usable_memory().amount == G


def test_a_cpuset_counts(monkeypatch):
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: [3, 7])
    assert usable_cores() == (2, "the CPU affinity")


@pytest.mark.parametrize(
    ("variables", "cores", "memory"),
    [
        ("CPUS_PER_TASK=8 CPUS_ON_NODE=8 MEM_PER_NODE=2000", 8, 2000 * M),
        ("CPUS_PER_TASK=8 MEM_PER_CPU=500", 8, 4000 * M),
        ("CPUS_ON_NODE=6 MEM_PER_CPU=500", 6, 3000 * M),
        ("MEM_PER_CPU=500", 64, 500 * M),
        ("CPUS_PER_TASK=2 MEM_PER_NODE=0", 2, 256 * G),
        ("CPUS_PER_TASK=2 MEM_PER_CPU=0", 2, 256 * G),
        ("MEM_PER_GPU=1000 GPUS_ON_NODE=2", 64, 2000 * M),
        ("JOB_CPUS_PER_NODE=8(x2),4 NODEID=1", 8, 256 * G),
        ("JOB_CPUS_PER_NODE=8(x2),4 NODEID=2", 4, 256 * G),
        ("CPUS_ON_NODE=8 STEP_TASKS_PER_NODE=4(x2) NODEID=1 MEM_PER_NODE=8000", 2, 2000 * M),
        ("CPUS_PER_TASK=999 MEM_PER_NODE=999999999", 64, 256 * G),
        ("CPUS_PER_TASK= MEM_PER_NODE=lots", 64, 256 * G),
    ],
)
def test_slurm(monkeypatch, variables, cores, memory):
    for setting in variables.split():
        monkeypatch.setenv(*f"SLURM_{setting}".split("="))
    assert [limit.amount for limit in usable()] == [cores, memory]


@pytest.mark.parametrize(
    ("path", "weights", "blamed", "remedy"),
    [
        ("user.slice/user-7.slice/session-3.scope", (100, 100, 100), "user-7.slice", "qsat.slice"),
        ("user.slice/user-7.slice/qsat-worker.service", (100, 100, 1), "user-7.slice", "service"),
        ("system.slice/qsat-worker.service", (100, 1), "/system.slice", "qsat.slice"),
        ("qsat.slice/docker-1.scope", (100, 100), "/qsat.slice", "CPUWeight=1"),
        ("batch", (10,), "/batch", "batch/cpu.weight"),
        ("qsat.slice/qsat-worker@me.service", (1, 100), None, None),
        ("user.slice/user-7.slice/session-3.scope", (100, 1, 100), None, None),
        ("user.slice/user-7.slice/session-3.scope", (100,), None, None),
        ("user.slice/user-7.slice/session-3.scope", (), None, None),
    ],
)
def test_the_outermost_weight_decides(path, weights, blamed, remedy):
    names, groups = path.split("/"), {"": {"cgroup.controllers": "cpu"}}
    for depth, weight in enumerate(weights, 1):
        groups["/".join(names[:depth])] = {**INNER, "cpu.weight": weight}
    mount(f"/{path}", "", groups)
    obstacle = priority.priority_obstacle()
    assert (
        obstacle.reason.endswith(blamed) and remedy in obstacle.remedy if blamed else not obstacle
    )


def test_a_containers_own_weight_promises_nothing():
    mount("/", "", {"": {**INNER, "cpu.weight": 1}})
    assert "container" in priority.priority_obstacle().reason


def test_wsl_and_macos_are_obstacles_unless_the_latter_has_it_in_the_background(monkeypatch):
    monkeypatch.setattr(priority.platform, "release", lambda: "5.15.1-microsoft-standard-WSL2")
    assert priority.priority_obstacle().in_words().endswith("or run it on Windows itself")
    monkeypatch.setattr(priority.platform, "release", lambda: "24.1.0")
    monkeypatch.setattr(priority.sys, "platform", "darwin")
    monkeypatch.setattr(os, "getpriority", lambda *_: 0)
    assert "--when-idle" not in priority.priority_obstacle().in_words(when_idle=True)
    monkeypatch.setattr(os, "getpriority", lambda *_: 1)
    assert priority.priority_obstacle() is None
