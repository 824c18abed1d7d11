"""Mutated proofs and models end in a verdict or a clear error, and no false one is accepted."""

import gzip
import re
from contextlib import suppress

import pytest

from qsat.errors import QsatError
from qsat.formula import Formula
from qsat.formula.dimacs import parse_dimacs
from qsat.formula.source import as_text, byte_chunks
from qsat.proof.check import Refutation
from qsat.proof.output import check_model, is_solver_output
from tests.proof.test_formats import FOREIGN, MODELS, ONE_MODEL
from tests.proof.test_lrat import AWKWARD
from tests.support import formulas, fuzz
from tests.support.proofs import check_lrat, proof_text, text_to_binary

BETWEEN = b"\n#\n"


def read_proof(path):
    """The case is a formula and its proof, so that mutations also make the formula satisfiable."""
    dimacs, _, proof = path.read_bytes().partition(BETWEEN)
    formula = parse_dimacs("formula", iter([dimacs]), strict=False)
    size = 1 + len(proof) % 97
    chunks = (proof[at : at + size] for at in range(0, len(proof), size))
    refutation = Refutation(formula, "proof", chunks, tracing=True)
    check_lrat(list(formula), b"".join(refutation.lrat()).decode())
    names = {0: 0}  # Dense ones, since the peer takes memory for each variable up to the largest.
    for lit in formula.literals:
        names.setdefault(lit, len(names))
        names.setdefault(-lit, -names[lit])
    assert not formulas.peer([[names[lit] for lit in clause] for clause in refutation.core()])


def proof_seeds():
    holes = formulas.pigeonhole(3)
    lemmas = [[-1, -5], [-1, -8], [-1], [-2, -4], [-2, -7], [-2], [-4], [-5], []]
    deleting = [(False, lemmas[0]), (False, lemmas[1]), (False, lemmas[2]), (True, lemmas[0])]
    lines = deleting + [(False, lemma) for lemma in lemmas[3:]]
    for clauses, proof in [*AWKWARD.values(), (holes, proof_text(lines))]:
        for form in 2 * [proof.encode(), text_to_binary(proof)] + [f"c\n{proof}".encode("utf-16")]:
            yield formulas.dimacs(clauses).encode() + BETWEEN + form
    for _, proof in FOREIGN:
        yield b"1 2 0 -1 0 -2 0" + BETWEEN + proof


def read_model(path):
    text = b"".join(as_text(byte_chunks(path)))
    is_solver_output(text)
    with suppress(QsatError):
        check_model(Formula.from_clauses([*ONE_MODEL, [1, -2, 3]]), "model", text)
        raise AssertionError("a model of a formula that has none")
    check_model(Formula.from_clauses(ONE_MODEL), "model", text)
    assert {-1, 2, -3} <= set(map(int, re.findall(rb"-?(?<!\d)\d{1,10}(?!\d)", text)))


DRAT = fuzz.Target(
    read_proof, list(proof_seeds()), [b"d ", b"0\n", b"c ", b"-", b"a", b"d", b"\0", b"7 ", b"-1 "]
)
MODEL = fuzz.Target(
    read_model,
    [*MODELS, gzip.compress(MODELS[0], mtime=0), MODELS[0].decode().encode("utf-16")],
    [b"v ", b"s ", b"c ", b"SAT\n", b"UNSAT\n", b"0", b"-", b"[" * 3000, b"{", b"null", b"1.0"],
)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["DRAT", "MODEL"])
def test_mutated_witnesses(tmp_path, target):
    fuzz.check(f"{__name__}:{target}", tmp_path, cases=3000)
