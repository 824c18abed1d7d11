"""How well slots are used: their time in the kernel and under the GIL, and what a slow worker does.

The slow worker is stopped for 90 ms in every 100.
"""

import argparse
import os
import signal
import statistics
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import qsat
from benchmarks.solvers import lab
from qsat.cluster.protocol.messages import Version
from qsat.cluster.protocol.options import JobOptions
from qsat.formula import read_dimacs
from qsat.kernel import sharing_api
from qsat.native import functions
from tests.support.simulated import SimulatedCluster


@contextmanager
def throttled(process: subprocess.Popen) -> Iterator[None]:
    done = threading.Event()

    def throttle() -> None:
        while not done.wait(0.01):
            os.killpg(process.pid, signal.SIGSTOP)
            time.sleep(0.09)
            os.killpg(process.pid, signal.SIGCONT)

    thread = threading.Thread(target=throttle)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def kernel_share(path: Path, seconds: float) -> None:
    with lab(workers=2) as (url, _):
        for strategy in ("auto", "split"):
            job = qsat.Client(url).submit(path, fresh=True, strategy=strategy)
            with suppress(TimeoutError):
                job.result(seconds)
            state = job.cancel()
            share = (state.effort.search + state.effort.split) / state.slot_seconds
            print(f"{path.name}, {strategy}: {share:.1%} of {state.slot_seconds:.0f} slot seconds")


def gil_share(path: Path, seconds: float) -> None:
    """A member's CPU time outside its compiled calls, in the second half of its run."""
    formula, cluster = read_dimacs(path), SimulatedCluster([[1]], JobOptions(strategy="portfolio"))
    cluster.formulas.offer(formula)
    task = cluster.tick()[1]
    lease = task.lease.model_copy(update={"version": (version := Version.of(formula))})
    cluster.begin(task.model_copy(update={"original": version, "lease": lease}))
    (_, slices), timer = cluster.running[lease.token], _CompiledTime()
    for _ in range(2):
        timer.seconds, started = 0.0, time.thread_time()
        while (total := time.thread_time() - started) < seconds / 2:
            next(slices)
    print(f"{path.name}: {1 - timer.seconds / total:.2%} of a slot's time is under the GIL")


class _CompiledTime:
    """Times the foreign function that searches, without the Python that binds its arguments."""

    def __init__(self) -> None:
        entry = functions._entry_point(sharing_api.run_and_trade.__wrapped__)
        cell = entry.__closure__[entry.__code__.co_freevars.index("compiled")]
        self._compiled, cell.cell_contents, self.seconds = cell.cell_contents, self._call, 0.0

    def _call(self, *arguments: object) -> int:
        started = time.thread_time()
        status = self._compiled(*arguments)
        self.seconds += time.thread_time() - started
        return status


def slow_worker(paths: list[Path], seeds: int) -> None:
    def mean_seconds(url: str, path: Path) -> float:
        formula, client = read_dimacs(path), qsat.Client(url)
        results = (client.submit(formula, fresh=True, seed=seed).result() for seed in range(seeds))
        return statistics.mean(result.stats["seconds"] for result in results)

    for path in paths:
        with lab(workers=1) as (url, _):
            alone = mean_seconds(url, path)
        with lab(workers=2) as (url, workers), throttled(workers[0]):
            together = mean_seconds(url, path)
        print(f"{path.name}: {alone:.2f} s alone, {together:.2f} s with a slow worker")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["share", "gil", "slow"])
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=30, help="for `share` and `gil`")
    parser.add_argument("--seeds", type=int, default=3, help="for `slow`")
    args = parser.parse_args()
    if args.what == "slow":
        slow_worker(args.files, args.seeds)
    else:
        for path in args.files:
            (kernel_share if args.what == "share" else gil_share)(path, args.seconds)


if __name__ == "__main__":
    main()
