"""Ctrl-C ends every command that waits."""

import signal
import sys

import pytest

from qsat.cluster.network import free_port
from tests.support.lab import ENDLESS, WINDOWS

UNNOTICED_CTRL_C = """
import _thread, importlib, sys, threading
from qsat.cli.main import run
importlib.import_module(f"qsat.cli.{sys.argv[1]}")
threading.Timer(1.5, _thread.interrupt_main).start()
run()
"""
"""A signal that comes just before a wait begins does not end that wait, and nor does this."""


def assert_notices_ctrl_c(lab, command):
    lab.write(ENDLESS, "endless")
    process = lab.start("-c", UNNOTICED_CTRL_C, *command.split(), program=[sys.executable])
    assert process.wait(30) in (0, 130), process.log.read_text()
    assert "Traceback" not in process.log.read_text()


def test_compare_notices_ctrl_c_while_it_waits_for_a_run(lab):
    assert_notices_ctrl_c(lab, "compare endless --config=plain:--no-factor")


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "solve endless --no-factor",
        "submit endless --no-factor",
        "submit endless endless --no-factor",
        "status --watch",
        "worker --slots 1",
        "serve --no-flower --port {port} --data other",
        "flower --port {port}",
    ],
)
def test_no_command_waits_so_long_that_it_misses_ctrl_c(lab, command):
    lab.serve()
    assert_notices_ctrl_c(lab, command.format(port=free_port()))


SIGNAL_IN_A_FINALIZER = """
import signal, sys, time, weakref
import qsat.cli.status
from qsat.cli.main import main

def run(*_):
    weakref.finalize(set(), int, "another fault")
    weakref.finalize(set(), signal.raise_signal, int(sys.argv[1]))
    for _ in range(100):
        time.sleep(0.1)
    return 0

qsat.cli.status.run = run
sys.exit(main(["status"]))
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGBREAK" if WINDOWS else "SIGHUP"])
def test_a_signal_that_lands_in_a_finalizer_is_not_lost(lab, name):
    number = getattr(signal, name)
    process = lab.start("-c", SIGNAL_IN_A_FINALIZER, int(number), program=[sys.executable])
    assert process.wait(30) == 128 + number
    assert process.log.read_text().count("Exception ignored") == 1
