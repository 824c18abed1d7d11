"""Reads and checks proofs: by the outside checker, by qsat's, and as LRAT."""

import cdclkit.native  # noqa: F401 (importing it registers the fast checker)
import dratify

from qsat.formula import Formula
from qsat.proof.check import Refutation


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


def check_lrat(clauses, text):
    """Strictly by the format's definition: each hint is a unit or the conflict. Return the ids."""
    live, used = {number: set(clause) for number, clause in enumerate(clauses, 1)}, set()

    def refutes(false, hints):
        for hint in hints:
            used.add(hint)
            left = live[hint] - false
            assert len(left) <= 1 and not any(-lit in false for lit in left)
            if not left:
                return True
            false.add(-left.pop())
        return any(-lit in false for lit in false)

    for number, *words in map(str.split, text.splitlines()):
        if words[0] == "d":
            for gone in words[1:-1]:
                del live[int(gone)]
            continue
        numbers = list(map(int, words))
        lemma, hints = numbers[: numbers.index(0)], numbers[numbers.index(0) + 1 : -1]
        groups = {0: (group := [])}
        for hint in hints:
            if hint < 0:
                group = groups[-hint] = []
            else:
                group.append(hint)
        if not refutes(false := set(lemma), groups[0]):
            for other, clause in live.items():
                assert -lemma[0] not in clause or refutes(
                    false | clause - {-lemma[0]}, groups[other]
                )
        assert int(number) > max(len(clauses), *live)
        live[int(number)] = set(lemma)
        if not lemma:
            return used
    raise AssertionError("no empty clause")


def checked(clauses, proof, piece=2**20):
    chunks = (proof[at : at + piece] for at in range(0, len(proof), piece))
    return Refutation(Formula.from_clauses(clauses), "proof", chunks, tracing=True)
