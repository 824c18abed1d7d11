"""However a worker is started, it leaves a core to the owner or says that it cannot."""

import os
import signal
import sys
from pathlib import Path

import psutil
import pytest

from qsat.cluster.machine import session
from qsat.cluster.machine.priority import priority_obstacle
from tests.support.guests import WAYS, can_make_cgroups, owners_share, shell, worker_process_of
from tests.support.lab import QSAT, is_gone, names_in, wait_for

pytestmark = pytest.mark.skipif(not psutil.LINUX, reason="sessions and cgroups are Linux's")
with_autogroups = pytest.mark.skipif(not session.has_autogroups(), reason="autogroups are off")


def session_niceness(process):
    return int(Path(f"/proc/{process.pid}/autogroup").read_text().split()[-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "can"),
    [
        ("terminal", True),
        ("no privileges", True),
        ("setsid", True),
        ("ssh-workers.sh", True),
        ("low weight at the top (qsat.slice)", True),
        ("low weight within it (user unit)", False),
    ],
)
def test_the_owner_keeps_the_core_or_the_worker_says_why_not(lab, name, can):
    """A worker is as busy while it starts as later, and on a busy machine that takes long."""
    if not can_make_cgroups() if WAYS[name].cgroup else priority_obstacle():
        pytest.skip("this machine's cgroups do not allow it")
    lab.serve()
    lab.submit_endless()
    share, has_warned = owners_share(lab, WAYS[name], lambda: None, owners_seconds=1.5)
    assert (share >= 0.95 or not can, has_warned) == (True, not can)


@pytest.fixture
def in_script(lab):
    """A script's process, and that of the worker which it has started."""
    lab.serve()
    script = lab.start(*QSAT, "worker", "--slots", 1, "--nice", 1, program=shell('"$@"; exit'))
    wait_for(lambda: names_in(script.log), seconds=120)
    return script, worker_process_of(lab)


@with_autogroups
def test_a_session_of_its_own_stops_and_ends_with_the_process_group(lab, in_script):
    script, worker = in_script
    assert (session_niceness(script), session_niceness(worker)) == (0, 1)
    os.killpg(script.pid, signal.SIGSTOP)
    wait_for(lambda: worker.status() == psutil.STATUS_STOPPED)
    os.killpg(script.pid, signal.SIGCONT)
    assert lab.client.submit([[1]]).result(60).status == "sat"

    os.killpg(script.pid, signal.SIGSTOP)
    wait_for(lambda: worker.status() == psutil.STATUS_STOPPED)
    os.killpg(script.pid, signal.SIGKILL)
    wait_for(lambda: is_gone(worker))


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["Ctrl-C", "closed"])
def test_a_real_terminal_suspends_and_ends_it(lab, ending):
    lab.serve()
    terminal, theirs = os.openpty()
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    take_terminal = "import os; os.login_tty(0); os.execlp('bash', 'bash', '--norc', '-i')"
    lab.start("-c", take_terminal, program=[sys.executable], **streams)
    os.close(theirs)
    os.write(terminal, f"{' '.join(QSAT)} worker --slots 1 --nice 1 2>worker.log\n".encode())
    worker = worker_process_of(lab)
    supervisor = worker.parent()
    wait_for(lab.client.workers, seconds=120)
    os.write(terminal, b"\x1a")
    wait_for(lambda: worker.status() == psutil.STATUS_STOPPED)
    os.write(terminal, b"fg\n")
    wait_for(lambda: worker.status() != psutil.STATUS_STOPPED)
    os.write(terminal, b"\x03") if ending == "Ctrl-C" else os.close(terminal)
    wait_for(lambda: is_gone(worker) and is_gone(supervisor))
    assert lab.client.workers() == []


@with_autogroups
def test_workers_that_start_together_all_lower_their_sessions(lab):
    """Linux refuses an ordinary user's write within 0.1 s of the last."""
    code = (
        "import os; from qsat.cluster.machine.session import lower_session_priority\n"
        "for niceness in (1, 2, 3): lower_session_priority(os.getpid(), niceness)\n"
        "print(open('/proc/self/autogroup').read())"
    )
    without_rights = [] if os.geteuid() else ["setpriv", "--bounding-set=-all"]
    process = lab.start("-c", code, program=[*without_rights, sys.executable])
    assert process.communicate()[0].split()[-2:] == ["nice", "3"]
