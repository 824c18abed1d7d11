"""Runs one long job on a served cluster whose workers come and go, and shows what grows.

Flags that it does not know go to `qsat submit`. It needs a formula that outlasts the run.
"""

import argparse
import csv
import itertools
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from qsat.cluster.network import free_port
from qsat.engines.cdcl.solver import prepare
from qsat.report.text import table
from tests.support.lab import Lab, fetch, kill_group, wait_for

Sample = dict[str, float]

POLL_SECONDS = 0.5
TOTALS = ("minute", "conflicts", "workers CPU s")
"""These and all CPU seconds count from the start. The other figures are sizes at that moment."""


def family(process: subprocess.Popen[str]) -> list[psutil.Process]:
    with suppress(psutil.NoSuchProcess):
        return [parent := psutil.Process(process.pid), *parent.children(recursive=True)]
    return []


def resident_megabytes(processes: Iterable[psutil.Process]) -> float:
    total = 0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e6


class ProcessorTime:
    """Of all the processes that it has been shown. One that is gone counts as it was last seen."""

    def __init__(self) -> None:
        self._seconds: dict[psutil.Process, float] = {}

    def including(self, processes: Iterable[psutil.Process]) -> float:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                self._seconds[process] = sum(process.cpu_times()[:2])
        return sum(self._seconds.values())


def folder_megabytes(folder: Path) -> float:
    total = 0
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):
            total += path.stat().st_size
    return total / 1e6


class Workers:
    """The first ones stay throughout. The others leave in turn, by SIGTERM or by SIGKILL."""

    def __init__(self, lab: Lab, args: argparse.Namespace) -> None:
        self._lab, self._args = lab, args
        self._times = [ProcessorTime() for _ in range(args.workers)]
        self.processes = lab.add_workers(args.workers, args.slots)
        self.departures = Counter[str]()

    def cpu_seconds(self) -> list[float]:
        """Of each, with those that have had its place before."""
        pairs = zip(self._times, self.processes, strict=True)
        return [spent.including(family(process)) for spent, process in pairs]

    def come_and_go(self) -> Iterator[None]:
        """Each step does what is due. Departures fall between samples, and never overlap."""
        args, due = self._args, time.monotonic() + self._args.sample_every / 4
        for turn, place in enumerate(itertools.cycle(range(args.staying, args.workers))):
            yield from until(due := due + args.leave_every)
            is_killed = args.kill_every and (turn + 1) % args.kill_every == 0
            self.departures["killed" if is_killed else "polite"] += 1
            if is_killed:
                kill_group(self.processes[place])
            else:
                self.processes[place].send_signal(signal.SIGTERM)
            yield from until(due + args.away)
            while self.processes[place].poll() is None:
                yield
            self.processes[place] = self._lab.start("worker", "--slots", args.slots, "--nice", 0)


def until(moment: float) -> Iterator[None]:
    while time.monotonic() < moment:
        yield


