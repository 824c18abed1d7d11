"""The forward check: against its definition, the backward check and drat-trim, and its memory."""

import argparse
import gzip
import json
import math
import subprocess
import sys
from collections import Counter
from itertools import islice
from pathlib import Path
from random import Random

import pytest

from qsat.cli import check as command
from qsat.errors import InputError
from qsat.formula import limits
from qsat.native.memory import footprint
from qsat.proof import check
from qsat.report.terminal.console import Console
from tests.proof.test_checker import MUTATIONS, holds, refutations
from tests.proof.test_lrat import AWKWARD, SQUARE
from tests.support import formulas
from tests.support.formulas import ROUNDS
from tests.support.lab import QSAT
from tests.support.proofs import checked, output_of, parse_proof, proof_text, text_to_binary


@pytest.fixture
def forwards(monkeypatch):
    """Checks in small pieces, so that memory is collected and the direction changes midway."""

    def forwards(rng, clauses, proof, room=0):
        monkeypatch.setattr(check, "_BYTES_AT_A_TIME", len(proof) // rng.choice((2, 9, 40)) + 1)
        return checked(clauses, proof, room=room)

    return forwards


def propagated(clauses, true):
    """The literals that follow by unit propagation, or None after a conflict."""
    true = set(true)
    while not any(-lit in true for lit in true):
        left = [{lit for lit in clause if -lit not in true} for clause in clauses]
        units = {lit for literals in left if len(literals) == 1 for lit in literals} - true
        if not all(left):
            break
        if not units:
            return true
        true |= units
    return None


def first_wrong_line(clauses, lines):
    """By the definition, with units that outlast their reasons. None if it is a refutation."""
    live, units = [set(clause) for clause in clauses], set()

    def is_implied(literals):
        return propagated(live, units | {-lit for lit in literals}) is None

    for number, (gone, clause) in enumerate(lines, 1):
        if (units := propagated(live, units)) is None:
            return None
        if gone:
            if set(clause) in live:
                live.remove(set(clause))
            continue
        if not is_implied(clause):
            if not clause or -clause[0] in units:
                return number
            candidates = (other - {-clause[0]} for other in live if -clause[0] in other)
            if not all(is_implied({*clause, *rest}) for rest in candidates):
                return number
        live.append(set(clause))
    raise AssertionError("it has no empty clause")


def random_case(rng):
    literals = [sign * variable for variable in range(1, 8) for sign in (1, -1)]
    clauses = [rng.choices(literals[:10], k=rng.randint(2, 4)) for _ in range(rng.randint(8, 30))]
    lines = []
    for _ in range(25):
        if rng.random() < 0.3:
            gone = rng.choice([*clauses, *(clause for _, clause in lines)])
            lines.append((True, rng.sample(gone, len(gone))))
            continue
        lines.append((False, rng.sample(literals, rng.randint(1, 3))))
        if first_wrong_line(clauses, [*lines, (False, [])]) == len(lines) and rng.random() < 0.95:
            lines.pop()
    return clauses, [*lines, (False, [])]


def test_it_refuses_just_the_first_line_that_is_wrong_by_the_definition(forwards):
    seen = Counter()
    for seed in range(ROUNDS):
        clauses, lines = random_case(rng := Random(seed))
        proof, wrong = proof_text(lines), first_wrong_line(clauses, lines)
        proof = text_to_binary(proof) if seed % 2 else proof.encode()
        if wrong:
            with pytest.raises(InputError) as refusal:
                forwards(rng, clauses, proof)
            assert f"line {wrong}:" in str(refusal.value), seed
        else:
            seen["rat"] += forwards(rng, clauses, proof).rat_lemmas > 0
            assert not formulas.brute_force(clauses, 5), seed
        seen["lemma refused"] += bool(wrong) and wrong < len(lines)
    assert min(seen["rat"], seen["lemma refused"]) > 5, seen


@pytest.mark.parametrize("binary", [False, True])
def test_the_solvers_proofs_hold_wherever_the_direction_changes(forwards, binary):
    seen = Counter()
    for rng, clauses, proof in islice(refutations(binary), ROUNDS // 10):
        whole = forwards(rng, clauses, proof)
        changing = forwards(rng, clauses, proof, room=rng.randrange(100, 200) * len(clauses))
        if changing.was_forwards:
            assert (changing.lemmas, changing.rat_lemmas) == (whole.lemmas, whole.rat_lemmas)
        seen.update([changing.was_forwards], rat=whole.rat_lemmas > 0)
    assert min(seen[True], seen[False], seen["rat"]) > 2, seen


@pytest.mark.parametrize("case", sorted(AWKWARD.keys() - {"tautologies"}))
def test_awkward_formulas_and_proofs(forwards, case):
    """The one that is left out has a needless lemma that does not hold."""
    clauses, proof = AWKWARD[case]
    assert forwards(Random(1), clauses, proof.encode()).was_forwards


def mutated_proofs():
    for rng, original, proof in islice(refutations(binary=False), ROUNDS // 8):
        for mutate in MUTATIONS:
            clauses, lines = [list(clause) for clause in original], parse_proof(proof.decode())
            mutate(rng, clauses, lines)
            yield rng, clauses, proof_text(lines).encode()


@pytest.mark.slow
def test_it_accepts_no_damaged_proof_that_the_backward_check_refuses(forwards):
    verdicts = Counter()
    for rng, clauses, proof in mutated_proofs():
        forward, backward = holds(forwards, rng, clauses, proof), holds(checked, clauses, proof)
        changing = holds(forwards, rng, clauses, proof, rng.randrange(100, 200) * len(clauses))
        assert forward <= changing <= backward
        assert not (forward and formulas.peer(clauses))
        verdicts[forward, backward] += 1
    assert len(verdicts) == 3 and min(verdicts.values()) > 2, verdicts


@pytest.mark.slow
def test_it_agrees_with_drat_trim_on_damaged_proofs(forwards, tmp_path):
    """It goes on to try other pivots than the first, and says so."""
    verdicts = Counter()
    for rng, clauses, proof in mutated_proofs():
        if rng.random() < 0.3 and proof.endswith(b"\n0\n"):  # drat-trim needs no empty clause.
            (tmp_path / "formula").write_text(formulas.dimacs(clauses))
            (tmp_path / "proof").write_bytes(b"c text\n" + proof)
            output = output_of("drat-trim", tmp_path / "formula", tmp_path / "proof", "-f")
            theirs = "s VERIFIED" in output and "RAT check on proof pivot failed" not in output
            verdicts[holds(forwards, rng, clauses, proof), theirs] += 1
    assert set(verdicts) == {(True, True), (False, False)}, verdicts


def test_only_a_forward_check_sees_a_wrong_lemma_that_nothing_needs(lab):
    clauses = [[-3, 4, 5], [-3, -4, 5], *SQUARE]
    (lab.folder / "proof").write_text("3 0\n1 0\n0\n")
    path = lab.write(clauses)
    assert lab.run("check", path, "proof").returncode == 0
    done = lab.run("check", path, "proof", "--direction", "forward")
    assert done.returncode == 1 and "line 1: this lemma is neither RUP nor RAT" in done.stdout
    done = lab.run("check", path, "proof", "--direction", "forward", "--core", "core")
    assert "need a backward check" in done.stderr and not (lab.folder / "core").exists()


def long_proof(rounds):
    """Of SQUARE. Each round adds and deletes a hundred long lemmas, and a RAT one."""
    lemmas = [[1, 2, *range(first, first + 50)] for first in range(5, 105)] + [[3, 4]]
    lines = [(gone, lemma) for gone in (False, True) for lemma in lemmas]
    return rounds * text_to_binary(proof_text(lines)) + text_to_binary("1 0\n0\n")


@pytest.mark.parametrize("room", [0, 2**21])
def test_memory_follows_the_live_clauses(room):
    short, long = (checked(SQUARE, long_proof(rounds), room=room) for rounds in (200, 800))
    assert (long.was_forwards, long.lemmas, long.rat_lemmas) == (True, 800 * 101 + 1, 800)
    assert max(footprint(short._checker), footprint(long._checker)) < 2**21
    assert footprint(checked(SQUARE, long_proof(800), room=math.inf)._checker) > 2**24


def test_the_limit_on_a_formulas_size_is_none_on_a_proofs(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    monkeypatch.chdir(tmp_path)
    Path("formula").write_text(formulas.dimacs(SQUARE))
    Path("proof").write_bytes(long_proof(1))
    command.configure(parser := argparse.ArgumentParser())
    assert command.run(parser.parse_args(["formula", "proof"]), Console(quiet=True)) == 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it needs a limit on a process's data")
@pytest.mark.parametrize("source", ["file", "packed pipe"])
def test_the_command_goes_forwards_by_itself_when_memory_is_short(lab, source):
    proof, path = long_proof(12_000), lab.write(SQUARE)
    (lab.folder / "proof").write_bytes(proof if source == "file" else gzip.compress(proof, 1))
    limited = ["sh", "-c", 'ulimit -d 200000; exec "$@"', "sh", *QSAT]

    def run(*flags):
        with subprocess.Popen(["cat", lab.folder / "proof"], stdout=subprocess.PIPE) as cat:
            witness = "proof" if source == "file" else "-"
            return lab.run("check", path, witness, *flags, program=limited, stdin=cat.stdout)

    done = run("--json")
    assert json.loads(done.stdout)["lemmas"] == 12_000 * 101 + 1
    assert "all checked forwards" in done.stderr
    assert "out of memory" in run("--direction", "backward").stderr
