"""`qsat equiv` beside ABC's `cec`, on circuits and what ABC makes of them when it optimises.

Each program's time on a circuit of one gate counts as its start-up, and is taken off.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.solvers import QSAT, program
from qsat.report.text import table

OPTIMISE = "balance; rewrite; refactor; balance; rewrite -z; refactor -z; dc2; dc2"
ONE_GATE = "INPUT(a)\nINPUT(b)\nOUTPUT(z)\nz = AND(a, b)\n"


def abc(script: str) -> str:
    return subprocess.check_output([program("berkeley-abc"), "-c", script], text=True)


def by_abc(one: Path, other: Path) -> bool:
    return "are equivalent" in abc(f"cec -n {one} {other}")


def by_qsat(one: Path, other: Path) -> bool:
    words = [*QSAT, "equiv", "--quiet", "--by-position", one, other]
    return subprocess.run(words, stdout=subprocess.DEVNULL).returncode == 20


def best_seconds(circuit: Path, scratch: Path, runs: int) -> list[float]:
    """Of qsat, and of ABC."""
    plain, optimised = scratch / "plain.aig", scratch / "optimised.aig"
    abc(f"read {circuit}; strash; write_aiger {plain}; {OPTIMISE}; write_aiger {optimised}")
    best = []
    for are_equal in (by_qsat, by_abc):
        times = []
        for _ in range(runs):
            started = time.monotonic()
            assert are_equal(plain, optimised), f"WRONG: {are_equal.__name__} on {circuit.name}"
            times.append(time.monotonic() - started)
        best.append(min(times))
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuits", type=Path, nargs="+")
    parser.add_argument("--runs", type=int, default=5, help="of which the fastest counts")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (tiny := Path(folder, "tiny.bench")).write_text(ONE_GATE)
        start_up, rows = best_seconds(tiny, Path(folder), 2 * args.runs), {}
        for circuit in args.circuits:
            whole = best_seconds(circuit, Path(folder), args.runs)
            rows[circuit.stem] = [a - b for a, b in zip(whole, start_up, strict=True)]
    rows |= {"total": list(map(sum, zip(*rows.values(), strict=True))), "start-up": start_up}
    lines = [[name, *(f"{1000 * each:.0f}" for each in own)] for name, own in rows.items()]
    print(table([["ms", "qsat", "ABC"], *lines]))


if __name__ == "__main__":
    main()
