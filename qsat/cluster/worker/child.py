"""A supervisor's child process: how each system starts it, stops it and tells its end."""

import logging
import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil

from qsat.cluster.machine import session
from qsat.cluster.machine.priority import SESSION_OBSTACLE, lower_priority

log = logging.getLogger(__name__)

STOP_SECONDS = 1.7
_KILLED = (1, 15, 0xFFFFFFFF) if sys.platform == "win32" else (-9,)
"""Exit codes. On Windows they are those of the Task Manager, of psutil and of PowerShell."""
_WINDOWS_CAUSES = {
    0xC0000005: "access violation",
    0xC0000017: "out of memory",
    0xC000001D: "illegal instruction",
    0xC00000FD: "stack overflow",
    0xC000012D: "out of memory",
    0xC0000135: "a DLL is missing",
    0xC000013A: "its console was closed",
    0xC0000142: "a DLL failed to start",
    0xC0000374: "heap corruption",
    0xC0000409: "aborted",
}


class Child:
    def __init__(self, arguments: list[str], niceness: int) -> None:
        """Run Python with these arguments. It gets that niceness, and so does its session."""
        lower_session = bool(niceness) and session.has_autogroups()
        self._own_session = lower_session and not session.leads_session()
        self._earlier_kills = _memory_kills()
        python, environment = _python()
        self._process = subprocess.Popen(
            [python, *arguments],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=self._own_session,
        )
        with suppress(psutil.Error):
            lower_priority(niceness, self._process.pid)  # Under Wine a child does not inherit it.
        if lower_session:
            self._lower_session_priority(niceness)

    def send(self, line: str) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(f"{line}\n".encode())

    def keep_running(self) -> bool:
        """False once it has ended. `session` says why it may have to be woken."""
        if self._process.poll() is not None:
            return False
        if self._own_session:
            os.killpg(self._process.pid, signal.SIGCONT)
        return True

    def stop(self) -> list[bytes]:
        """Close its standard input, kill it if that does not end it, and return what it wrote."""
        assert self._process.stdin and self._process.stdout
        with self._process:
            self._process.stdin.close()
            self.keep_running()
            try:
                self._process.wait(STOP_SECONDS)
            except (subprocess.TimeoutExpired, KeyboardInterrupt):
                self._process.kill()
            return self._process.stdout.read().splitlines()

    def death(self) -> tuple[str, bool]:
        """Its cause, and whether it is surely the child's own fault. Anyone may kill a process."""
        code = self._process.returncode
        if code not in _KILLED:
            return cause_of(code), True
        if _memory_kills() > self._earlier_kills:
            return f"{cause_of(code)}, out of memory", True
        return cause_of(code), False

    def _lower_session_priority(self, niceness: int) -> None:
        try:
            session.lower_session_priority(self._process.pid, niceness)
        except OSError:
            if self._process.poll() is None:
                log.warning("%s", SESSION_OBSTACLE.in_words())


def cause_of(code: int) -> str:
    if code < 0:
        return signal.strsignal(-code) or f"signal {-code}"
    if code in _KILLED:
        return "killed"
    return _WINDOWS_CAUSES.get(code, f"exit code {code:{'#x' if code > 0xFFFF else 'd'}}")


def _python() -> tuple[str, dict[str, str] | None]:
    """On Windows a virtual environment's is a launcher, which kills Python when it ends itself.

    So it is left out, in the way of `multiprocessing`.
    """
    base = getattr(sys, "_base_executable", sys.executable)
    if sys.platform == "win32" and base != sys.executable:
        return base, {**os.environ, "__PYVENV_LAUNCHER__": sys.executable}
    return sys.executable, None


def _memory_kills() -> int:
    """How many processes the system has killed for lack of memory. Only Linux tells."""
    with suppress(OSError), open("/proc/vmstat") as counters:
        return sum(int(line.split()[1]) for line in counters if line.startswith("oom_kill "))
    return 0
