"""`qsat solve`"""

import argparse
import logging
from collections.abc import Callable
from contextlib import closing
from functools import cache

from qsat.cli import arguments, proving
from qsat.cli.executable import flags
from qsat.cli.local_proof import LocalProof
from qsat.engines.cdcl.solver import Proof
from qsat.engines.options import SolverOptions
from qsat.engines.result import Result, Status
from qsat.errors import ProofError
from qsat.report.terminal.answer import print_answer
from qsat.report.terminal.console import Console, effort_line
from qsat.report.terminal.solving import SolveLog
from qsat.solving.budget import UNLIMITED, Budget
from qsat.solving.local import check_options, solve
from qsat.solving.problem import Problem

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] FILE"
    arguments.add_input(parser)
    arguments.add_question(parser)
    proving.add_proof(parser)
    add_solving(parser)
    flags.add_usual(parser)


def add_solving(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--timeout", type=arguments.positive, metavar="SECONDS", help="give up after this long")
    add(
        "--threads",
        type=arguments.within(1, 4096),
        default=1,
        metavar="N",
        help="race N solvers that share clauses",
    )
    arguments.add_solver_options(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    flags.apply(args)
    proving.refuse_overwriting(args, "proof", [args.file])
    budget = flags.budget(args)
    result, failure = answer(lambda: proving.read(args.file, args), args, console, budget)
    flags.log_statistics(result, args)
    return print_answer(flags.as_asked(result, args), args.json, failure=failure)


def solve_and_print(
    read: Callable[[], Problem],
    args: argparse.Namespace,
    console: Console,
    worded: Callable[[Result], Result] = lambda result: result,
) -> int:
    result, failure = answer(read, args, console)
    return print_answer(worded(result), args.json, failure=failure)


def answer(
    read: Callable[[], Problem],
    args: argparse.Namespace,
    console: Console,
    budget: Budget = UNLIMITED,
    on_waiting: Callable[[dict[str, float]], None] = lambda stats: None,
) -> tuple[Result, ProofError | None]:
    """With it comes the failure of its proof, if any. A signal makes it UNKNOWN."""
    lines = SolveLog(console)

    def show(stats: dict[str, float]) -> None:
        on_waiting(stats)
        lines.note(stats, local.growth())

    options, problem, failure = arguments.solver_options(args), cache(read), None
    with arguments.as_usage_errors(args):
        check_options(SolverOptions(**options), args.threads, proving.is_wanted(args))
    with closing(proving.opened(args, rereading=args.verify)) as file:
        local = LocalProof(file, args)
        proof = Proof(local.write, proving.is_binary(args, file))
        try:
            result = solve(
                problem,
                timeout=args.timeout,
                threads=args.threads,
                proof=proof if proving.is_wanted(args) else None,
                budget=budget,
                on_progress=show,
                **options,
            )
            if result.stats:
                log.info("%s", _effort(result.stats))
            if result.status is Status.UNSAT:
                failure = proving.finish(
                    file, lambda: problem().formula, args, console, size=local.size
                )
        except KeyboardInterrupt as interruption:
            result = Result(Status.UNKNOWN, reason=str(interruption))
    console.clear()
    return result, failure


def _effort(stats: dict[str, float]) -> str:
    return effort_line(stats["seconds"], stats.get("conflicts", 0))
