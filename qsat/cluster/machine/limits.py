"""The cores and the memory that this process may use: the least that anything allows."""

import math
import os
from typing import NamedTuple

import psutil

from qsat.cluster.machine import cgroups, slurm

MACHINE = "the machine"


class Limit(NamedTuple):
    amount: int
    source: str
    """Who sets it, as in "Slurm"."""


def usable_cores() -> Limit:
    """A quota of one and a half cores takes two to use up. A cpuset shows in the affinity."""
    limits = [Limit(os.cpu_count() or 1, MACHINE), Limit(slurm.cores(), "Slurm")]
    if not psutil.MACOS:
        limits.append(Limit(len(psutil.Process().cpu_affinity()), "the CPU affinity"))
    for group in cgroups.groups("cpu"):
        version_1 = group.numbers("cpu.cfs_quota_us") + group.numbers("cpu.cfs_period_us")
        match group.numbers("cpu.max") or version_1:
            case quota, period:
                limits.append(Limit(math.ceil(quota / period), f"the cgroup {group.name}"))
    return _least(limits)


def usable_memory() -> Limit:
    """In bytes."""
    limits = [Limit(psutil.virtual_memory().total, MACHINE), Limit(slurm.memory(), "Slurm")]
    for group in cgroups.groups("memory"):
        sizes = group.entry("memory.stat", "hierarchical_memory_limit")  # Of hidden ancestors too.
        for file in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            sizes += group.numbers(file)
        limits += [Limit(size, f"the cgroup {group.name}") for size in sizes]
    return _least(limits)


def _least(limits: list[Limit]) -> Limit:
    return min((limit for limit in limits if limit.amount), key=lambda limit: limit.amount)
