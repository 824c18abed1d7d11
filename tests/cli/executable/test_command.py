"""`qsat` with no command, as the programs that call a solver meet it."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import formulas
from tests.support.lab import ENDLESS, model_in, posix_only, wait_for
from tests.support.proofs import binary_to_text, check_proof

SAT, UNSAT = [[1, 2], [-1], [-3]], formulas.pigeonhole(4)
AS_MINISAT = [sys.executable, "-c", "from qsat.cli.main import run_as_minisat as run; run()"]


@pytest.fixture(autouse=True)
def files(lab):
    lab.write(SAT, "sat.cnf")
    lab.write(UNSAT, "unsat.cnf")
    lab.write(ENDLESS, "endless.cnf")
    (lab.folder / "short.cnf").write_text("p cnf 2 3\n1 0\n-2 0\n")


def outcome(done, folder):
    """All that a caller looks at. CaDiCaL leaves out `s UNKNOWN`."""
    lines = [line for line in done.stdout.splitlines() if line[0] != "c" and line != "s UNKNOWN"]
    model = [word for line in lines if line[0] == "v" for word in line.split()[1:]]
    has_proof = (folder / "proof").exists()
    (folder / "proof").unlink(missing_ok=True)
    return done.returncode, [line for line in lines if line[0] != "v"], model, has_proof


@pytest.mark.parametrize(
    ("peer", "line"),
    [
        ("kissat", ""),
        ("kissat", "-q -n --sat sat.cnf proof"),
        ("kissat", "--conflicts=10 endless.cnf"),
        ("kissat", "short.cnf"),
        ("kissat", "--relaxed short.cnf"),
        ("kissat", "unsat.cnf sat.cnf"),
        ("kissat", "absent.cnf"),
        ("cadical", "-t 60 --unsat unsat.cnf proof"),
        ("cadical", "-f short.cnf"),
        ("cadical", "-d 0 endless.cnf"),
    ],
)
def test_it_behaves_as_a_peer(lab, peer, line):
    if not shutil.which(peer):
        pytest.skip(f"{peer} is not installed")
    words, how = line.split(), {"input": formulas.dimacs(SAT)}
    theirs = outcome(lab.run(*words, program=[peer], **how), lab.folder)
    assert outcome(lab.run(*words, **how), lab.folder) == theirs


def test_a_quiet_answer_begins_with_its_status(lab):
    assert lab.run("-q", "-c", 1, "endless.cnf").stdout == "s UNKNOWN\n"


def test_a_wrong_header_is_an_error_that_names_the_remedy(lab):
    assert lab.run("short.cnf").stderr.endswith("cut short; --relaxed reads it all the same\n")


@posix_only
def test_a_terminal_is_not_read(lab):
    _, terminal = os.openpty()
    assert "required: COMMAND" in lab.run(stdin=terminal).stderr
    assert "give a FILE" in lab.run("-q", stdin=terminal).stderr


@pytest.mark.parametrize("flags", [[], ["--binary=false"]])
def test_a_caller_that_holds_the_proof_open_reads_it(lab, flags):
    with (lab.folder / "proof").open("w+b") as file:
        assert lab.run(*flags, "unsat.cnf", "proof").returncode == 20
        proof = file.read()
    check_proof(formulas.dimacs(UNSAT), proof.decode() if flags else binary_to_text(proof))


def test_an_easy_formula_imports_nothing_of_the_network(lab):
    program = [sys.executable, "-X", "importtime", "-m", "qsat"]
    done = lab.run("sat.cnf", "--url", f"redis://127.0.0.1:{lab.port}", program=program)
    assert (done.returncode, model_in(done.stdout)) == (10, [-1, 2, -3])
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert imported & {"pydantic", "redis", "celery", "numba", "psutil"} == {"pydantic"}


@pytest.mark.parametrize("command", [[], ["solve"]])
def test_a_limit_gives_unknown_and_the_statistics_show_it(lab, command):
    done = lab.run(*command, "-s", "-c", 100, "endless.cnf")
    assert (done.returncode, done.stdout) == (0, "c the limit on conflicts is reached\ns UNKNOWN\n")
    (conflicts,) = (line.split()[2] for line in done.stderr.splitlines() if "conflicts:" in line)
    assert 100 <= int(conflicts) < 120


@pytest.mark.parametrize(
    ("name", "code", "printed", "written"),
    [
        ("wide.cnf", 10, "SATISFIABLE\n", f"SAT\n{' '.join(map(str, range(1, 31)))} 0\n"),
        ("unsat.cnf", 20, "UNSATISFIABLE\n", "UNSAT\n"),
    ],
    ids=["sat", "unsat"],
)
def test_minisats_form(lab, name, code, printed, written):
    lab.write([[variable] for variable in range(1, 31)], "wide.cnf")
    with (lab.folder / "out").open("w+") as out:
        done = lab.run("-verb=0", name, "out", program=AS_MINISAT)
        assert (done.returncode, done.stdout, done.stderr) == (code, printed, "")
        assert out.read() == written


@pytest.mark.parametrize(("flags", "content"), [([], "SAT\n1 0\n"), (["--minisat"], "1 0\n0\n")])
def test_a_result_and_a_proof_do_not_replace_each_other(lab, flags, content):
    (lab.folder / "out").write_text(content)
    assert lab.run(*flags, "unsat.cnf", "out").returncode == 1
    assert (lab.folder / "out").read_text() == content


def test_an_earlier_result_does_not_outlast_a_run_that_is_killed(lab):
    (out := lab.folder / "out").write_text("SAT\n1 0\n")
    lab.start("--minisat", "-", "out", stdin=subprocess.PIPE)
    wait_for(lambda: out.read_text() == "INDET\n")
