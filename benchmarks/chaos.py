"""Injects faults into a lab of real processes until there have been enough, and counts them.

It ends with an error on a wrong answer, a hang, or a finished subproblem that is lost. The
server's disk is a small one in a namespace of its own, so this needs Linux.
"""

import argparse
import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from random import Random

from benchmarks.proofs import outside_verdict
from qsat.engines.cdcl.solver import prepare
from qsat.report.text import table
from tests.support.chaos import Chaos
from tests.support.faults import FaultyLab
from tests.support.hosts import SmallDisk
from tests.support.lab import Lab
from tests.support.links import Namespace, Relay

JOBS = [
    ["one model"],
    ["no model", "--verify"],
    ["one model"],
    ["pigeonhole"],
    ["one model"],
    ["no model", "--verify", "--direction", "forward"],
]
UNSAT_KINDS = ["no model", "no model", "pigeonhole"]
PROVING = ["--proof", "proof", "--no-binary", "--verify"]


def enter_own_network() -> None:
    if "QSAT_ALONE" not in os.environ:
        words = ["unshare", "--net", sys.executable, *sys.orig_argv[1:]]
        os.execvpe(words[0], words, {**os.environ, "QSAT_ALONE": "1"})
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


def run_until_faults(chaos: Chaos, faults: int) -> Iterator[str]:
    for job in itertools.cycle(JOBS):
        if chaos.injected.total() >= faults:
            return
        chaos.run_job(*job)
        yield job[0]


def run_until_proved(chaos: Chaos, proofs: int) -> Iterator[str]:
    """Only those count that have met a fault, and that the outside checker has accepted."""
    kinds = itertools.cycle(UNSAT_KINDS)
    while proofs:
        kind, before = next(kinds), chaos.injected.total()
        path = chaos.run_job(kind, *PROVING)
        verdict = outside_verdict(path, chaos.lab.folder / "proof", 120)[0] if path else "no proof"
        assert verdict != "REJECTED"
        proofs -= chaos.injected.total() > before and verdict == "accepted"
        yield f"{kind}, {verdict}"


def summary(chaos: Chaos) -> str:
    hits = chaos.faulty.hits()
    faults = [(name, count, hits.get(name, "")) for name, count in sorted(chaos.injected.items())]
    jobs = [(kind, count, "") for kind, count in sorted(chaos.jobs.items())]
    return table([("", "count", "hit"), *faults, ("faults", chaos.injected.total(), ""), *jobs])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--namespaces", action="store_true", help="one for each worker; needs root")
    parser.add_argument("--proofs", type=int, metavar="N", help="instead, prove UNSAT N times")
    args = parser.parse_args()
    if args.namespaces:
        enter_own_network()
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # Under nohup, the clients would ignore it.
    prepare()
    folder, started = Path(tempfile.mkdtemp(prefix="qsat-chaos-")), time.monotonic()
    print(f"the logs are in {folder}", flush=True)
    link = Namespace if args.namespaces else Relay
    with Lab(folder) as lab:
        faulty = FaultyLab(lab, Random(args.seed), link, disk=SmallDisk(lab, "96m"))
        chaos = Chaos(faulty, pause=0.25, small=True, most_per_job=8 if args.proofs else 30)
        run = run_until_proved if args.proofs else run_until_faults
        with closing(faulty):
            try:
                for outcome in run(chaos, args.proofs or args.faults):
                    seconds, faults = time.monotonic() - started, chaos.injected.total()
                    print(f"{seconds:.0f} s, {faults} faults: {outcome}", flush=True)
                chaos.wait_for_server()
            finally:
                print(summary(chaos))


if __name__ == "__main__":
    main()
