"""Picks the command, and turns what it raises into a message and an exit code.

It imports little at its top, since a Ctrl-C gives a traceback until `main` has begun.
"""

import gc
import os
import stat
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
    "solve": "solve a formula in this process, with no cluster",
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

    parser = argparse.ArgumentParser(
        prog="qsat",
        usage="%(prog)s COMMAND ...\n       %(prog)s [options] [FILE [PROOF]]",
        description="A SAT solver for a lab's machines.",
        epilog="With no command it stands in for kissat or cadical, and solves FILE or standard "
        "input with the cluster's help. `qsat FILE --help` lists the options of that form.",
    )
    parser.add_argument("--version", action="version", version=f"qsat {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True, prog="qsat")
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        own = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        if name == command:
            module = import_module(f"qsat.cli.{name}")
            module.configure(own)
            own.set_defaults(run=module.run, usage_error=own.error)
    return parser


def parse(words: list[str]) -> "argparse.Namespace":
    if not _has_command(words):
        from qsat.cli.executable import command

        return command.parse(words, _has_input())
    parser = build_parser(first := words[0] if words else None)
    if first == "solve":
        from qsat.cli.executable.spelling import translated

        words = translated(words, parser.error)
    elif first and first not in COMMANDS and not first.startswith("-"):
        from difflib import get_close_matches

        guess = "".join(f"; did you mean {name}?" for name in get_close_matches(first, COMMANDS, 1))
        hint = guess or f"; the commands are {', '.join(COMMANDS)}"
        parser.error(f"there is no command or file {printable(first)}{hint}")
    return parser.parse_args(words)


def _has_command(words: list[str]) -> bool:
    """Or lacks one by mistake. A bare word that names no file is taken for a mistyped command."""
    if not words:
        return not _has_input()
    if (first := words[0]).startswith("-"):
        is_long = len(first) > 2 and ("--help".startswith(first) or "--version".startswith(first))
        return is_long or first == "-h"
    return first in COMMANDS or (first.isalpha() and not os.path.lexists(first))


def _has_input() -> bool:
    """A terminal and the null device hold no formula."""
    return not stat.S_ISCHR(os.fstat(0).st_mode)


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
        args = parse(arguments)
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


def run_as_minisat() -> NoReturn:
    """For a program that takes only the name of a solver, and calls it as MiniSat."""
    sys.argv.insert(1, "--minisat")
    run()
