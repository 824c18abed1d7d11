"""What a long job loses when all its workers leave, or when it is cancelled and resumed.

The job runs undisturbed first, and the others are interrupted at shares of its conflicts. Each has
a server of its own. Cost is the workers' processor time, their starts included.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import qsat
from benchmarks.soak import POLL_SECONDS, ProcessorTime, family
from qsat.cluster.worker.runs import prepare_runs
from qsat.report.text import table
from tests.support.lab import Lab, wait_for

Disturbance = Callable[[Lab, qsat.JobHandle], None]


def leave(lab: Lab, _: qsat.JobHandle) -> None:
    for worker in lab.workers:
        worker.terminate()
        worker.wait()


def die(lab: Lab, _: qsat.JobHandle) -> None:
    for worker in lab.workers:
        lab.kill(worker)


def cancel_and_resume(lab: Lab, job: qsat.JobHandle) -> None:
    job.cancel()
    wait_for(lambda: not lab.busy())
    leave(lab, job)
    job.resume()


SCHEDULES: dict[str, dict[float, Disturbance]] = {
    "three departures, the second by SIGKILL": {0.25: leave, 0.5: die, 0.75: leave},
    "cancelled half-way, and resumed on new workers": {0.5: cancel_and_resume},
}


def run(args: argparse.Namespace, schedule: Mapping[float, Disturbance]) -> tuple[float, int]:
    """The schedule is by conflicts. Return the processor seconds and the conflicts."""
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        lab.serve()
        lab.add_workers(args.workers)
        job = lab.client.submit(args.formula, strategy=args.strategy, seed=args.seed)
        spent, due, seconds = ProcessorTime(), sorted(schedule), 0.0
        while (progress := job.progress()).active:
            seconds = spent.including(each for worker in lab.workers for each in family(worker))
            if due and progress.effort.conflicts >= due[0]:
                schedule[due.pop(0)](lab, job)
                lab.workers.clear()
                lab.add_workers(args.workers)
            time.sleep(POLL_SECONDS)
        assert progress.answered, progress.reason
        return seconds, progress.effort.conflicts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formula", type=Path)
    parser.add_argument("--workers", type=int, default=1, help="of one slot each")
    parser.add_argument("--strategy", default="portfolio")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    prepare_runs()
    seconds, conflicts = run(args, {})
    print(f"undisturbed: {seconds:.0f} s, {conflicts:,} conflicts", flush=True)
    scaled = [{conflicts * at: act for at, act in own.items()} for own in SCHEDULES.values()]
    with ThreadPoolExecutor(len(scaled)) as pool:
        costs = zip(SCHEDULES, pool.map(lambda own: run(args, own), scaled), strict=True)
        rows = [
            (name, f"{s:.0f}", f"{s / seconds:.2f}", f"{c / conflicts:.2f}")
            for name, (s, c) in costs
        ]
    print(table([("", "seconds", "times the seconds", "times the conflicts"), *rows]))


if __name__ == "__main__":
    main()
