"""`qsat generate`"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from qsat.cli import arguments, outputs
from qsat.engines.options import flag_of
from qsat.experiment.families import FAMILIES
from qsat.output import STANDARD_OUTPUT, OutputFile
from qsat.output.kinds import GENERATED_COMMENT
from qsat.report.terminal.console import Console

_OTHER_NAMES = {"colouring": ["coloring"], "random": ["ksat"], "pigeonhole": ["php"]}


def configure(parser: argparse.ArgumentParser) -> None:
    families = parser.add_subparsers(metavar="FAMILY", required=True)
    for name, family in FAMILIES.items():
        about = family.__doc__ or ""
        own = families.add_parser(
            name, aliases=_OTHER_NAMES.get(name, []), help=about.splitlines()[0], description=about
        )
        own.add_argument("-o", "--output", type=Path, metavar="FILE", help="(default: print it)")
        outputs.add_force(own)
        arguments.add_options(own, "its parameters", family)
        own.set_defaults(family=name, usage_error=own.error)


def run(args: argparse.Namespace, console: Console) -> int:
    kind = FAMILIES[args.family]
    family = kind(**arguments.chosen_options(args, kind))

    def chunks() -> Iterator[bytes]:
        with arguments.as_usage_errors(args):
            formula = family.formula()
        flags = " ".join(f"{flag_of(name)} {value}" for name, value in family if value is not None)
        yield GENERATED_COMMENT + f"{args.family} {flags}\n".encode()
        yield from formula.dimacs()

    if args.output in (None, STANDARD_OUTPUT):
        sys.stdout.buffer.writelines(chunks())  # A reader that leaves early is no error here.
        return 0
    outputs.refuse_overwriting(args, args.output, "generated formula")
    with closing(OutputFile(args.output, "formula")) as file:
        file.keep(chunks())
    return 0
