"""Trouble beside the job costs no answer, and a signal or a limit ends it in one line."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from qsat.cli.failures import explanation
from tests.support.lab import ENDLESS, QSAT, model_in, posix_only, wait_for

pytestmark = posix_only
slow = pytest.mark.slow
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full or its limits")
SEARCH = "solve endless --no-factor --proof out/proof"


@pytest.fixture
def lab(lab):
    (lab.folder / "warns").write_text("1 0\n-1 0\n")
    (lab.folder / "out").mkdir()
    lab.write(ENDLESS, "endless")
    lab.write([[300_000]], "wide")
    return lab


def in_shell(lab, script, **how):
    """Start `script`, in which the last `qsat` replaces the shell."""
    before, _, after = script.rpartition("qsat")
    return lab.start(f'{before}exec "$@"{after}', "sh", *QSAT, program=["bash", "-c"], **how)


def ending_of(process):
    """Its exit code, its output, and its lines on standard error that are no progress."""
    output = process.communicate(timeout=120)[0]
    errors = [line for line in process.log.read_text().splitlines() if not line.startswith("c ")]
    return process.returncode, output, errors


def wait_for_search(process):
    wait_for(lambda: psutil.Process(process.pid).num_threads() > 1, 120)


def full_pipe():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, b"c\n")
    return reading, writing


@linux_only
@pytest.mark.parametrize("redirection", ["2>/dev/full", pytest.param("2>&- <&-", marks=slow)])
def test_a_full_or_closed_standard_error_costs_no_answer(lab, redirection):
    solver = in_shell(lab, f"qsat solve warns --no-binary --proof p {redirection}")
    assert ending_of(solver) == (20, "s UNSATISFIABLE\n", [])
    assert (lab.folder / "p").read_text().replace("-", "") == "1 0\n0\n"


@slow
@pytest.mark.parametrize("has_reader", [True, False])
def test_a_stalled_or_broken_standard_error_costs_no_answer(lab, has_reader):
    reading, writing = full_pipe()
    if not has_reader:
        os.close(reading)
    assert ending_of(lab.start("solve", "warns", stderr=writing)) == (20, "s UNSATISFIABLE\n", [])


@slow
def test_a_non_blocking_standard_output_gets_the_whole_model(lab):
    reading, writing = full_pipe()
    solver = lab.start("solve", "wide", stdout=writing)
    os.close(writing)
    wait_for(lambda: "conflicts" in solver.log.read_text(), 120)
    with open(reading) as output:
        assert len(model_in(output.read())) == 300_000
    assert solver.wait(60) == 10


@slow
@linux_only
@pytest.mark.parametrize("command", ["solve wide", "generate php", "--version"])
@pytest.mark.parametrize(
    ("redirection", "cause"), [(">/dev/full", "No space left on device"), (">&-", "it is closed")]
)
def test_a_full_or_closed_standard_output_is_one_line(lab, command, redirection, cause):
    line = f"qsat: error: cannot write to standard output: {cause}"
    assert ending_of(in_shell(lab, f"qsat {command} {redirection}")) == (1, "", [line])


@slow
def test_what_the_encoding_lacks_is_escaped(lab):
    (lab.folder / "circuit").write_text("INPUT(λ)\nOUTPUT(λ)\n", "utf-8")
    solver = in_shell(lab, "LC_ALL=C PYTHONUTF8=0 PYTHONCOERCECLOCALE=0 qsat solve circuit")
    code, output, errors = ending_of(solver)
    assert (code, "v \\u03bb=1\n" in output, errors) == (10, True, [])


@slow
def test_neither_a_working_folder_nor_a_home_nor_a_temporary_one_is_needed(lab):
    lost = "cd out; rmdir ../out; HOME=/dev/null TMPDIR=/dev/null"
    solver = in_shell(lab, f"{lost} qsat solve {lab.folder}/warns --verify")
    assert ending_of(solver) == (20, "s UNSATISFIABLE\n", [])
    (lab.folder / "out").mkdir()
    code, _, errors = ending_of(in_shell(lab, f"{lost} qsat solve {lab.folder}/warns --proof p"))
    assert (code, errors) == (
        1,
        ["qsat: error: p: cannot write the proof: No such file or directory"],
    )


@pytest.mark.parametrize(
    "name",
    [
        "USR2",
        *(
            pytest.param(name, marks=slow)
            for name in ("INT", "TERM", "QUIT", "ALRM", "USR1", "XCPU", "XFSZ", "VTALRM")
        ),
    ],
)
def test_each_signal_gives_unknown_even_twice_in_a_row(lab, name):
    number = getattr(signal, f"SIG{name}")
    solver = lab.start(*SEARCH.split(), preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
    wait_for_search(solver)
    solver.send_signal(number)
    solver.send_signal(number)
    code, output, errors = ending_of(solver)
    assert (code, output.endswith("\ns UNKNOWN\n"), errors) == (0, True, [])
    assert not list((lab.folder / "out").iterdir())


@slow
@pytest.mark.parametrize(("name", "code"), [("KILL", -9), ("HUP", 129)])
def test_a_killed_run_leaves_the_old_proof_and_no_draft(lab, name, code):
    (old := lab.folder / "out/proof").write_text("0\n")
    wait_for_search(solver := lab.start(*SEARCH.split()))
    solver.send_signal(getattr(signal, f"SIG{name}"))
    assert solver.wait(60) == code
    assert (list(old.parent.iterdir()), old.read_text()) == ([old], "0\n")


@slow
def test_an_ignored_signal_stays_ignored(lab):
    wait_for_search(solver := in_shell(lab, f"trap '' HUP INT TERM USR1; qsat {SEARCH}"))
    for number in signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGALRM:
        solver.send_signal(number)
    assert ending_of(solver) == (0, "c interrupted by SIGALRM\ns UNKNOWN\n", [])


SIGNAL_AT_AN_IMPORT = """
import signal, sys
from qsat.cli.main import run
module = sys.argv.pop(1)
sys.addaudithook(lambda event, details: event == "import" and details[0] == module
                 and signal.raise_signal(signal.SIGINT))
