"""The command line that names no command."""

import argparse
import os
import shlex
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from qsat.cli import arguments, proving
from qsat.cli.executable import flags, minisat, race, spelling
from qsat.cli.main import COMMANDS
from qsat.cli.solve import add_solving
from qsat.engines.result import Status
from qsat.errors import QsatError, StrictnessError
from qsat.formula.source import STANDARD_INPUT
from qsat.output.descriptors import is_stream
from qsat.report.terminal.answer import print_answer
from qsat.report.terminal.console import Console
from qsat.report.text import printable

FLAGS_VARIABLE = "QSAT_FLAGS"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line and exit code 1, as from Kissat and CaDiCaL."""
        self.exit(1, f"qsat: error: {printable(message)}\n")


def parse(words: list[str], has_input: bool) -> argparse.Namespace:
    """`has_input` tells whether standard input may hold a formula."""
    parser = _build_parser()
    try:
        preset = shlex.split(os.environ.get(FLAGS_VARIABLE, ""))
    except ValueError as error:
        parser.error(f"{FLAGS_VARIABLE}: {str(error).lower()}")
    words = spelling.translated([*preset, *words], parser.error)
    # Only the second kind of parsing allows flags between the files, and only the first `--`.
    args = parser.parse_args(words) if "--" in words else parser.parse_intermixed_args(words)
    if args.file is None and not has_input:
        parser.error("give a FILE, or a formula on standard input; see `qsat --help`")
    if args.file in COMMANDS and not os.path.lexists(args.file):
        parser.error(f"a command comes before its options: `qsat {args.file} ...`")
    args.file = STANDARD_INPUT if args.file is None else args.file
    if args.second and not args.minisat:
        if args.proof:
            parser.error(f"--proof and {args.second} both name the proof")
        args.proof = args.second
    if args.strict is None:
        args.strict = not (args.force or args.minisat)
    return args


def _build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="qsat",
        usage="%(prog)s [options] [FILE [PROOF]]\n       %(prog)s --minisat [options] [IN [OUT]]",
        description="Solve a formula as kissat or cadical would, with the cluster's help.",
        epilog=f"The options in {FLAGS_VARIABLE} are read first. `qsat --help` lists the commands.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    arguments.add_input(parser, optional=True)
    add("second", nargs="?", type=Path, metavar="PROOF", help="as --proof")
    add("--minisat", action="store_true", help="answer as MiniSat does, in the second file")
    arguments.add_url(parser)
    arguments.add_slots(parser, "slots of the private cluster")
    arguments.add_question(parser)
    proving.add_proof(parser)
    add_solving(parser)
    flags.add_usual(parser)
    # A caller may hold its temporary file open, and would not see one that replaces it.
    parser.set_defaults(run=run, usage_error=parser.error, in_place=True, strict=None, threads=None)
    return parser


def run(args: argparse.Namespace, console: Console) -> int:
    flags.apply(args)
    proving.refuse_overwriting(args, "proof", [args.file])
    if args.minisat:
        minisat.prepare(args.second, args)
    try:
        result, failure = race.answer(args, console)
    except StrictnessError as error:
        raise QsatError(f"{error}; --relaxed reads it all the same") from None
    flags.log_statistics(result, args)
    if args.proof and result.status is not Status.UNSAT:
        _leave_a_file(args.proof)
    if args.quiet and not args.json:  # Some callers take the first line for the answer.
        result = replace(result, structure=[], reason="", effects=[])
    if not args.minisat:
        return print_answer(flags.as_asked(result, args), args.json, failure=failure)
    code = minisat.print_answer(result, args.second)
    if failure:
        sys.stdout.flush()
        raise failure
    return code


def _leave_a_file(proof: Path) -> None:
    """Callers open or delete the proof whatever the answer is. An earlier one stays."""
    with suppress(OSError):
        if not is_stream(proof):
            proof.touch(exist_ok=False)
