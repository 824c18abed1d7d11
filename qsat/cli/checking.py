"""Checks a proof for `qsat check` and `--verify`, in the direction that the memory allows."""

import argparse
import logging
import math
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from qsat.formula import Formula
from qsat.report.terminal.console import Console, bar
from qsat.report.text import count, counted

if TYPE_CHECKING:
    from qsat.proof.check import Progress, Refutation

log = logging.getLogger(__name__)

_ROOM_SHARE = 0.5
"""The rest is for vectors that have grown ahead of their need, and for the machine's other work."""
_MOST_ROOM = 12 * 2**30
"""The checker's arena ends at 16 GiB."""


def add_direction(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--direction",
        choices=["forward", "backward"],
        help="how to check a proof (default: backward if it fits in memory)",
    )


def verify(
    formula: Formula,
    chunks: Iterator[bytes],
    args: argparse.Namespace,
    console: Console,
    size: int | None,
) -> None:
    direction = getattr(args, "direction", None)  # `equiv` has no such flag.
    refutation = refutation_of(formula, "the proof", chunks, direction, console, size=size)
    log.info("verified: the proof holds, and %s", lemmas_checked(refutation))


def refutation_of(
    formula: Formula,
    name: str,
    chunks: Iterator[bytes],
    direction: str | None,
    console: Console,
    *,
    size: int | None = None,
    tracing: bool = False,
) -> "Refutation":
    """Raises InputError unless the proof holds."""
    from qsat.proof.check import Refutation

    def show(progress: "Progress") -> None:
        if console.is_due:
            console.show(_line(progress))

    room = {"forward": 0, "backward": math.inf}[direction] if direction else _room()
    return Refutation(formula, name, chunks, tracing=tracing, room=room, size=size, show=show)


def lemmas_checked(refutation: "Refutation") -> str:
    """To follow "the proof"."""
    lemmas = counted(refutation.lemmas, "lemma")
    return f"has {lemmas}, all checked forwards" if refutation.was_forwards else f"needs {lemmas}"


def _line(progress: "Progress") -> str:
    read = f"{count(progress.read)}B"
    if not progress.direction:
        return f"reading {read}"
    verb = "checking forwards" if progress.direction == "forward" else "checking"
    return f"{verb} {read if progress.share is None else bar(progress.share)}"


def _room() -> float:
    """The bytes that a backward check may take."""
    import psutil

    from qsat.cluster.machine.limits import usable_memory

    used = psutil.Process().memory_info()
    free = [psutil.virtual_memory().available, usable_memory().amount - used.rss]
    if sys.platform != "win32":
        import resource

        taken = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: getattr(used, "data", 0)}
        for kind, amount in taken.items():
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                free.append(limit - amount)
    return min(_ROOM_SHARE * max(min(free), 0), _MOST_ROOM)
