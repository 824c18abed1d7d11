"""Injects faults into a lab of real processes until there have been enough, and counts them.

It ends with an error on a wrong answer, a hang, or a finished subproblem that is lost.
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from random import Random

from benchmarks.proofs import outside_verdict
from qsat.engines.cdcl.solver import prepare
from qsat.report.text import table
from tests.support.chaos import Chaos
from tests.support.faults import FaultyLab
from tests.support.lab import Lab
from tests.support.links import Namespace, Relay

KINDS = ["one model", "no model", "one model", "pigeonhole"]
UNSAT_KINDS = ["no model", "no model", "pigeonhole"]
PROVING = ["--proof", "proof", "--no-binary", "--verify"]


def enter_own_network() -> None:
    if "QSAT_ALONE" not in os.environ:
        words = ["unshare", "--net", sys.executable, *sys.orig_argv[1:]]
        os.execvpe(words[0], words, {**os.environ, "QSAT_ALONE": "1"})
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--namespaces", action="store_true", help="one for each worker; needs root")
    parser.add_argument("--proofs", type=int, metavar="N", help="instead, prove UNSAT N times")
    args = parser.parse_args()
    if args.namespaces:
        enter_own_network()
    prepare()
    folder, started = Path(tempfile.mkdtemp(prefix="qsat-chaos-")), time.monotonic()
    print(f"the logs are in {folder}", flush=True)
    link = Namespace if args.namespaces else Relay
    with Lab(folder) as lab, closing(FaultyLab(lab, Random(args.seed), link)) as faulty:
        chaos, proved = (
            Chaos(faulty, pause=0.25 if args.proofs else 0.6, small=bool(args.proofs)),
            0,
        )
        kinds = itertools.cycle(UNSAT_KINDS if args.proofs else KINDS)
        while proved < args.proofs if args.proofs else chaos.injected.total() < args.faults:
            kind, before = next(kinds), chaos.injected.total()
            path = chaos.run_job(kind, *(PROVING if args.proofs else []))
            verdict = outside_verdict(path, folder / "proof", 120)[0] if args.proofs else "right"
            faults = chaos.injected.total() - before
            print(f"{time.monotonic() - started:.0f} s: {kind}, {faults} faults, {verdict}")
            assert verdict != "REJECTED"
            proved += faults > 0 and verdict == "accepted"
    print(table([*sorted(chaos.injected.items()), *chaos.jobs.items()]))


if __name__ == "__main__":
    main()
