"""Where a simulated cluster's work goes, read from the proof of each UNSAT formula.

  needed      the share of all lemmas that the final proof needs
  twice       the share of short lemmas that another solver had derived before; those that only
              shorten a clause, as every solver does after a unit, are left out
  delay       from when the server has a lemma to when it hears of an import, in ms

One thread is a cluster of one slot. See tests/support/virtual.py.
"""

import argparse
import math
import statistics
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.protocol.packing import unpack
from qsat.cluster.store.workers import JobUpdate
from qsat.cluster.worker.runs import prepare_runs
from qsat.formula import read_dimacs
from qsat.proof.check import Refutation
from qsat.proof.chunks import Chunk
from qsat.proof.lines import BORROW, DELETE
from qsat.report.text import table
from tests.support.proofs import merged
from tests.support.virtual import VirtualCluster

LONGEST, FRAME_BYTES = 8, 8


def clause_in(line: bytes) -> frozenset[int]:
    """A binary line's literals, as they are encoded."""
    literals, number, shift = [], 0, 0
    for byte in line[1:]:
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            literals.append(number)
            number = shift = 0
    return frozenset(literals)


class ObservedCluster(VirtualCluster):
    """It notes when each chunk of the proof reaches the server."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.arrivals: list[tuple[float, bytes]] = []

    def store(self, update: JobUpdate) -> None:
        self.arrivals += [(self.now, framed) for framed in update.chunks]
        super().store(update)


def lines_of(chunk: Chunk) -> Iterator[tuple[int, frozenset[int]]]:
    """The kind and the clause of those that add or borrow a short one."""
    lines = unpack(chunk.packed, 2**30).split(b"\0")
    for line, after in pairwise(lines):
        if line[0] == DELETE or len(line) > 3 * LONGEST or len(clause := clause_in(line)) > LONGEST:
            continue
        if line[0] == BORROW or after[:1] != b"d" or not clause <= clause_in(after):
            yield line[0], clause


def duplicates_and_delays(arrivals: list[tuple[float, bytes]]) -> tuple[float, list[float]]:
    first: dict[frozenset[int], tuple[int, float]] = {}
    borrowed, derived, twice, delays = set(), 0, 0, []
    for now, framed in arrivals:
        chunk = Chunk.from_body(framed[FRAME_BYTES:])
        for kind, clause in lines_of(chunk):
            if kind == BORROW:
                borrowed.add((chunk.writer, clause))
                delays += [now - first[clause][1]] if clause in first else []
            elif (chunk.writer, clause) not in borrowed:
                derived += 1
                twice += first.setdefault(clause, (chunk.writer, now))[0] != chunk.writer
    return twice / derived, delays


def measure(path: Path, slots: int) -> list[str]:
    formula = read_dimacs(path)
    cluster = ObservedCluster(formula, slots, JobOptions.given(keep_proof=True))
    conflicts = cluster.run().effort.conflicts
    proof = merged(formula, cluster.chunks, binary=True)
    needed = Refutation(formula, path.name, iter([proof]), room=math.inf).lemmas
    twice, delays = duplicates_and_delays(cluster.arrivals)
    delay = f"{1000 * statistics.median(delays):.0f}" if slots > 1 else ""
    shares = (f"{share:.0%}" for share in (needed / proof.count(b"\0a"), twice))
    return [path.name.partition(".")[0], str(slots), f"{conflicts:,}", *shares, delay]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--slots", type=int, nargs="+", default=[1, 16])
    args = parser.parse_args()
    prepare_runs()
    rows = [measure(path, slots) for path in args.files for slots in args.slots]
    print(table([["", "slots", "conflicts", "needed", "twice", "delay"], *rows]))


if __name__ == "__main__":
    main()
