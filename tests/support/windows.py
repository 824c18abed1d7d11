"""Run by a Windows Python: does to a worker what Windows and its user would.

It evaluates each line of standard input, and answers with a line of JSON.
"""

import ctypes
import json
import subprocess
import sys
from contextlib import suppress
from ctypes import wintypes

import psutil

_ALL_ACCESS, _CLOSE_EVENT, _GRACE_MILLISECONDS, _CLOSED = 0x1FFFFF, 2, 5000, 0xC000013A
kernel = ctypes.WinDLL("kernelbase")
kernel.OpenProcess.restype = kernel.CreateRemoteThread.restype = wintypes.HANDLE
started = []


def start(log, *arguments):
    with open(log, "w") as errors:
        streams = {"stdin": subprocess.PIPE, "stdout": errors, "stderr": errors}
        started.append(psutil.Popen([sys.executable, *arguments], **streams))


def supervisor():
    return started[-1]


def child():
    (only,) = (p for p in supervisor().children() if "qsat.cli.worker_process" in p.cmdline())
    return only


def _handle(process):
    return wintypes.HANDLE(kernel.OpenProcess(_ALL_ACCESS, False, process.pid))


def terminate(process, code):
    kernel.TerminateProcess(_handle(process), wintypes.UINT(code))


def console_event(event):
    """A console starts a thread at CtrlRoutine in each process, and on closing then ends it."""
    for process in (child(), supervisor()):
        arguments = None, 0, kernel.CtrlRoutine, ctypes.c_void_p(event), 0, None
        thread = wintypes.HANDLE(kernel.CreateRemoteThread(_handle(process), *arguments))
        kernel.WaitForSingleObject(thread, _GRACE_MILLISECONDS)
        if event == _CLOSE_EVENT:
            terminate(process, _CLOSED)


if __name__ == "__main__":
    try:
        for line in sys.stdin:
            print(json.dumps(eval(line)), flush=True)
    finally:
        for process in started:
            with suppress(psutil.Error):
                process.kill()
