"""Picks the command, and turns what it raises into a message and an exit code.

It imports little at its top, since a Ctrl-C gives a traceback until `main` has begun.
"""

import gc
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, NoReturn, TextIO

from qsat import __version__
from qsat.cli.failures import explanation
from qsat.cli.signals import HungUp, Signals
from qsat.report.text import printable

if TYPE_CHECKING:
    import argparse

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
    "doctor": "check this machine and its way to the cluster",
}


def build_parser(command: str | None) -> "argparse.ArgumentParser":
    """Only `command` is imported and gets its arguments, so that each starts quickly."""
    import argparse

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
    signals = Signals()
    try:
        try:
            return _run_command(arguments, signals)
        finally:
            signals.hold()
    except BrokenPipeError:
        return 1
    except (KeyboardInterrupt, HungUp):
        pass
    except Exception as error:
        if message := explanation(error):
            _say(f"error: {message}")
            return 1
        if not signals.received:  # Otherwise a library has wrapped the signal's exception.
            raise
    if not _is_stalled(sys.stderr):
        _say(signals.reason)
    return signals.exit_code


def _run_command(arguments: list[str], signals: Signals) -> int:
    from qsat.report.terminal import streams
    from qsat.report.terminal.console import Console

    streams.protect_errors()
    streams.protect_output()
    try:
        args = build_parser(arguments[0] if arguments else None).parse_args(arguments)
    except SystemExit:
        sys.stdout.flush()
        raise
    console = Console.installed(getattr(args, "quiet", False))
    try:
        signals.release()
        code: int = args.run(args, console)
    except BaseException:
        console.clear()
        raise
    sys.stdout.flush()
    return code


def _say(message: str) -> None:
    print(f"qsat: {printable(message)}", file=sys.stderr, flush=True)


def _is_stalled(stream: TextIO) -> bool:
    """A reader that has stopped reading must not hold up the end that a signal asks for."""
    import select

    return sys.platform != "win32" and not select.select([], [stream], [], 1)[1]


def run() -> NoReturn:
    """Exit without tidying up: freeing a large solver takes seconds, and threads may be busy."""
    gc.set_threshold(100_000)  # Collecting during the imports only slows the start.
    code = main(sys.argv[1:])
    if code == 1:  # Success has flushed already, and a signal waits for no reader.
        with suppress(OSError):
            sys.stdout.flush()
    os._exit(code)
