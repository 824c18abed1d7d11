"""Draws the CSV of benchmarks.run as a cactus plot, or that of benchmarks.scaling as speed-ups."""

import argparse
import csv
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from benchmarks.scaling import speed_ups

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
    """The simulated runs as lines, and the mean of each real way as a dot."""
    figures = speed_ups(rows)
    simulated = {slots: own for (way, slots), own in sorted(figures.items()) if way == "simulated"}
    for formula, alone in figures["solve", 1].items():
        points = [(1, 1), *((n, own[formula]) for n, own in simulated.items() if formula in own)]
        axes.loglog(*zip(*points, strict=True), ".-", base=2, label=f"{formula} ({alone:.1f} s)")
    real = [(n, geometric_mean(own.values())) for (w, n), own in figures.items() if w == "private"]
    axes.plot(*zip(*real, strict=True), "k*", markersize=12, label="real, mean of all")
    axes.plot([1, max(simulated)], [1, max(simulated)], ":", color="grey", label="ideal")
    axes.set(xlabel="slots", ylabel="speed-up over one thread")
    axes.xaxis.set_major_formatter("{x:g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("picture", type=Path)
    args = parser.parse_args()
    rows = list(csv.DictReader(args.table.read_text().splitlines()))
    figure, axes = plt.subplots(figsize=(7, 4.2), layout="constrained")
    (speed_up if "way" in rows[0] else cactus)(axes, rows)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    figure.savefig(args.picture, dpi=110)


if __name__ == "__main__":
    main()
