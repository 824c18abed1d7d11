"""The outside DRAT checker, as an oracle."""

import cdclkit.native  # noqa: F401 (importing it registers the fast checker)
import dratify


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
