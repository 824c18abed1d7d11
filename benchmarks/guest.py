"""The share of a core that a busy worker leaves to its machine's owner, for each way to start it.

Both are pinned to one core, and their CPU times are compared. The ways with cgroups need root.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from tests.support.guests import WAYS, Way, can_make_cgroups, owners_share, wait_long_for
from tests.support.lab import Lab


def measure(way: Way, seconds: float, slots: int, at_once: bool) -> tuple[float, bool]:
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        lab.serve()
        lab.submit_endless(strategy="portfolio")
        until_ready = partial(wait_long_for, lambda: at_once or lab.busy())
        return owners_share(lab, way, until_ready, seconds, slots)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--way", choices=WAYS, action="append", help="default: all")
    parser.add_argument("--seconds", type=float, default=5, help="of the owner's CPU time")
    parser.add_argument("--slots", type=int, default=4)
    parser.add_argument(
        "--at-once",
        action="store_true",
        help="measure while the worker loads, which on a busy machine takes minutes",
    )
    args = parser.parse_args()
    for name in args.way or WAYS:
        if WAYS[name].cgroup and not can_make_cgroups():
            print(f"{name}: not run, since no cgroup can be made")
            continue
        share, has_warned = measure(WAYS[name], args.seconds, args.slots, args.at_once)
        print(f"{name}: {share:.1%}{', and it says so' * has_warned}", flush=True)


if __name__ == "__main__":
    main()
