"""A seeded mutation fuzzer for readers. Each case must end in an answer or a QsatError.

    python -m tests.support.fuzz tests.formula.test_fuzz:DIMACS --seconds 600 --seed 1

It always runs on the build that checks every index. The inputs that fail are kept in `--folder`.
A case that crashes the process, or takes too long, ends the run and stays there as `case`.
Ctrl-C ends it early, with the counts so far.
"""

import argparse
import faulthandler
import itertools
import logging
import os
import pkgutil
import re
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from random import Random

import psutil

from qsat.errors import QsatError, WrongAnswerError

CASE_CPU_SECONDS = 10
CASE_BYTES = 2**29
"""How far a case may raise the peak of the memory in use. Four times as much cannot be had."""

_NUMBERS = [0, 1, 2, 127, 128, 255, 256, 2**16, 10**6, 10**8, 2 * 10**8, 10**9, 10**30]
_NUMBERS += [2**bits + step for bits in (30, 31, 32, 63, 64) for step in (-1, 0, 1)]
_WORDS = [b"\n", b"\r", b" ", b"\t", b"\0", b"-", b"0", b"\xff", b"\x80" * 12, b"9" * 5000]


@dataclass(frozen=True)
class Target:
    read: Callable[[Path], object]
    """Reads a file and uses what it holds. It may assert that the outcome is right."""
    seeds: Sequence[bytes]
    words: Sequence[bytes] = ()
    """Those of the format, for the mutations to insert."""


def check(target, folder, cases):
    """For a test: run so many cases of `module:NAME`, in a process of their own."""
    command = [sys.executable, "-m", __name__, target, f"--cases={cases}", f"--folder={folder}"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def mutated(rng, target):
    content = rng.choice(target.seeds)
    for _ in range(rng.choice((1, 1, 1, 2, 2, 4, 8))):
        content = rng.choice(_MUTATIONS)(rng, content, target)
    return content


def _span(rng, content):
    start = rng.randint(0, len(content))
    return start, min(start + rng.choice((0, 0, 1, 1, 2, 4, 16, 64)), len(content))


def _replace_span(rng, content, target):
    start, end = _span(rng, content)
    other = rng.choice(target.seeds)
    pieces = b"", rng.randbytes(1), rng.choice(_WORDS), other[slice(*_span(rng, other))]
    repeated = content[start:end] * rng.choice((2, 3, 100))
    return content[:start] + rng.choice((*pieces, repeated)) + content[end:]


def _flip_bit(rng, content, _):
    at = rng.randint(0, len(content))
    flipped = bytes(byte ^ 1 << rng.randrange(8) for byte in content[at : at + 1])
    return content[:at] + flipped + content[at + 1 :]


def _replace_number(rng, content, _):
    if not (numbers := list(re.finditer(rb"\d{1,20}", content))):
        return content
    old = rng.choice(numbers[: rng.choice((6, None))])  # The first are a header's.
    near = int(old[0]) + rng.choice((-1, 1)), -int(old[0]), int(rng.choice(numbers)[0])
    new = rng.choice(rng.choice((near, near, _NUMBERS)))
    return b"%s%d%s" % (content[: old.start()], new, content[old.end() :])


def _insert_word(rng, content, target):
    at = rng.choice([0, *(found.end() for found in re.finditer(rb"\W", content))])
    return content[:at] + rng.choice(target.words or _WORDS) + content[at:]


def _move_line(rng, content, target):
    """Or drop it, or take one from another seed."""
    lines = content.split(b"\n")
    moved = lines.pop(rng.randrange(len(lines)))
    foreign = rng.choice(rng.choice(target.seeds).split(b"\n"))
    for line in rng.choice(([], [moved], [moved, moved], [moved, foreign])):
        lines.insert(rng.randint(0, len(lines)), line)
    return b"\n".join(lines)


def _cut_short(rng, content, _):
    return content[: rng.randint(0, len(content))]


_MUTATIONS = [
    _flip_bit,
    _cut_short,
    *2 * [_replace_span, _replace_number, _insert_word, _move_line],
]


def _peak_memory():
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def _outcome(target, path):
    """Raise whatever is neither an answer nor a clear error."""
    peak = _peak_memory()
    signal.setitimer(signal.ITIMER_PROF, CASE_CPU_SECONDS)
    try:
        target.read(path)
        return "answered"
    except WrongAnswerError:
        raise
    except QsatError:
        return "refused"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        assert _peak_memory() - peak < CASE_BYTES, "it took too much memory"


def _prepare(target, path):
    """The seeds come before the limits, since they have the code compiled."""
    import resource  # Windows has none, but imports the tests.

    logging.disable()
    for seed in target.seeds:
        path.write_bytes(seed)
        with suppress(QsatError):
            target.read(path)
    most = psutil.Process().memory_info().vms + 4 * CASE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (most, most))
    faulthandler.enable()
    faulthandler.register(signal.SIGPROF, chain=True)  # That ends compiled code too.


def run(target, folder, seed, cases, seconds):
    """Count the outcomes. Of the cases that fail at one place, the first is shown and kept."""
    _prepare(target, path := folder / "case")
    outcomes, places, started = Counter(), set(), time.process_time()
    stopped = []
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda *_: stopped.append(True))
    for case in range(cases) if cases else itertools.count():
        if stopped or (seconds and time.process_time() - started > seconds):
            break
        path.write_bytes(mutated(Random(f"{seed} {case}"), target))
        try:
            outcomes[_outcome(target, path)] += 1
        except Exception as error:
            outcomes["failed"] += 1
            frame = traceback.extract_tb(error.__traceback__)[-1]
            if (place := (type(error), frame.filename, frame.lineno)) not in places:
                places.add(place)
                print(path.replace(folder / f"failed-{seed}-{case}"), file=sys.stderr)
                traceback.print_exc()
    return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("target", help="module:NAME of a Target")
    length = parser.add_mutually_exclusive_group(required=True)
    length.add_argument("--cases", type=int)
    length.add_argument("--seconds", type=float, help="of processor time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", type=Path, help="default: a new temporary one")
    args = parser.parse_args()
    os.environ["NUMBA_BOUNDSCHECK"] = "1"
    folder = args.folder or Path(tempfile.mkdtemp(prefix="qsat-fuzz-"))
    folder.mkdir(parents=True, exist_ok=True)
    print(f"fuzzing {args.target} in {folder}", flush=True)
    outcomes = run(pkgutil.resolve_name(args.target), folder, args.seed, args.cases, args.seconds)
    counts = (f"{outcomes[name]:,} {name}" for name in ("answered", "refused", "failed"))
    print(f"{outcomes.total():,} cases in {time.process_time():.0f} CPU s: {', '.join(counts)}")
    if not outcomes["answered"] or not outcomes["refused"]:
        sys.exit("the mutations must reach both an answer and an error")
    sys.exit(bool(outcomes["failed"]))


if __name__ == "__main__":
    main()
