"""`qsat solve`"""

import argparse
import logging
from contextlib import closing
from functools import cache

from qsat.cli import arguments, proving
from qsat.formula import read_dimacs
from qsat.kernel.options import Options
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
    proving.add_proof(parser)
    arguments.add_options(parser, "kernel options", Options)


def run(args: argparse.Namespace, console: Console) -> int:
    options = arguments.chosen_options(args, Options)
    if proving.is_wanted(args) and args.threads > 1:
        args.usage_error("--proof and --verify need --threads 1; `qsat submit` proves on many")
    proving.refuse_overwriting(args, "proof", [args.file])
    formula, failure = cache(lambda: read_dimacs(args.file, strict=args.strict)), None
    with closing(proving.opened(args)) as file:
        try:
            result = solve(
                formula,
                timeout=args.timeout,
                threads=args.threads,
                proof=Proof(file.write, not args.no_binary) if proving.is_wanted(args) else None,
                on_progress=lambda stats: console.show(_effort(stats)),
                **options,
            )
        except KeyboardInterrupt:
            result = Result(Status.UNKNOWN, reason="interrupted")
        if result.stats:
            log.info("%s", _effort(result.stats))
        if result.status is Status.UNSAT:
            failure = proving.finish(file, formula, args, console)
    console.clear()
    return print_answer(result, args.json, failure=failure)


def _effort(stats: dict[str, float]) -> str:
    return effort_line(stats["seconds"], stats.get("conflicts", 0))
