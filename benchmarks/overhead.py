"""What qsat costs apart from search: compiling, starting, parsing, stopping, and large formulas."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

import qsat
from benchmarks import generate, solvers
from qsat.engines.cdcl.solver import prepare
from qsat.formula import read_dimacs


def timed(action: Callable[[], object]) -> float:
    started = time.monotonic()
    action()
    return time.monotonic() - started


def start_up(folder: Path) -> None:
    tiny = folder / "tiny.cnf"
    generate.write(tiny, 3, [[1, 2], [-1, 3]])
    cold = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [*solvers.QSAT, "solve", tiny]
    seconds = timed(lambda: subprocess.run(command, env=cold, capture_output=True))
    print(f"first solve, with the compile: {seconds:.1f} s")
    print(f"tiny file, for the interpreter's own memory, {watched('qsat', tiny)}")
    with solvers.lab(workers=2) as (url, _):
        for solver in ("qsat", "submit", "embedded"):
            runs = [solvers.run(solver, tiny, 0, 60, url) for _ in range(7)]
            seconds = statistics.median(run.seconds for run in runs)
            print(f"tiny file, {solver}: {seconds:.2f} s")


def stopping() -> None:
    """How long slots go on after one of them has found a model."""
    clauses, delays = generate.random_ksat(3, 3000, 12_300, seed=1), []
    with solvers.lab(workers=2) as (url, _):
        client = qsat.Client(url)
        for seed in range(5):
            job = client.submit(clauses, fresh=True, seed=seed, strategy="portfolio")
            job.result()
            while any(worker.tokens for worker in client.workers()):
                time.sleep(0.002)
            delays.append(client.now() - job.progress().ended)
    print(f"from a model to all slots idle, longest of five: {max(delays):.3f} s")


def watched(solver: str, path: Path, limit: float = 60) -> str:
    """Memory is the peak sum over the process and its children, sampled every 20 ms."""
    environment = {**os.environ, "QSAT_URL": "", "XDG_CONFIG_HOME": str(path.parent)}
    command = solvers.command(solver, path, 0, limit, "", path)
    peak, started = 0, time.monotonic()
    process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        if time.monotonic() - started > limit:
            process.terminate()
        time.sleep(0.02)
    seconds = time.monotonic() - started
    return f"{solver}: exit {process.returncode}, {seconds:.1f} s, {peak / 2**20:.0f} MB"


def large(folder: Path) -> None:
    path = folder / "large.cnf"
    for kind, write in (("random", generate.write_large), ("circuit", generate.write_circuit)):
        for clauses in (10**6, 10**7):
            write(path, clauses)
            print(f"{kind}, {clauses:,} clauses, {watched('embedded', path)}")
        print(f"  parsing: {path.stat().st_size / 1e6 / timed(lambda: read_dimacs(path)):.0f} MB/s")
        for solver in ("qsat --timeout 2", "qsat", "kissat"):
            print(f"  {watched(solver, path, limit=40)}")


if __name__ == "__main__":
    prepare()
    with tempfile.TemporaryDirectory() as scratch:
        start_up(Path(scratch))
        stopping()
        large(Path(scratch))
