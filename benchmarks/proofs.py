"""What proofs cost, and whether two checkers accept them, for each UNSAT formula in a folder.

Solving is `qsat submit` to two workers, or with --alone `qsat solve`. The outside checker is
dratify, which reads only text.
"""

import argparse
import itertools
import json
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.run import known_answers, write_clean
from benchmarks.solvers import QSAT, lab
from qsat.formula import read_dimacs
from qsat.report.text import table

OUTSIDE_CHECK = """
import sys, pathlib, cdclkit.native, dratify
formula, proof = (pathlib.Path(name).read_text() for name in sys.argv[1:])
sys.exit(not dratify.check_proof(dratify.parse_dimacs(formula), proof).ok)
"""
COLUMNS = [
    "search s",
    "logging s",
    "whole s",
    "with proof s",
    "solve CPU s",
    "check CPU s",
    "outside CPU s",
    "MB",
]


class Timed(NamedTuple):
    code: int | None
    output: bytes
    wall: float
    cpu: float


def timed(words: list, helpers: list[psutil.Process], seconds: float | None = None) -> Timed:
    """The CPU time includes that of `helpers`."""

    def cpu() -> float:
        own = resource.getrusage(resource.RUSAGE_CHILDREN)
        return own.ru_utime + own.ru_stime + sum(sum(p.cpu_times()[:2]) for p in helpers)

    started, used = time.monotonic(), cpu()
    try:
        done = subprocess.run(words, stdout=subprocess.PIPE, timeout=seconds)
    except subprocess.TimeoutExpired:
        return Timed(None, b"", seconds, cpu() - used)
    return Timed(done.returncode, done.stdout, time.monotonic() - started, cpu() - used)


def outside_verdict(formula: Path, proof: Path, seconds: float) -> tuple[str, float]:
    code, *_, cpu = timed([sys.executable, "-c", OUTSIDE_CHECK, formula, proof], [], seconds)
    return {0: "accepted", None: "unfinished"}.get(code, "REJECTED"), cpu


def measure(path: Path, solve: list, helpers: list, seconds: float) -> tuple[list[float], str]:
    with tempfile.TemporaryDirectory() as scratch:
        formula, proof = Path(scratch, "formula.cnf"), Path(scratch, "proof")
        write_clean(read_dimacs(path), formula)
        form = ["--no-binary"] if seconds else []
        plain = timed([*solve, formula], helpers)
        proving = timed([*solve, formula, "--proof", proof, *form], helpers)
        if (plain.code, proving.code) != (20, 20):
            sys.exit(f"{path.name} is NOT REFUTED")
        code, *_, checking = timed([*QSAT, "check", "--quiet", formula, proof], [])
        verdict, outside = outside_verdict(formula, proof, seconds) if seconds else ("", 0)
        searches = [json.loads(run.output)["stats"]["seconds"] for run in (plain, proving)]
        figures = [
            *searches,
            plain.wall,
            proving.wall,
            proving.cpu,
            checking,
            outside,
            proof.stat().st_size / 1e6,
        ]
    return figures, "REJECTED by qsat" if code else verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+", help="with a manifest.tsv above them")
    parser.add_argument("--only", default="*", metavar="GLOB")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--outside", type=float, default=0, metavar="SECONDS", help="in text")
    args, rows = parser.parse_args(), []
    with nullcontext(("", [])) if args.alone else lab(workers=2) as (url, _):
        helpers = psutil.Process().children(recursive=True)
        solve = [
            *QSAT,
            *(["submit", "--fresh", "--url", url] if url else ["solve"]),
            "--quiet",
            "--json",
        ]
        for folder in args.folders:
            for path, seed in itertools.product(sorted(folder.glob(args.only)), range(args.seeds)):
                if known_answers(folder).get(path.name) == "UNSAT":
                    words = [*solve, f"--seed={seed}"]
                    rows.append((path.name, *measure(path, words, helpers, args.outside)))
                    print(*_cells(*rows[-1]), file=sys.stderr, flush=True)
    totals = [sum(column) for column in zip(*(figures for _, figures, _ in rows), strict=True)]
    print(table([["", *COLUMNS, ""], *(_cells(*row) for row in [*rows, ("total", totals, "")])]))
    sys.exit(not rows or any("REJECTED" in verdict for *_, verdict in rows))


def _cells(name: str, figures: list[float], verdict: str) -> list[str]:
    return [name, *(f"{figure:.1f}" for figure in figures), verdict]


if __name__ == "__main__":
    main()
