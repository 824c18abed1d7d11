"""Reads and checks proofs: by outside checkers, by qsat's, and as LRAT."""

import io
import math
import os
import shutil
import subprocess
from functools import partial

import cdclkit.native  # noqa: F401 (importing it registers the fast checker)
import dratify
import pytest

from qsat.cluster.protocol.packing import unpack
from qsat.formula import Formula
from qsat.proof.check import Refutation
from qsat.proof.chunks import SPOOL_HEADER
from qsat.proof.merge import merge
from qsat.proof.writing import excluding

OUTSIDE_CHECKERS = {
    "drat-trim": "s VERIFIED",
    "lrat-check": "c VERIFIED",
    "cake_lpr": "s VERIFIED UNSAT",
}
"""Each with the line by which it accepts."""


def binary_to_text(proof):
    words, number, shift, starting = [], 0, 0, True
    for byte in proof:
        if starting:
            words.append({ord("a"): "", ord("d"): "d"}[byte])
            starting = False
            continue
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            words.append(str(-(number >> 1) if number & 1 else number >> 1) if number else "0\n")
            number, shift, starting = 0, 0, not number
    return " ".join(words)


def check_proof(formula_text, proof_text):
    verdict = dratify.check_proof(dratify.parse_dimacs(formula_text), proof_text)
    assert verdict.ok, verdict.report()


def parse_proof(text):
    """Pairs of whether a line deletes, and its literals."""
    lines = (line.split() for line in text.splitlines() if line.strip())
    return [(w[0] == "d", [int(lit) for lit in w[w[0] == "d" : -1]]) for w in lines]


def proof_text(lines):
    return "".join(f"{'d ' * gone}{' '.join(map(str, [*clause, 0]))}\n" for gone, clause in lines)


def text_to_binary(text):
    lines = parse_proof(text)
    return b"".join(excluding(b"ad"[gone], [-lit for lit in clause]) for gone, clause in lines)


def check_lrat(clauses, text):
    """Refuse all that lrat-check, cake_lpr or ACL2's checker would. Return the ids of the hints."""
    live, used = dict(enumerate(clauses, 1)), set()
    last, ever = len(clauses), {lit for clause in clauses for lit in clause}
    assert text.endswith("\n")
    for line in text.splitlines():
        assert last == len(clauses) or live.get(last) != [], "a line after the empty clause"
        number, *words, end = line.split(" ")
        assert end == "0"
        if words[0] == "d":
            assert int(number) == last
            for gone in words[1:]:
                assert live.pop(int(gone), None) is not None, "deleted twice"
            continue
        numbers = list(map(int, words))
        lemma, hints = numbers[: numbers.index(0)], numbers[numbers.index(0) + 1 :]
        assert int(number) == last + 1, "ids go on from the formula's, and have no gaps"
        assert len(set(map(abs, lemma))) == len(lemma), "a repeated literal, or a tautology"
        _check_step(live, ever, lemma, hints)
        live[last := int(number)] = lemma
        ever.update(lemma)
        used.update(hint for hint in hints if hint > 0)
    assert last > len(clauses) and live[last] == [], "no empty clause"
    return used


def _check_step(live, ever, lemma, hints):
    groups = [(None, [])]
    for hint in hints:
        if hint < 0:
            groups.append((-hint, []))
        else:
            groups[-1][1].append(hint)
    (_, units), *groups = groups
    if _refutes(live, false := set(lemma), units):
        assert not groups
        return
    assert lemma, "the empty clause has no pivot"
    candidates = [number for number, clause in live.items() if -lemma[0] in clause]
    assert [number for number, _ in groups] == candidates, "each candidate, in rising order"
    assert candidates or -lemma[0] not in ever, "lrat-check takes only a new literal for pure"
    for number, units in groups:
        rest = set(live[number]) - {-lemma[0]}
        if any(-lit in false for lit in rest):
            assert not units
        else:
            assert _refutes(live, false | rest, units)


def _refutes(live, false, hints):
    """Each hint is a unit, but the last may be the conflict. A literal counts as often as it is."""
    for place, hint in enumerate(hints, 1):
        left = [lit for lit in live[hint] if lit not in false]
        if not left:
            assert place == len(hints), "hints after the conflict"
            return True
        assert len(left) == 1 and -left[0] not in false, "a hint that is no unit"
        false.add(-left[0])
    return False


def accepts(checker, formula, proof):
    return OUTSIDE_CHECKERS[checker] in output_of(checker, formula, proof).splitlines()


def output_of(checker, formula, proof, *flags):
    """Run one of OUTSIDE_CHECKERS on two files, or skip the test if it is not on the PATH."""
    if not shutil.which(checker):
        pytest.skip(f"{checker} is not installed")
    megabytes = {"CML_HEAP_SIZE": "256", "CML_STACK_SIZE": "64"}
    done = subprocess.run(
        [checker, formula, proof, *flags],
        env=os.environ | megabytes,
        capture_output=True,
        text=True,
    )
    return done.stdout


def checked(clauses, proof, piece=2**20, room=math.inf):
    """Backwards, unless it outgrows `room`."""
    chunks = (proof[at : at + piece] for at in range(0, len(proof), piece))
    formula = Formula.from_clauses(clauses)
    return Refutation(formula, "proof", chunks, tracing=room == math.inf, room=room)


def merged(formula, chunks, binary=False):
    """The proof that these framed chunks make."""
    spool, unpacked = io.BytesIO(SPOOL_HEADER + b"".join(chunks)), partial(unpack, most_bytes=2**30)
    return b"".join(merge(formula, spool, io.BytesIO(), unpacked, binary))
