"""The ways to start a worker on Linux, and how much of a core each leaves to the owner."""

import os
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import psutil

from qsat.cluster.machine import cgroups
from tests.support.lab import QSAT, ROOT, wait_for

WARNING = "may take more than 5% of a core"
_WEIGHTS = {"low": {"cpu.shares": 10, "cpu.weight": 1}, "idle": {"cpu.idle": 1}}


@dataclass(frozen=True)
class Way:
    script: str = 'exec "$@"'
    """For a shell that leads a new session. Its arguments are the worker's command."""
    cgroup: str = ""
    """A path of new groups. Those named `low` and `idle` have that weight."""
    owners_cgroup: str = ""

    def program(self, cgroup):
        """With a low weight, Python's imports could take minutes. So they come first."""
        if not self.cgroup.startswith(tuple(_WEIGHTS)):
            return [*shell(self.script, cgroup), *QSAT]
        code = (
            "import pathlib, qsat.cli.main, qsat.cli.worker, qsat.cluster.store\n"
            f"pathlib.Path('{cgroup}/cgroup.procs').write_text('0')\n"
            "qsat.cli.main.run()"
        )
        return [sys.executable, "-c", code]


WAYS = {
    "terminal": Way('set -m; "$@" & wait'),
    "script": Way('"$@"; exit'),
    "nohup": Way('nohup "$@" & wait'),
    "setsid": Way(),
    "no privileges": Way('setpriv --bounding-set=-all "$@"; exit'),
    "ssh-workers.sh": Way(
        'echo host >hosts; echo "exec sh" >ssh; shift 4; '
        f'SSH="sh ssh" "{ROOT}/deploy/ssh-workers.sh" start hosts "$@" >&2; exec sleep 9999'
    ),
    "the owner's cgroup": Way(cgroup="both", owners_cgroup="both"),
    "cgroup of usual weight": Way(cgroup="usual", owners_cgroup="owner"),
    "low weight within it (user unit)": Way(cgroup="usual/low", owners_cgroup="owner"),
    "low weight at the top (qsat.slice)": Way(cgroup="low/usual", owners_cgroup="owner"),
    "cpu.idle at the top": Way(cgroup="idle", owners_cgroup="owner"),
    "container": Way(
        "exec unshare --cgroup --mount sh -c '"
        "set -e; mount=$(findmnt -nf -o TARGET,FSTYPE,FS-OPTIONS -t cgroup -O cpu || "
        "findmnt -nf -o TARGET,FSTYPE,FS-OPTIONS -t cgroup2); "
        'echo "$mount" | { read at kind how; umount $at; mount -t $kind -o $how cgroup $at; }; '
        'exec "$@"\' - "$@"',
        cgroup="usual/low",
        owners_cgroup="owner",
    ),
}


def can_make_cgroups():
    root = next(iter(cgroups.groups("cpu")), None)
    return bool(root and root.is_root and os.access(root.folder, os.W_OK))


@contextmanager
def new_cgroup(path):
    """Yields its folder. Those processes that are in it at the end are killed."""
    with ExitStack() as stack:
        folder = cgroups.groups("cpu")[0].folder
        for name in path.split("/"):
            with suppress(FileNotFoundError), open(folder / "cgroup.subtree_control", "r+") as file:
                file.write("+cpu")
            folder /= f"qsat-test-{os.getpid()}-{name}"
            if not folder.exists():
                folder.mkdir()
                stack.callback(_remove_cgroup, folder)
            for file, value in _WEIGHTS.get(name, {}).items():
                if (folder / file).exists():
                    (folder / file).write_text(str(value))
        yield folder


def _remove_cgroup(folder):
    def is_removed():
        for pid in (folder / "cgroup.procs").read_text().split():
            with suppress(ProcessLookupError):
                os.kill(int(pid), 9)
        with suppress(OSError):
            folder.rmdir()
        return not folder.exists()

    wait_long_for(is_removed)


def at_each_start(lab, code):
    """Have each Python of the lab run this first, with `os` and `sys` imported."""
    (lab.folder / "sitecustomize.py").write_text(f"import os, sys\n{code}")
    lab.environment["PYTHONPATH"] = str(lab.folder)


def shell(script, cgroup=None):
    """A program that runs the script, in the cgroup that has this folder."""
    entering = f'echo $$ >"{cgroup}/cgroup.procs"; ' if cgroup else ""
    return ["bash", "-c", entering + script, "-"]


def wait_long_for(condition):
    """A guest starts slowly on a busy machine, and asking often would slow it further."""
    return wait_for(lambda: condition() or time.sleep(0.5), seconds=1800)


def worker_process_of(lab):
    """That of the lab's only worker, however it was started."""

    def find():
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                is_worker = "qsat.cli.worker_process" in process.cmdline()
                if is_worker and process.cwd() == str(lab.folder):
                    return process
        return None

    return wait_long_for(find)


def owners_share(lab, way, until_ready, owners_seconds, slots=1):
    """Of the CPU time that it and a worker get on one core; and whether the worker has warned."""
    with ExitStack() as stack:
        ours, theirs = (
            path and stack.enter_context(new_cgroup(path))
            for path in (way.cgroup, way.owners_cgroup)
        )
        program = os.path.join(os.path.dirname(sys.executable), "qsat")
        environment = lab.environment | {"QSAT": program, "QSAT_URL": lab.url}
        started = lab.start("worker", "--slots", slots, program=way.program(ours), env=environment)
        guests = [worker := worker_process_of(lab), worker.parent()]
        stack.callback(_kill, guests)
        until_ready()
        spin = [sys.executable, "-c", "print(flush=True)\nwhile True: pass"]
        owner = lab.start(*spin, program=shell('exec "$@"', theirs))
        stack.callback(lab.kill, owner)
        owner.stdout.readline()
        share = _share_of(psutil.Process(owner.pid), guests, owners_seconds)
        return share, WARNING in started.log.read_text()


def _share_of(owner, guests, seconds):
    def used(processes):
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    core = max(os.sched_getaffinity(0))
    for process in (owner, *guests):
        for thread in process.threads():
            with suppress(ProcessLookupError):
                os.sched_setaffinity(thread.id, [core])
    owners, others = used([owner]), used(guests)
    while (owned := used([owner]) - owners) < seconds:
        time.sleep(0.1)
    return owned / (owned + used(guests) - others)


def _kill(processes):
    for process in reversed(processes):
        with suppress(psutil.NoSuchProcess):
            process.kill()
