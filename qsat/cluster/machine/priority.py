"""Lets a machine's owner have the processor first, or says why that cannot be done.

Linux shares a core from the top down: between cgroups, or between sessions where the cgroups have
no say (autogroups), and only then between threads. A low priority counts only at its own level.
See sched(7).
"""

import os
import platform
import shlex
import sys
from contextlib import suppress
from typing import NamedTuple

import psutil

from qsat.cluster.machine import cgroups, session

LOWEST = 19
_LOW_WEIGHTS = {"cpu.weight": 4, "cpu.shares": 41}
"""At most these leave 96% of a core to a group of the usual weight, which is 100 or 1024."""
_PRIO_DARWIN_PROCESS = 4
_SEE_DOCS = 'see "Priority" in docs/workers.md'


class Obstacle(NamedTuple):
    reason: str
    remedy: str

    def in_words(self, when_idle: bool = False) -> str:
        """That flag is the remedy that is always open."""
        advice = "It leaves soon then; to do better," if when_idle else "Use --when-idle, or"
        return (
            "this worker may take more than 5% of a core from the machine's owner: "
            f"{self.reason}. {advice} {self.remedy}"
        )


SESSION_OBSTACLE = Obstacle(
    "Linux shares the processor by session, and does not let it lower its session's priority",
    "run `sudo sysctl kernel.sched_autogroup_enabled=0`",
)


def lower_priority(niceness: int, pid: int | None = None) -> None:
    """Of this process, by default. Threads that start later inherit it. It is never raised."""
    process = psutil.Process(pid)
    if not psutil.WINDOWS:
        process.nice(max(niceness, process.nice()))
    elif niceness:
        name = "IDLE" if niceness > 10 else "BELOW_NORMAL"
        process.nice(getattr(psutil, f"{name}_PRIORITY_CLASS"))
    if sys.platform == "linux" and niceness == LOWEST:
        with suppress(OSError):  # Some sandboxes refuse it. The niceness is nearly as good.
            os.sched_setscheduler(process.pid, os.SCHED_IDLE, os.sched_param(0))


def priority_obstacle() -> Obstacle | None:
    """Why a worker at the lowest priority, started from here, may take over 5% of a busy core."""
    if sys.platform == "darwin" and not os.getpriority(_PRIO_DARWIN_PROCESS, 0):
        reason = "on macOS only a process in the background state has the lowest priority"
        return Obstacle(reason, "start it with `taskpolicy -b`, which is slower")
    if psutil.LINUX and "microsoft" in platform.release().lower():
        return Obstacle("Windows knows nothing of priorities in WSL", "run it on Windows itself")
    if obstacle := _cgroup_obstacle(cgroups.groups("cpu")):
        return obstacle
    is_refused = session.has_autogroups() and not os.access("/proc/self/autogroup", os.W_OK)
    return SESSION_OBSTACLE if is_refused else None


def _cgroup_obstacle(groups: list[cgroups.Group]) -> Obstacle | None:
    """The weight that counts is that of the outermost group that the owner is not in too."""
    if groups and not groups[0].is_root:
        return Obstacle(
            "the weights of the cgroups around its container decide, and it cannot see them",
            f"start the container in a cgroup of low weight ({_SEE_DOCS})",
        )
    for group in groups[1:]:
        weights = {file: weight for file in _LOW_WEIGHTS for weight in group.numbers(file)}
        is_low = all(weight <= _LOW_WEIGHTS[file] for file, weight in weights.items())
        if is_low or group.numbers("cpu.idle") == [1]:
            return None  # Without any weight, the controller is off from here down.
        if group.name != "/user.slice":  # There systemd keeps every user's programs.
            reason = f"its priority counts only within the cgroup {group.name}"
            return Obstacle(reason, _cgroup_remedy(group, *weights))
    return None


def _cgroup_remedy(group: cgroups.Group, weight_file: str) -> str:
    if "SLURM_JOB_ID" in os.environ:
        return "ask for cores that nobody works on"
    if group.name == "/qsat.slice":
        return "run `sudo systemctl set-property qsat.slice CPUWeight=1`"
    if group.name.endswith((".slice", ".scope", ".service")):
        return f"run it as a system service in qsat.slice ({_SEE_DOCS})"
    return f"as root, run `echo 2 > {shlex.quote(str(group.folder / weight_file))}`"
