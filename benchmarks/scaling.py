"""Speed-up over one thread, for any number of slots. It prints each run as CSV.

A time is that of the job, so it leaves out starting the processes. The ways to run are:

  solve:1          qsat solve, which the others are compared with
  private:N        qsat submit --slots N
  workers:N        qsat submit to N workers of one slot each
  simulated:N      N workers of one slot each in virtual time: see tests/support/virtual.py
  gimsatul:N       Gimsatul on N threads, compared with gimsatul:1

With more slots than cores a real run is *crowded*: its time is multiplied by cores / slots.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from statistics import fmean, geometric_mean

from benchmarks import solvers
from benchmarks.run import known_answers, write_clean
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.worker.runs import prepare_runs
from qsat.formula import read_dimacs
from qsat.report.text import table
from tests.support.virtual import VirtualCluster

COLUMNS = ["formula", "way", "slots", "seed", "answer", "seconds"]
Row = dict[str, str]


def run(way: str, slots: int, path: Path, seed: int, url: str) -> tuple[str, float]:
    """The answer and the seconds."""
    if way == "simulated":
        job = VirtualCluster(read_dimacs(path), slots, JobOptions.given(seed=seed)).run()
        return job.state.upper(), job.seconds(0)
    crowding = max(slots / len(os.sched_getaffinity(0)), 1)
    if way == "gimsatul":
        started, words = time.monotonic(), [solvers.program(way), f"--threads={slots}", path]
        code = subprocess.run(words, stdout=subprocess.DEVNULL).returncode
        return {10: "SAT", 20: "UNSAT"}[code], (time.monotonic() - started) / crowding
    command = {
        "solve": ["solve"],
        "private": ["submit", f"--slots={slots}"],
        "workers": ["submit", "--fresh"],
    }[way]
    words = [*solvers.QSAT, *command, "--quiet", "--json", f"--seed={seed}", path]
    environment = {**os.environ, "QSAT_URL": url, "XDG_CONFIG_HOME": str(path.parent)}
    result = json.loads(subprocess.run(words, env=environment, stdout=subprocess.PIPE).stdout)
    return result["status"].upper(), result["stats"]["seconds"] / crowding


def measure(files: list[Path], ways: list[str], seeds: range) -> None:
    output = csv.writer(sys.stdout, lineterminator="\n")
    with ExitStack() as stack:
        plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), "formula.cnf")
        lab = cache(lambda workers: stack.enter_context(solvers.lab(workers))[0])
        for path in files:
            write_clean(read_dimacs(path), plain)
            for seed in seeds:
                for way, slots in (text.split(":") for text in ways):
                    url = lab(int(slots)) if way == "workers" else ""
                    answer, seconds = run(way, int(slots), plain, seed, url)
                    if answer != known_answers(path.parent).get(path.name, answer):
                        sys.exit(f"WRONG: {way} says {answer} of {path.name}")
                    name = path.name.partition(".")[0]
                    output.writerow([name, way, slots, seed, answer, f"{seconds:.3f}"])
                    sys.stdout.flush()


def speed_ups(rows: list[Row]) -> dict[tuple[str, int], dict[str, float]]:
    """For each way and number of slots, by formula. One thread has its seconds instead."""
    times: dict[tuple[str, int], dict[str, list[float]]] = {}
    for row in rows:
        runs = times.setdefault((row["way"], int(row["slots"])), {})
        runs.setdefault(row["formula"], []).append(float(row["seconds"]))
    figures = {}
    for (way, slots), runs in times.items():
        alone = times["gimsatul" if way == "gimsatul" else "solve", 1]
        figures[way, slots] = {
            name: fmean(own) if runs is alone else fmean(alone[name]) / fmean(own)
            for name, own in runs.items()
        }
    return figures


def summary(rows: list[Row]) -> str:
    columns = speed_ups(rows)
    lines = [["", *(f"{way}:{slots}" for way, slots in columns)]]
    for name in dict.fromkeys(row["formula"] for row in rows):
        lines.append([name, *(f"{c[name]:.2f}" if name in c else "" for c in columns.values())])
    means = (f"{geometric_mean(column.values()):.2f}" for column in columns.values())
    return table([*lines, ["geometric mean", *means]])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("files", type=Path, nargs="+", help="formulas; or one CSV file, to print its table")
    add("--ways", nargs="+", default=["solve:1", "private:2", "private:16", "simulated:16"])
    add("--seeds", type=int, default=1)
    add("--first-seed", type=int, default=0)
    args = parser.parse_args()
    if args.files[0].suffix == ".csv":
        print(summary(list(csv.DictReader(args.files[0].read_text().splitlines()))))
        return
    prepare_runs()
    print(*COLUMNS, sep=",")
    measure(args.files, args.ways, range(args.first_seed, args.first_seed + args.seeds))


if __name__ == "__main__":
    main()
