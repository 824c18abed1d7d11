"""`submit` with no cluster on Windows. Other systems are made to take the same way."""

import json
import signal
import sys

import pytest

from qsat.cli.arguments import cores
from qsat.report.text import counted
from tests.support import formulas
from tests.support.lab import ENDLESS, QSAT, WINDOWS, model_in, posix_only, wait_for

AS_ON_WINDOWS = (
    "from qsat.cluster.client import private; private.IS_POSSIBLE = False;"
    "from qsat.cli.main import run; run()"
)
PROGRAM = QSAT if WINDOWS else [sys.executable, "-c", AS_ON_WINDOWS]


def submit(lab, *arguments):
    return lab.run("submit", *arguments, program=PROGRAM)


def test_it_solves_on_all_cores_and_says_so(lab):
    done = submit(lab, lab.write([[1, 2], [-1]]))
    assert (done.returncode, model_in(done.stdout)) == (10, [-1, 2])
    assert f"solving in this process, on {counted(cores(), 'thread')}" in done.stderr


def test_limits_hold_and_what_has_no_effect_is_named(lab):
    flags = "--no-factor", "--timeout", 0.1, "--slots", 5, "--max-slots", 3, "--priority", 2
    done = submit(lab, lab.write(ENDLESS), *flags, "--json")
    assert json.loads(done.stdout)["reason"] == "timeout after 0.1 s"
    assert "on 3 threads" in done.stderr
    assert [line for line in done.stderr.splitlines() if "warning" in line] == [
        "c warning: --priority has no effect without a cluster"
    ]


@pytest.mark.slow
def test_a_proof_is_written_by_one_thread(lab):
    path = lab.write(formulas.pigeonhole(5))
    done = submit(lab, path, "--slots", 2, "--proof", "proof")
    assert (done.returncode, "on 1 thread" in done.stderr) == (20, True)
    assert lab.run("check", path, "proof").returncode == 0


@pytest.mark.slow
def test_models_are_counted_by_one_thread(lab):
    done = submit(lab, lab.write([[1, 2]]), "--slots", 2, "--engine", "ssat", "--count", "--json")
    assert json.loads(done.stdout)["count"] == 3


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["--detach"], ["--flower"], ["--report", "r"], ["--keep-proof"]])
def test_a_flag_that_needs_a_cluster_is_refused(lab, flags):
    done = submit(lab, lab.write([[1]]), *flags)
    assert (done.returncode, f"{flags[0]} needs a cluster" in done.stderr) == (2, True)


@pytest.mark.slow
def test_files_are_solved_in_turn_and_a_bad_one_does_not_stop_the_rest(lab):
    files = lab.write([[1], [-1]], "a.cnf").name, "absent.cnf", lab.write([[1]], "b.cnf").name
    done = submit(lab, *files, "--json", "--verify")
    rows = [(row["file"], row["job"], row["status"]) for row in json.loads(done.stdout)]
    assert rows == [("a.cnf", None, "unsat"), ("absent.cnf", None, "error"), ("b.cnf", None, "sat")]
    assert (done.returncode, done.stderr.count("verified")) == (1, 1)


@posix_only
@pytest.mark.slow
def test_ctrl_c_keeps_the_answers_so_far(lab):
    files = [lab.write(f, f"{n}.cnf").name for n, f in enumerate([[[1]], ENDLESS, [[2]]])]
    process = lab.start("submit", *files, "--no-factor", program=PROGRAM)
    wait_for(lambda: "file 2 of 3" in process.log.read_text())
    process.send_signal(signal.SIGINT)
    rows = process.communicate(timeout=30)[0].splitlines()[1:]
    assert [row.split()[1] for row in rows] == ["SAT", "UNKNOWN", "UNKNOWN"]
    assert process.returncode == 0
