"""Picks the command, and turns what it raises into a message and an exit code."""

import _thread
import argparse
import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from qsat import __version__
from qsat.errors import QsatError
from qsat.report.terminal.console import Console
from qsat.report.text import printable

COMMANDS = {
    "submit": "solve formulas on the cluster, or on a private one if none is configured",
    "solve": "solve a formula in this process, as kissat or cadical would",
    "serve": "run the lab's server, and Flower",
    "worker": "lend this machine to the cluster",
    "status": "list the jobs, or show one",
    "workers": "list the machines",
    "result": "print a job's answer",
    "cancel": "stop a job",
    "resume": "let a job go on that timed out, failed or was cancelled",
    "delete": "remove jobs and their answers, and free their space",
    "check": "verify a model or a DRAT proof",
    "report": "write a job's plots, options and versions as one HTML page",
    "equiv": "find out whether two circuits are equal",
    "generate": "write a formula of one of five families",
    "compare": "run configurations on instances, and tabulate and plot the results",
    "flower": "run the Flower dashboard",
}


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """Only `command` is imported and gets its arguments, so that each starts quickly."""
    parser = argparse.ArgumentParser(prog="qsat", description="A SAT solver for a lab's machines.")
    parser.add_argument("--version", action="version", version=f"qsat {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        own = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        if name == command:
            module = import_module(f"qsat.cli.{name}")
            module.configure(own)
            own.set_defaults(run=module.run, usage_error=own.error)
    return parser


def main(arguments: list[str]) -> int:
    args = build_parser(arguments[0] if arguments else None).parse_args(arguments)
    console = Console.installed(getattr(args, "quiet", False))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
        signal.signal(signal.SIGHUP, _hang_up)
    sys.unraisablehook = _repeat_swallowed_signal
    try:
        code: int = args.run(args, console)
        sys.stdout.flush()
        return code
    except (QsatError, MemoryError, OSError) as error:
        console.clear()
        if not isinstance(error, BrokenPipeError):
            message = "out of memory" if isinstance(error, MemoryError) else str(error)
            print(f"qsat: error: {printable(message)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        console.clear()
        return 128 + signal.SIGINT
    except _HungUp:
        return 128 + signal.SIGHUP


class _HungUp(BaseException):
    """The terminal has closed. Unlike Ctrl-C that cancels no job, but drafts are tidied away."""


def _hang_up(*_: object) -> NoReturn:
    raise _HungUp


def _repeat_swallowed_signal(ignored: "sys.UnraisableHookArgs") -> None:
    """Python drops whatever is raised in a finalizer, even Ctrl-C. SIGTERM is never ignored."""
    if ignored.exc_type in (KeyboardInterrupt, _HungUp):
        number = signal.SIGHUP if ignored.exc_type is _HungUp else signal.SIGTERM
        threading.Timer(0.05, _thread.interrupt_main, [number]).start()
    else:
        sys.__unraisablehook__(ignored)


def run() -> NoReturn:
    """Exit without tidying up: freeing a large solver takes seconds, and threads may be busy."""
    gc.set_threshold(100_000)  # Collecting during the imports only slows the start.
    code = main(sys.argv[1:])
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(code)