run()
"""


@slow
@pytest.mark.parametrize(
    ("module", "ending"),
    [
        ("logging", (130, "", ["qsat: interrupted"])),
        ("pydantic", (130, "", ["qsat: interrupted"])),
        ("llvmlite.binding", (0, "c interrupted\ns UNKNOWN\n", [])),
    ],
)
def test_a_signal_during_the_start(lab, module, ending):
    words = "-c", SIGNAL_AT_AN_IMPORT, module, *SEARCH.split()
    assert ending_of(lab.start(*words, program=[sys.executable])) == ending


@slow
@pytest.mark.parametrize(("merging", "log"), [("", "qsat: interrupted\n"), ("2>&1", "")])
def test_a_signal_ends_a_model_that_nobody_reads(lab, merging, log):
    solver = in_shell(lab, f"qsat solve wide --quiet {merging}")
    assert solver.stdout.read(20).startswith("s SATISFIABLE\nv ")
    wait_for(lambda: psutil.Process(solver.pid).status() == psutil.STATUS_SLEEPING)
    solver.terminate()
    assert (solver.wait(60), solver.log.read_text()) == (130, log)


@slow
@pytest.mark.parametrize(
    ("limit", "cause"), [("-t 4", "the limit on CPU time"), ("-S -t 3", "SIGXCPU")]
)
def test_a_limit_on_cpu_time_gives_unknown(lab, limit, cause):
    output = f"c interrupted by {cause}\ns UNKNOWN\n"
    assert ending_of(in_shell(lab, f"ulimit {limit}; qsat {SEARCH}")) == (0, output, [])


@slow
@linux_only
@pytest.mark.parametrize("limit", ["-v 40000", "-v 120000", "-d 20000", "-v 500000"])
def test_a_limit_on_memory_is_one_line(lab, limit):
    lab.write([[200_000_000]], "huge")
    ending = ending_of(in_shell(lab, f"ulimit {limit}; qsat solve huge"))
    assert ending == (1, "", ["qsat: error: out of memory"])


@slow
def test_a_limit_on_file_size_costs_only_the_proof(lab):
    solver = in_shell(lab, "ulimit -f 0; qsat solve warns --proof out/p", stderr=subprocess.STDOUT)
    code, output, _ = ending_of(solver)
    assert code == 1 and not list((lab.folder / "out").iterdir())
    assert output.endswith("SFIABLE\nqsat: error: out/p: cannot write the proof: File too large\n")


@slow
def test_a_limit_on_open_files_is_one_line(lab):
    solver = in_shell(lab, "ulimit -n 5; qsat solve warns --proof p.gz --verify")
    code, _, (line,) = ending_of(solver)
    assert (code, "oo many open files" in line) == (1, True)


def test_only_a_fault_of_our_own_goes_unexplained():
    assert "limit on processes" in explanation(RuntimeError("can't start new thread"))
    assert "install qsat again" in explanation(ModuleNotFoundError("No module named 'redis'"))
    assert explanation(KeyError("a fault")) is None
