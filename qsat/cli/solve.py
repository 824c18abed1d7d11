"""`qsat solve`"""

import argparse
import logging
from contextlib import ExitStack, closing
from pathlib import Path

from qsat.cli import arguments
from qsat.kernel.options import Options
from qsat.proof.file import ProofFile
from qsat.report.answer import print_answer
from qsat.report.progress import Console, effort_line
from qsat.search.local import solve
from qsat.search.result import Result, Status
from qsat.search.solver import Proof

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] FILE"
    arguments.add_input(parser)
    add = parser.add_argument
    add("--timeout", type=arguments.positive, metavar="SECONDS", help="give up after this long")
    add(
        "--threads",
        type=arguments.within(1, 4096),
        default=1,
        metavar="N",
        help="race N solvers that share clauses",
    )
    add("--proof", type=Path, metavar="FILE", help="if the answer is UNSAT, write a DRAT proof")
    add("--no-binary", action="store_true", help="write the proof as text")
    arguments.add_options(parser, "kernel options", Options)


def run(args: argparse.Namespace, console: Console) -> int:
    options = arguments.chosen_options(args, Options)
    if args.proof and args.threads > 1:
        args.usage_error("--proof needs --threads 1")
    if args.proof and args.proof.resolve() == Path(args.file).resolve():
        args.usage_error("--proof would overwrite the formula")
    with ExitStack() as stack:
        file = stack.enter_context(closing(ProofFile(args.proof))) if args.proof else None
        try:
            result = solve(
                args.file,
                timeout=args.timeout,
                threads=args.threads,
                strict=args.strict,
                proof=Proof(file.write, binary=not args.no_binary) if file else None,
                on_progress=lambda stats: console.show(_effort(stats)),
                **options,
            )
        except KeyboardInterrupt:
            result = Result(Status.UNKNOWN, reason="interrupted")
        console.clear()
        if file and result.status is Status.UNSAT:
            file.keep()
    if result.stats:
        log.info("%s", _effort(result.stats))
    return print_answer(result, args.json)


def _effort(stats: dict[str, float]) -> str:
    return effort_line(stats["seconds"], stats.get("conflicts", 0))
