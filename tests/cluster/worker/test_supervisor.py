"""What ends a worker, what it lives through, and what it says."""

import os
import re
import signal

import pytest

from qsat.cluster.network import free_port
from qsat.cluster.worker.child import cause_of
from tests.support.guests import at_each_start, shell
from tests.support.lab import QSAT, child_of, is_gone, names_in, wait_for

FLAGS = ("--slots", 1, "--nice", 0)
KERNEL = "import qsat.native.library as library, qsat.errors as errors\n"
HEARTBEAT = "from qsat.cluster.worker.heartbeat import Heartbeat\n"


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def in_each_child(lab, code):
    at_each_start(lab, f"if 'qsat.cli.worker_process' in sys.orig_argv: exec({code!r})")


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("os.kill(os.getpid(), 11)", "died: Segmentation fault.*5 times"),
        slow("os._exit(3)", "died: exit code 3"),
        slow("sys.modules['celery'] = None", "installation is broken .*celery.*install qsat again"),
        slow("sys.modules['pydantic'] = None", "installation is broken .*pydantic"),
        slow(
            KERNEL + "def load(_): raise errors.QsatError('no kernel:\\nTraceback\\nthe cause')\n"
            "library.load = load",
            "no kernel: the cause$",
        ),
        slow(HEARTBEAT + "Heartbeat.send = lambda _: 1 / 0", "a fault in qsat: ZeroDivisionError"),
    ],
    ids=["signal", "exit", "no celery", "no pydantic", "no kernel", "heartbeat"],
)
def test_a_fault_before_joining_ends_it_with_one_line(lab, code, cause):
    lab.serve()
    in_each_child(lab, code)
    done = lab.run("worker", "--wait", *FLAGS)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, bool(re.match(f"qsat: error: .*({cause})", line))) == (1, True), line


@pytest.mark.slow
def test_a_fault_that_repeats_after_joining_has_one_traceback(lab):
    lab.serve()
    step = "lambda _: print(file=open('faults', 'a'), flush=True) or 1 / 0"
    in_each_child(lab, f"{HEARTBEAT}Heartbeat.wait_until_due = {step}")
    (worker,) = lab.add_workers()
    wait_for(lambda: (path := lab.folder / "faults").exists() and path.stat().st_size > 3)
    assert (worker.log.read_text().count("Traceback"), worker.poll()) == (1, None)


@pytest.mark.slow
def test_a_password_that_changes_ends_it(lab):
    lab.serve()
    (worker,) = lab.add_workers(flags=["--url", lab.url, "--wait", "--nice", 0])
    lab.kill(lab.server)
    lab.serve("--data", "another")
    assert worker.wait(60) == 1
    assert "needs another password" in worker.log.read_text().splitlines()[-1]
    assert "Traceback" not in worker.log.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("same_port", [False, True])
def test_it_follows_the_config_file_to_another_server(lab, same_port):
    lab.serve()
    (worker,) = lab.add_workers()
    lab.kill(lab.server)
    (config,) = lab.folder.rglob("config.json")
    config.unlink()
    lab.port = lab.port if same_port else free_port()
    lab.serve("--data", "another")
    wait_for(lab.client.workers, seconds=90)
    assert worker.poll() is None


@pytest.mark.parametrize(
    "name", ["USR2", *map(slow, ["TERM", "HUP", "QUIT", "USR1", "XCPU", "ALRM"])]
)
def test_a_batch_systems_signal_to_all_its_processes_stops_it_cleanly(lab, name):
    lab.serve()
    (worker,) = lab.add_workers()
    child = child_of(worker)
    for _ in range(2):
        os.killpg(worker.pid, signal.Signals[f"SIG{name}"])
    assert (worker.wait(30), is_gone(child), lab.client.workers()) == (
        129 * (name == "HUP"),
        True,
        [],
    )
    assert len(worker.log.read_text().splitlines()) == 2


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["-S -t 6", "-t 8"])
def test_a_limit_on_cpu_time_ends_it_and_is_not_dodged_by_a_restart(lab, limit):
    lab.serve()
    job = lab.submit_endless()
    worker = lab.start(*QSAT, "worker", *FLAGS, program=shell(f'ulimit {limit}; exec "$@"'))
    assert (worker.wait(200), job.progress().strikes) == (0, {})
    assert "c interrupted by" in worker.log.read_text()


@pytest.mark.slow
def test_under_nohup_a_closed_terminal_does_not_stop_it(lab):
    lab.serve()
    worker = lab.start(*QSAT, "worker", *FLAGS, program=["nohup"])
    wait_for(lambda: names_in(worker.log))
    os.killpg(worker.pid, signal.SIGHUP)
    assert lab.client.submit([[1]]).result(30).status == "sat"
    assert len(names_in(worker.log)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("streams", ["2>/dev/full", "2>&-", "<&- >&- 2>&-"])
def test_it_works_and_restarts_without_standard_error(lab, streams):
    lab.serve()
    worker = lab.start(*QSAT, "worker", *FLAGS, program=shell(f'exec "$@" {streams}'))
    assert lab.client.submit([[1]]).result(60).status == "sat"
    child_of(worker).kill()
    assert lab.client.submit([[2]]).result(60).status == "sat"
    worker.terminate()
    assert worker.wait(30) == 0


def test_exit_codes_are_put_in_words():
    words = "exit code 3", "access violation", "exit code 0xc0000001"
    assert tuple(map(cause_of, (3, 0xC0000005, 0xC0000001))) == words
