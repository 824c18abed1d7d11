"""A worker under Wine, with its server on Linux. QSAT_TEST_PYTHONS lists the Pythons to try."""

import datetime
import json
import os
import re
import subprocess

import pytest

from qsat.cluster.store import keys
from tests.support.lab import ROOT, names_in, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]
IDLE_PRIORITY_CLASS = 0x40


class Windows:
    def __init__(self, lab, python):
        self.log = lab.folder / "worker.log"
        environment = lab.environment | {"QSAT_URL": lab.url}
        how = {"program": [python], "env": environment, "stdin": subprocess.PIPE}
        how["stderr"] = subprocess.STDOUT  # Wine cannot hand Python a file of Linux's.
        self.process = lab.start(ROOT / "tests/support/windows.py", **how)

    def __call__(self, expression):
        print(expression, file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def start(self, *flags, until="has joined", program=("-m", "qsat")):
        self(f"start(*{[self.log.name, *program, 'worker', '--slots', '1', *flags]})")
        self.wait_to_say(until)

    def wait_to_say(self, words):
        wait_for(lambda: re.search(f"{words}|Traceback|error", self.log.read_text()), seconds=1500)
        assert words in self.log.read_text()


@pytest.fixture(scope="module")
def python():
    for path in filter(None, os.environ.get("QSAT_TEST_PYTHONS", "").split(os.pathsep)):
        asking = [path, "-c", "import os; print(os.name)"]
        if subprocess.run(asking, input=b"", capture_output=True).stdout.strip() == b"nt":
            return path
    return pytest.skip("no Windows Python is given")


@pytest.fixture
def windows(python, lab):
    lab.serve()
    yield (machine := Windows(lab, python))
    machine.process.communicate()
    assert "Traceback" not in machine.log.read_text()


def test_it_solves_at_the_lowest_priority_and_gets_over_a_crash(lab, windows):
    windows.start("--memory", "600M")
    assert windows("int(child().nice())") == IDLE_PRIORITY_CLASS
    windows("terminate(child(), 0xC0000005)")
    windows.wait_to_say("died: access violation; starting it again")
    assert lab.client.submit([[1], [-1]]).result(200).status == "unsat"
    assert len(names_in(windows.log)) == 2
    lab.client.submit([[9_000_000]])
    windows.wait_to_say("passing on it")


@pytest.mark.parametrize(
    ("ending", "is_orderly"),
    [
        pytest.param("console_event(0)", True, id="Ctrl-C"),
        pytest.param("console_event(1)", True, id="Ctrl-Break"),
        pytest.param("console_event(2)", False, id="closed console"),
        pytest.param("terminate(supervisor(), 1)", False, id="task ended"),
    ],
)
def test_it_signs_off(lab, windows, ending, is_orderly):
    windows.start()
    lab.submit_endless()
    (name,) = wait_for(lab.busy)
    windows(ending)
    code = windows("supervisor().wait()")
    assert code == 0 or not is_orderly
    wait_for(lambda: not lab.redis.sismember(keys.WORKERS, name))


def test_it_keeps_to_its_hours_and_stays_away_from_a_busy_machine(lab, windows):
    hour = datetime.datetime.now().hour
    hours = f"{(hour + 2) % 24}:00-{(hour + 3) % 24}:00"
    windows.start("--hours", hours, until="outside --hours")
    windows("start('owner.log', '-c', 'while True: pass')")
    windows.start("--when-idle", "0.1", until="other programs are using the processor")
    assert lab.client.workers() == []


def test_it_starts_python_without_a_virtual_environments_launcher(windows):
    """Python itself plays the launcher's part for the supervisor."""
    code = (
        "import sys; from qsat.cli.main import run\n"
        "sys.executable = sys.executable.replace('python.exe', 'launcher.exe'); run()"
    )
    windows.start(program=["-c", code])
    assert windows("child().cmdline()[0] == sys.executable")
