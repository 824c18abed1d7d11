"""`qsat solve` and `qsat.solve`, as a user meets them."""

import csv
import json
import lzma
import os
import signal
import subprocess
import sys
from random import Random

import pytest

import qsat
from qsat.cli.main import COMMANDS
from qsat.formula import read_dimacs
from tests.support import formulas
from tests.support.lab import ENDLESS, ROOT, corpus, model_in, posix_only, wait_for
from tests.support.proofs import binary_to_text, check_proof

INPUTS = ROOT / "tests/inputs"
with (INPUTS / "expected.tsv").open() as table:
    EXPECTED = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}
SAYS = {
    "no-zeros.cnf": "clauses end in 0",
    "fewer-clauses.cnf": "40 clauses, but there are 2; the file may be cut short",
    "more-variables.cnf": "variable 7",
    "no-header.cnf": "no 'p cnf",
    "last-zero-missing.cnf": "does not end in 0",
    "empty-file.cnf": "empty",
    "huge-variable.cnf": "limit of 200,000,000",
    "overflow.cnf": "'4294967297'",
    "stray-token.cnf": "line 3: expected a literal, found 'two'",
    "weighted.cnf": "MaxSAT",
    "quantified.cnf": "QDIMACS",
}


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_input_gives_what_is_expected(lab, name):
    done, answer = lab.run("solve", "--quiet", INPUTS / name), EXPECTED[name]["answer"]
    assert done.returncode == {"SAT": 10, "UNSAT": 20, "ERROR": 1}[answer]
    assert name in done.stderr and SAYS[name] in done.stderr if name in SAYS else not done.stderr
    if answer == "SAT":
        formula, model = read_dimacs(INPUTS / name), model_in(done.stdout)
        assert [abs(lit) for lit in model] == list(range(1, formula.variables + 1))
        assert formulas.satisfies(model, formula)
    else:
        assert done.stdout == ("s UNSATISFIABLE\n" if answer == "UNSAT" else "")
    if "--strict" in EXPECTED[name]["and"]:
        assert lab.run("solve", "--strict", INPUTS / name).returncode == 1


@pytest.mark.parametrize("threads", [1, 3])
def test_the_easy_corpus(threads):
    for path, answer in corpus("easy"):
        result = qsat.solve(path, threads=threads)
        assert result.status == answer.lower(), path
        assert answer == "UNSAT" or formulas.satisfies(result.model, read_dimacs(path))


def test_threads_share_clauses():
    result = qsat.solve(formulas.random_3sat(Random(5), 250, ratio=4.4), threads=2)
    assert result.status is qsat.Status.UNSAT
    assert result.stats["imported"] > 0


def test_no_clauses_have_an_empty_model():
    assert qsat.solve([]).model == []
    assert qsat.solve([[]]).model is None


def test_packed_standard_input_and_json(lab):
    packed = lzma.compress(b"p cnf 2 2\n1 0\n-2 0\n")
    done = lab.run("solve", "-", "--json", input=packed, text=False)
    assert (done.returncode, json.loads(done.stdout)["model"]) == (10, [1, -2])


@pytest.mark.slow
def test_the_count_of_a_projection_is_marked_as_one(lab):
    how = {"input": "p cnf 4 1\nc p show 1 2 0\n1 2 0\n"}
    words = "solve", "-", "--engine", "ssat", "--count"
    assert "c s type pmc\nc s exact arb int 3\n" in lab.run(*words, **how).stdout
    assert json.loads(lab.run(*words, "--json", **how).stdout)["projected"] is True


def test_a_timeout_gives_unknown_and_no_proof(lab):
    done = lab.run("solve", lab.write(ENDLESS), "--no-factor", "--timeout", 0.3, "--proof", "p")
    assert (done.returncode, done.stdout) == (0, "c timeout after 0.3 s\ns UNKNOWN\n")
    assert not list(lab.folder.glob("p*"))


def test_a_timeout_holds_while_the_input_never_comes(lab):
    solver = lab.start("solve", "-", "--timeout", 0.3, stdin=subprocess.PIPE)
    assert solver.wait(30) == 0
    assert "s UNKNOWN" in solver.stdout.read()


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_until_a_signal_ends_the_search(lab, number):
    screen, terminal = os.openpty()
    environment = {**lab.environment, "TERM": "xterm"}
    solver = lab.start("solve", lab.write(ENDLESS), "--no-factor", stderr=terminal, env=environment)
    wait_for(lambda: b"conflicts" in os.read(screen, 1000))
    solver.send_signal(number)
    assert solver.communicate(timeout=30)[0] == "c interrupted\ns UNKNOWN\n"


@pytest.mark.parametrize("flags", [[], ["--no-binary"]])
def test_the_outside_checker_accepts_a_proof(lab, flags):
    samples = [INPUTS / "empty-clause.cnf", INPUTS / "opposite-units.cnf"]
    for path in (lab.write(formulas.pigeonhole(7)), *samples):
        assert lab.run("solve", path, "--proof", "proof", *flags).returncode == 20
        proof = (lab.folder / "proof").read_bytes()
        check_proof(path.read_text(), proof.decode() if flags else binary_to_text(proof))


def test_a_proof_never_harms_another_file(lab):
    path = lab.write([[1]])
    (lab.folder / "old").write_text("1 0\n0\n")
    assert lab.run("solve", path, "--proof", "old").returncode == 10
    assert (lab.folder / "old").read_text() == "1 0\n0\n"
    assert lab.run("solve", path, "--proof", path).returncode == 2
    assert "cannot write the proof" in lab.run("solve", path, "--proof", "absent/p").stderr


@posix_only
@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_a_proof_to_standard_output_does_not_replace_the_file_behind_it(lab, name):
    with (lab.folder / "output").open("a") as output:
        flags = ["--no-binary", "--proof", name]
        lab.start("solve", lab.write([[1], [-1]]), *flags, stdout=output).wait(30)
    assert (lab.folder / "output").read_text().endswith("0\ns UNSATISFIABLE\n")


def test_a_seed_repeats_across_processes(lab):
    path = lab.write(formulas.random_3sat(Random(3), 200, ratio=3.5))
    first, again, other = (lab.run("solve", path, "--seed", seed).stdout for seed in (5, 5, 6))
    assert first == again != other


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["solve"],
        ["solve", "f", "--timeout", "nan"],
        ["solve", "f", "--seed", "-1"],
        ["solve", "f", "--decay", "2"],
        ["solve", "f", "--threads", "2", "--proof", "p"],
        ["submit", "f", "--slots", "0"],
        ["submit", "f", "--timeout", "0"],
        ["submit", "f", "--detach"],
    ],
)
def test_bad_usage_exits_2(lab, arguments):
    done = lab.run(*arguments)
    assert done.returncode == 2
    assert "error:" in done.stderr


def test_a_reader_that_leaves_early_causes_no_noise(lab):
    solver = lab.start("solve", "--quiet", lab.write([[300_000]]))
    solver.stdout.close()
    solver.wait(30)
    assert solver.log.read_text() == ""


def test_help_and_status_do_not_import_numba(lab):
    script = """
import contextlib, sys
from qsat.cli.main import COMMANDS, main
for words in [["status"], ["--help"], *([command, "--help"] for command in COMMANDS)]:
    with contextlib.suppress(SystemExit):
        main(words)
print("imported:", *{"numba", "llvmlite", "redis"} & sys.modules.keys())
"""
    output = subprocess.check_output([sys.executable, "-c", script], env=lab.environment, text=True)
    assert output.count("usage: qsat") == len(COMMANDS) + 1
    assert output.endswith("imported: redis\n")
