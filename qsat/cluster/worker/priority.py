"""Lets a machine's owner have the processor first."""

import os
from contextlib import suppress
from pathlib import Path

import psutil


def lower_priority(niceness: int) -> None:
    """Threads and processes that start later inherit it. It is never raised."""
    own = psutil.Process()
    if not psutil.WINDOWS:
        own.nice(max(niceness, own.nice()))
        _lower_session_priority(niceness)
    elif niceness:
        own.nice(getattr(psutil, f"{'IDLE' if niceness > 10 else 'BELOW_NORMAL'}_PRIORITY_CLASS"))


def _lower_session_priority(niceness: int) -> None:
    """Linux may share the processor by session first, where a process's priority does nothing."""
    if niceness and psutil.LINUX and os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(niceness))
