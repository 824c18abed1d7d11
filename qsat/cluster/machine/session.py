"""Where Linux shares the processor by session, a worker needs one that it may give a low priority.

A terminal's signals, and those for a process group, do not reach into another session. So a child
that has its own stops whenever its parent is stopped, and the parent keeps telling it to continue.
"""

import ctypes
import os
import signal
import time
from contextlib import suppress
from pathlib import Path

import psutil

_AUTOGROUPS_ENABLED = Path("/proc/sys/kernel/sched_autogroup_enabled")
_PR_SET_PDEATHSIG = 1
_WRITE_ATTEMPTS, _WRITE_SECONDS = 100, 0.1
_POLL_SECONDS = 0.1


def has_autogroups() -> bool:
    with suppress(OSError):
        return psutil.LINUX and _AUTOGROUPS_ENABLED.read_text().strip() == "1"
    return False


def leads_session() -> bool:
    return os.getsid(0) == os.getpid()


def lower_session_priority(pid: int, niceness: int) -> None:
    """Linux takes ten such writes in a second from all ordinary users together."""
    path = Path(f"/proc/{pid}/autogroup")
    for _ in range(_WRITE_ATTEMPTS):
        with suppress(BlockingIOError):
            path.write_text(str(niceness))
            return
        time.sleep(_WRITE_SECONDS)
    path.write_text(str(niceness))


def stop_with_parent() -> None:
    """For a thread of the child. Should the parent die meanwhile, the child continues."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGCONT)
    with suppress(psutil.Error):
        parent = psutil.Process(os.getppid())
        while True:
            if parent.status() == psutil.STATUS_STOPPED:
                os.killpg(0, signal.SIGSTOP)
            time.sleep(_POLL_SECONDS)
