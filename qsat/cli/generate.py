"""`qsat generate`"""

import argparse
import sys
from contextlib import closing
from itertools import chain
from pathlib import Path

from qsat.cli import arguments
from qsat.engines.options import flag_of
from qsat.experiment.families import FAMILIES
from qsat.output import STANDARD_OUTPUT, OutputFile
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
        arguments.add_options(own, "its parameters", family)
        own.set_defaults(family=name, usage_error=own.error)


def run(args: argparse.Namespace, console: Console) -> int:
    kind = FAMILIES[args.family]
    family = kind(**arguments.chosen_options(args, kind))
    with arguments.as_usage_errors(args):
        formula = family.formula()
    flags = " ".join(f"{flag_of(name)} {value}" for name, value in family if value is not None)
    chunks = chain([f"c qsat generate {args.family} {flags}\n".encode()], formula.dimacs())
    if args.output in (None, STANDARD_OUTPUT):
        sys.stdout.buffer.writelines(chunks)  # A reader that leaves early is no error here.
    else:
        with closing(OutputFile(args.output, "formula")) as file:
            file.keep(chunks)
    return 0
