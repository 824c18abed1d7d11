"""How soon a lab of real processes reacts: to a lost worker, a stop, and a small job."""

import argparse
import json
import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from random import Random

from qsat.cluster.protocol.workers import machine_name
from qsat.cluster.store import keys
from qsat.report.text import table
from tests.support.faults import FaultyLab, Machine
from tests.support.lab import Lab, child_of, names_in, wait_for

ONE_TRAIL = {"strategy": "split", "simplify": False, "resplit_after": 9999, "max_slots": 1}
LOSSES: dict[str, Callable[[Machine], object]] = {
    "killed": lambda machine: machine.signal(signal.SIGKILL),
    "frozen": lambda machine: machine.signal(signal.SIGSTOP),
    "stalled": lambda machine: machine.link.stall(),
    "crashed": lambda machine: child_of(machine.process).kill(),
}


def timed(action: Callable[[], object]) -> float:
    started = time.monotonic()
    action()
    return time.monotonic() - started


def after_loss(faulty: FaultyLab, lose: Callable[[Machine], object]) -> float:
    lab, job = faulty.lab, faulty.lab.submit_endless(**ONE_TRAIL)
    time.sleep(1)
    (lost,) = wait_for(lab.busy)
    lose(next(machine for machine in faulty.machines if lost in names_in(machine.process.log)))

    def runs_elsewhere() -> bool:
        leases = map(json.loads, lab.redis.hvals(keys.JobKeys(job.id).leases))
        return bool({machine_name(lease["worker"]) for lease in leases} & lab.busy() - {lost})

    return timed(lambda: wait_for(runs_elsewhere, 60))


def until_exit(faulty: FaultyLab) -> float:
    faulty.lab.submit_endless()
    time.sleep(1)
    faulty.machines[0].process.terminate()
    return timed(faulty.machines[0].process.wait)


def small_job(faulty: FaultyLab, long_jobs: int) -> float:
    for seed in range(long_jobs):
        faulty.lab.submit_endless(seed=seed)
    time.sleep(3)
    return timed(lambda: faulty.lab.client.submit([[1], [-1]]).result())


def measure(experiment: Callable[[FaultyLab], float]) -> float:
    with (
        tempfile.TemporaryDirectory() as folder,
        Lab(Path(folder)) as lab,
        closing(FaultyLab(lab, Random(), machines=2)) as faulty,
    ):
        wait_for(lambda: len(lab.client.workers()) == 2)
        return experiment(faulty)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    experiments: dict[str, Callable[[FaultyLab], float]] = {
        f"a {name} worker's trail runs again": lambda faulty, lose=lose: after_loss(faulty, lose)
        for name, lose in LOSSES.items()
    }
    experiments["a stopped worker has exited"] = until_exit
    experiments["a small job is answered beside 1 long one"] = lambda faulty: small_job(faulty, 1)
    experiments["a small job is answered beside 4 long ones"] = lambda faulty: small_job(faulty, 4)
    repeats = range(parser.parse_args().repeats)
    worst = {name: max(measure(run) for _ in repeats) for name, run in experiments.items()}
    print(table([(name, f"{seconds:.2f} s at worst") for name, seconds in worst.items()]))


if __name__ == "__main__":
    main()
