"""`--proof` and `--verify`, for the commands that have them."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from qsat.cli import checking, outputs
from qsat.errors import InputError, OutputError, ProofError
from qsat.formula import Formula
from qsat.formula.source import name_of
from qsat.output import OutputFile
from qsat.report.terminal.console import Console
from qsat.report.text import count
from qsat.solving.problem import Problem, read_problem


def add_proof(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--proof", type=Path, metavar="FILE", help="if the answer is UNSAT, write a DRAT proof")
    add("--no-binary", action="store_true", help="write the proof as text")
    add("--verify", action="store_true", help="check the proof before printing UNSAT")
    checking.add_direction(parser)
    outputs.add_force(parser)


def is_wanted(args: argparse.Namespace) -> bool:
    return bool(args.proof or args.verify)


def refuse_overwriting(args: argparse.Namespace, flag: str, inputs: Iterable[str | Path]) -> None:
    """For a flag that is named after its kind of output."""
    outputs.refuse_overwriting(args, getattr(args, flag), flag, inputs)


def is_binary(args: argparse.Namespace, file: OutputFile) -> bool:
    """Beside the answer or the log, only text can be told apart from them."""
    return not (args.no_binary or file.is_shared)


def read(path: str, args: argparse.Namespace) -> Problem:
    problem = read_problem(path, args.strict, args.output, args.unroll)
    if problem.question and args.proof:
        cause = "--proof needs clauses for a checker to read; for a circuit, use --verify"
        raise InputError(name_of(path), cause)
    return problem


def opened(args: argparse.Namespace, rereading: bool = False) -> OutputFile:
    return OutputFile(args.proof, "proof", rereading, getattr(args, "in_place", False))


def finish(
    file: OutputFile,
    formula: Callable[[], Formula],
    args: argparse.Namespace,
    console: Console,
    lines: Iterator[bytes] | None = None,
    size: int | None = None,
) -> ProofError | None:
    """After UNSAT. Return a failure, to be shown after the answer; with `--verify`, raise it.

    The proof is in the file already, with that `size`. Or its `lines` are checked as they come.
    """
    try:
        if args.verify:
            chunks = file.chunks() if lines is None else _written(file, lines)
            checking.verify(formula(), chunks, args, console, size)
        file.keep(_shown(lines or (), console))
    except (ProofError, InputError, OutputError) as error:
        if args.verify:
            raise ProofError(f"the answer is UNSAT, but is not verified: {error}") from None
        return ProofError(str(error))
    return None


def _written(file: OutputFile, lines: Iterable[bytes]) -> Iterator[bytes]:
    for chunk in lines:
        file.write(chunk)
        yield chunk


def _shown(lines: Iterable[bytes], console: Console) -> Iterator[bytes]:
    size = 0
    for chunk in lines:
        size += len(chunk)
        console.show(f"writing the proof: {count(size)}B")
        yield chunk
