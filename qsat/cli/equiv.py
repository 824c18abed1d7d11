"""`qsat equiv`"""

import argparse
from dataclasses import replace

from qsat.circuit.questions import can_differ
from qsat.cli import arguments, solve
from qsat.engines.cdcl import miter
from qsat.engines.result import Result, Status
from qsat.report.terminal.console import Console
from qsat.solving.problem import Problem, read_circuit


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] A B"
    parser.epilog = "Exit 20 if they are equal, and 10 with inputs on which they differ."
    parser.add_argument("circuits", metavar="A B", nargs=2, help="circuits in .bench or AIGER")
    parser.add_argument(
        "--by-position", action="store_true", help="match the ports by their order, not by name"
    )
    arguments.add_unroll(parser)
    arguments.add_quiet(parser)
    arguments.add_json(parser)
    parser.add_argument("--verify", action="store_true", help="check a proof before saying equal")
    parser.set_defaults(proof=None, no_binary=False)
    solve.add_solving(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    def read() -> Problem:
        one, other = map(read_circuit, args.circuits)
        return Problem.asking(can_differ(one, other, args.by_position, args.unroll))

    def worded(result: Result) -> Result:
        bound = f" for {args.unroll} cycles" if args.unroll else ""
        equal = result.status is Status.UNSAT
        return replace(result, reason=f"the circuits are equal{bound}") if equal else result

    if arguments.solver_options(args).get("engine", "cdcl") == "cdcl":
        miter.prepare()  # Now, since the timeout does not cover a compile.
    return solve.solve_and_print(read, args, console, worded)
