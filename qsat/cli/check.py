"""`qsat check`"""

import argparse
import json
import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from qsat.circuit.reading import circuit_or_text
from qsat.cli import arguments, checking, outputs
from qsat.errors import InputError
from qsat.formula import Formula
from qsat.formula.dimacs import parse_dimacs
from qsat.formula.source import as_text, byte_chunks, content_of, name_of, peek
from qsat.output import OutputFile
from qsat.output.descriptors import identity
from qsat.output.kinds import CORE_COMMENT
from qsat.output.packing import is_packed
from qsat.proof.check import InvalidWitnessError, is_binary
from qsat.proof.output import check_model, is_solver_output
from qsat.report.terminal.console import Console
from qsat.report.text import printable

log = logging.getLogger(__name__)

_HEAD_SIZE = 2**20


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_input(parser, what="DIMACS CNF")
    add = parser.add_argument
    add("witness", metavar="WITNESS", help="a solver's output with a model, or a DRAT proof")
    add("--core", type=Path, metavar="FILE", help="write the clauses that the proof needs")
    add("--lrat", type=Path, metavar="FILE", help="write a trimmed proof in LRAT")
    checking.add_direction(parser)
    outputs.add_force(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    if args.file == args.witness == "-":
        args.usage_error("only one of FILE and WITNESS can be standard input")
    if args.core or args.lrat:
        if args.direction == "forward":
            args.usage_error("--core and --lrat need a backward check")
        args.direction = "backward"
    read, inputs = cache(lambda: _read_clauses(args.file, args.strict)), [args.file, args.witness]
    outputs.refuse_overwriting(args, args.lrat, "LRAT proof", [*inputs, args.core])
    outputs.refuse_overwriting(args, args.core, "core", inputs, lambda old: _is_part(old, read()))
    formula = read()
    try:
        fields = {"verified": True, **_check(formula, args, console)}
    except InvalidWitnessError as error:
        fields = {"verified": False, "reason": str(error)}
    console.clear()
    if args.json:
        print(json.dumps(fields))
    elif fields["verified"]:
        is_after_core = args.core and identity(args.core) == identity(1)
        print("c s VERIFIED" if is_after_core else "s VERIFIED")  # So the core stays DIMACS.
    else:
        print(f"c {printable(fields['reason'])}\ns NOT VERIFIED")
    return 0 if fields["verified"] else 1


def _read_clauses(path: str, strict: bool) -> Formula:
    name = name_of(path)
    if isinstance(content := circuit_or_text(name, byte_chunks(path)), Iterator):
        return parse_dimacs(name, content, strict)
    raise InputError(name, "a witness needs clauses; for a circuit, use `qsat solve --verify`")


def _is_part(path: Path, formula: Formula) -> bool:
    """Whether it has only clauses of the formula, in order, as a core without its comment does."""
    header, clauses = f"p cnf {formula.variables} ".encode(), iter(formula)
    try:
        head, chunks = peek(byte_chunks(path))
        return head.startswith(header) and all(
            clause in clauses for clause in parse_dimacs(str(path), chunks, True)
        )
    except InputError:
        return False


def _check(formula: Formula, args: argparse.Namespace, console: Console) -> dict[str, Any]:
    name = name_of(args.witness)
    head, chunks = peek(byte_chunks(args.witness, is_limited=False), _HEAD_SIZE)
    if is_binary(head) or not is_solver_output(b"".join(as_text(iter([head])))):
        return _check_proof(formula, name, chunks, args, console)
    if args.core or args.lrat:
        args.usage_error(f"--core and --lrat need a proof, and {name} is a solver's output")
    check_model(formula, name, b"".join(as_text(content_of(name, chunks))))  # With the limit.
    return {"status": "sat"}


def _check_proof(
    formula: Formula, name: str, chunks: Iterator[bytes], args: argparse.Namespace, console: Console
) -> dict[str, Any]:
    with ExitStack() as stack:
        core, lrat = (
            path and stack.enter_context(closing(OutputFile(path, what)))
            for path, what in ((args.core, "core"), (args.lrat, "proof"))
        )
        size = _plain_size(args.witness)
        refutation = checking.refutation_of(
            formula, name, chunks, args.direction, console, size=size, tracing=bool(lrat)
        )
        log.info("the proof %s", checking.lemmas_checked(refutation))
        if core:
            core.keep(chain([CORE_COMMENT], refutation.core().dimacs()))
        if lrat:
            lrat.keep(refutation.lrat())
    return {"status": "unsat", "lemmas": refutation.lemmas, "rat_lemmas": refutation.rat_lemmas}


def _plain_size(name: str) -> int | None:
    """Unless it is a pipe, or packed."""
    with suppress(OSError):
        if name != "-" and (path := Path(name)).is_file() and not is_packed(path):
            return path.stat().st_size
    return None
