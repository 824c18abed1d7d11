"""Draws the CSV of benchmarks.run as a cactus plot, or that of benchmarks.simulate as speed-ups."""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

Rows = list[dict[str, str]]


def grouped(rows: Rows, column: str) -> dict[str, Rows]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def cactus(axes: Axes, rows: Rows) -> None:
    for solver, own in grouped(rows, "solver").items():
        seeds = len(grouped(own, "seed"))
        times = sorted(float(row["seconds"]) for row in own if row["answer"] != "UNKNOWN")
        axes.plot(
            [number / seeds for number in range(1, len(times) + 1)], times, ".-", label=solver
        )
    axes.set(xlabel="formulas solved, mean over the seeds", ylabel="seconds for each", yscale="log")


def speed_up(axes: Axes, rows: Rows) -> None:
    for formula, own in grouped(rows, "formula").items():
        workers, alone = [int(row["workers"]) for row in own], float(own[0]["seconds"])
        gains = [alone / float(row["seconds"]) for row in own]
        axes.loglog(workers, gains, "o-", base=2, label=f"{formula} ({alone:.1f} s alone)")
    axes.loglog(workers, workers, ":", base=2, color="grey", label="ideal")
    axes.set(xlabel="workers, simulated in virtual time", ylabel="speed-up over one worker")
    axes.xaxis.set_major_formatter("{x:g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("picture", type=Path)
    args = parser.parse_args()
    rows = list(csv.DictReader(args.table.read_text().splitlines()))
    figure, axes = plt.subplots(figsize=(7, 4.2), layout="constrained")
    (speed_up if "workers" in rows[0] else cactus)(axes, rows)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(args.picture, dpi=110)


if __name__ == "__main__":
    main()