class Soak:
    def __init__(self, lab: Lab, args: argparse.Namespace, submit_flags: list[str]) -> None:
        self._lab, self._args, self._flower_port = lab, args, free_port()
        lab.serve("--data", lab.folder / "served", "--flower-port", self._flower_port)
        wait_for(lambda: fetch(self._flower_port, "/jobs"), 120)
        self.workers, self._times = Workers(lab, args), defaultdict(ProcessorTime)
        self._client = lab.start("submit", args.formula.absolute(), *submit_flags)
        found = wait_for(lambda: re.search(r"c job (\w+)", self._client_log()), 120)
        self._job, self._started = lab.client.job(found[1]), time.monotonic()

    def samples(self) -> Iterator[Sample]:
        """The first is taken at the start. They end early if the job does."""
        args, steps = self._args, self.workers.come_and_go()
        for number in range(round(60 * args.minutes / args.sample_every) + 1):
            for _ in until(self._started + number * args.sample_every):
                if self._client.poll() is not None:
                    print(f"the client has ended early: {self._client_log()[-500:]}")
                    return
                self.workers.cpu_seconds()
                next(steps, None)
                time.sleep(POLL_SECONDS)
            yield self._sample()

    def _sample(self) -> Sample:
        for page in ("/jobs", f"/jobs/{self._job.id}", "/metrics"):  # As someone who watches.
            if not fetch(self._flower_port, page):
                print(f"Flower has not given {page}")
        serve = psutil.Process(self._lab.server.pid)
        flower = [child for child in serve.children() if "flower" in child.cmdline()]
        others = {
            "serve": [serve],
            "Valkey": set(serve.children()) - set(flower),
            "Flower": flower,
            "client": family(self._client),
        }
        sizes = [resident_megabytes(family(process)) for process in self.workers.processes]
        seconds = self.workers.cpu_seconds()
        return {
            "minute": (time.monotonic() - self._started) / 60,
            "conflicts": self._job.progress().effort.conflicts,
            "workers CPU s": sum(seconds),
            **{f"worker {number} CPU s": spent for number, spent in enumerate(seconds, 1)},
            **{f"{name} CPU s": self._times[name].including(its) for name, its in others.items()},
            "staying worker MB": max(sizes[: self._args.staying], default=0),
            "leaving worker MB": max(sizes[self._args.staying :], default=0),
            **{f"{name} MB": resident_megabytes(its) for name, its in others.items()},
            "Valkey's data MB": self._lab.redis.info("memory")["used_memory"] / 1e6,
            "data folder MB": folder_megabytes(self._lab.folder / "served"),
        }

    def _client_log(self) -> str:
        return str(self._client.log.read_text())


def with_rates(sample: Sample, earlier: Sample) -> Sample:
    minutes, conflicts, cpu_seconds = (sample[name] - earlier[name] for name in TOTALS)
    rates = {
        "conflicts/s": conflicts / (60 * minutes),
        "conflicts/CPU s": conflicts / cpu_seconds if cpu_seconds else 0,
    }
    return {name: round(value, 1) for name, value in (sample | rates).items()}


def summary(samples: list[Sample]) -> str:
    """After the first tenth and at the end. Each rate is the mean of the tenth before."""
    tenth = max(len(samples) // 10, 1)
    early, late = with_rates(samples[tenth], samples[0]), with_rates(samples[-1], samples[~tenth])
    return table([(name, f"{early[name]:,}", f"{late[name]:,}") for name in early])


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("formula", type=Path)
    add("--minutes", type=float, default=60)
    add("--workers", type=int, default=2)
    add("--slots", type=int, default=1, help="of each worker")
    add("--staying", type=int, default=1, help="so many workers never leave")
    add("--leave-every", type=float, default=240, metavar="SECONDS", help="one of the others does")
    add("--away", type=float, default=20, metavar="SECONDS", help="until it comes back")
    add("--kill-every", type=int, default=2, metavar="N", help="departures by SIGKILL; 0 for none")
    add("--sample-every", type=float, default=60, metavar="SECONDS")
    add("--csv", type=Path, default=Path("soak.csv"), metavar="FILE")
    return parser.parse_known_args()


def main() -> None:
    args, submit_flags = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    prepare()
    folder, samples = Path(tempfile.mkdtemp(prefix="qsat-soak-")), list[Sample]()
    print(f"the logs are in {folder}", flush=True)
    with Lab(folder) as lab, args.csv.open("w", buffering=1, newline="") as file:
        soak, rows = Soak(lab, args, submit_flags), csv.writer(file, lineterminator="\n")
        with suppress(KeyboardInterrupt):
            for sample in soak.samples():
                if samples:
                    row = with_rates(sample, samples[-1])
                    rows.writerows([row, row.values()] if len(samples) == 1 else [row.values()])
                samples.append(sample)
    if len(samples) < 2:
        sys.exit("it ended before there was anything to compare")
    print(summary(samples))
    print(f"departures: {dict(soak.workers.departures)}")


if __name__ == "__main__":
    main()
