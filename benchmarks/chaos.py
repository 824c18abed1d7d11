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

from qsat.report.text import table
from qsat.search.solver import prepare
from tests.chaos import Chaos
from tests.faults import FaultyLab
from tests.lab import Lab
from tests.links import Cable, Relay

KINDS = ["one model", "no model", "one model", "pigeonhole"]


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
    args = parser.parse_args()
    if args.namespaces:
        enter_own_network()
    prepare()
    folder, started = Path(tempfile.mkdtemp(prefix="qsat-chaos-")), time.monotonic()
    print(f"the logs are in {folder}", flush=True)
    link = Cable if args.namespaces else Relay
    with Lab(folder) as lab, closing(FaultyLab(lab, Random(args.seed), link)) as faulty:
        chaos = Chaos(faulty, pause=0.6)
        for kind in itertools.cycle(KINDS):
            chaos.run_job(kind)
            print(f"{time.monotonic() - started:.0f} s: {kind}, {chaos.injected.total()} faults")
            if chaos.injected.total() >= args.faults:
                break
    print(table([*sorted(chaos.injected.items()), *chaos.jobs.items()]))


if __name__ == "__main__":
    main()
