"""Has an outside checker (dratify) check the proof of each UNSAT formula in a folder."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.contestants import QSAT
from benchmarks.run import known_answers, write_clean
from qsat.formula import read_dimacs

CHECK = """
import sys, pathlib, cdclkit.native, dratify
formula, proof = (pathlib.Path(name).read_text() for name in sys.argv[1:])
sys.exit(not dratify.check_proof(dratify.parse_dimacs(formula), proof).ok)
"""


def verdict(path: Path, scratch: Path, seconds: float) -> str:
    formula, proof = scratch / "formula.cnf", scratch / "proof"
    write_clean(read_dimacs(path), formula)
    solve = [*QSAT, "solve", "--quiet", "--no-binary", "--proof", proof, formula]
    if subprocess.run(solve, capture_output=True).returncode != 20:
        return "NOT REFUTED"
    try:
        check = subprocess.run([sys.executable, "-c", CHECK, formula, proof], timeout=seconds)
    except subprocess.TimeoutExpired:
        return "unfinished"
    return "REJECTED" if check.returncode else "accepted"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with a manifest.tsv above it")
    parser.add_argument("--only", default="*", metavar="GLOB")
    parser.add_argument("--timeout", type=float, default=60, help="for the checker")
    args, verdicts = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        for path in sorted(args.folder.glob(args.only)):
            if known_answers(args.folder).get(path.name) == "UNSAT":
                verdicts.append(verdict(path, Path(scratch), args.timeout))
                print(f"{path.name}: {verdicts[-1]}", flush=True)
    sys.exit(not verdicts or any(map(str.isupper, verdicts)))


if __name__ == "__main__":
    main()
