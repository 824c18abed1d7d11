"""MiniSat's way to answer: a word on standard output, and the model in a second file."""

import argparse
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from qsat.cli import outputs
from qsat.engines.result import Result, Status
from qsat.formula import Model
from qsat.output import OutputFile
from qsat.output.descriptors import is_stream
from qsat.report.terminal.answer import EXIT_CODES

_PRINTED = {
    Status.SAT: "SATISFIABLE",
    Status.UNSAT: "UNSATISFIABLE",
    Status.UNKNOWN: "INDETERMINATE",
}
_WRITTEN = {Status.SAT: b"SAT\n", Status.UNSAT: b"UNSAT\n", Status.UNKNOWN: b"INDET\n"}


def prepare(path: Path | None, args: argparse.Namespace) -> None:
    """Should this run be killed, an earlier result must not pass for its own."""
    if args.json:
        args.usage_error("--minisat and --json are two formats for the answer: choose one")
    outputs.refuse_overwriting(args, path, "result", [args.file, args.proof], _is_result)
    if path and not is_stream(path):
        _write(Result(Status.UNKNOWN), path)


def print_answer(result: Result, path: Path | None) -> int:
    """Return the exit code."""
    if path:
        _write(result, path)
    print(_PRINTED[result.status])
    return EXIT_CODES[result.status]


def _is_result(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(16).replace(b"\r", b"") in _WRITTEN.values()


def _write(result: Result, path: Path) -> None:
    with closing(OutputFile(path, "result", in_place=True)) as file:
        file.write(_WRITTEN[result.status])
        file.keep(() if result.assignment is None else _in_one_line(result.assignment))


def _in_one_line(model: Model) -> Iterator[bytes]:
    for lines in model.lines():
        yield b"0\n" if lines == b"v 0\n" else lines.replace(b"v ", b"").replace(b"\n", b" ")
