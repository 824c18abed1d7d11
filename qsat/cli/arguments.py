"""Arguments that several commands have, and flags made from the option models."""

import argparse
import math
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

from qsat.engines.options import SolverOptions, flag_of
from qsat.kernel.options import Options

if TYPE_CHECKING:
    from pydantic import BaseModel


def add_url(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--url", help="the cluster (default: QSAT_URL, else the config file)")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_job(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="a job's id")
    add_url(parser)
    add_json(parser)


def add_detach(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--detach", action="store_true", help="print the job's id, and do not wait")


def add_quiet(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="print no progress")


def add_input(
    parser: argparse.ArgumentParser,
    many: bool = False,
    what: str = "DIMACS CNF, iCNF, .bench or AIGER",
    optional: bool = False,
) -> None:
    what += ", packed or not; - is standard input"
    if many:
        parser.add_argument("files", metavar="FILE", nargs="+", help=f"{what}; or a folder")
    else:
        parser.add_argument("file", metavar="FILE", nargs="?" if optional else None, help=what)
    parser.add_argument("--strict", action="store_true", help="treat warnings about FILE as errors")
    add_quiet(parser)
    add_json(parser)


def add_question(parser: argparse.ArgumentParser) -> None:
    which = "of a circuit (default: any bad state, or else any output)"
    parser.add_argument("--output", metavar="NAME", help=which)
    add_unroll(parser)


def add_unroll(parser: argparse.ArgumentParser) -> None:
    cycles = "the clock cycles to run a sequential circuit for"
    parser.add_argument("--unroll", type=within(1, 10**6), metavar="K", help=cycles)


def add_slots(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument(
        "--slots", type=within(1, 4096), metavar="N", help=f"{what} (default: all usable cores)"
    )


def add_port(parser: argparse.ArgumentParser, flag: str, default: int, what: str) -> None:
    shown = f"{what} (default: {default})"
    parser.add_argument(flag, type=within(1, 65535), default=default, metavar="N", help=shown)


def add_wait(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wait", action="store_true", help="wait for the cluster, should it not be there yet"
    )


def cores() -> int:
    from qsat.cluster.machine.limits import usable_cores

    return usable_cores().amount


def within(least: int, most: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least} to {most}")
        return int(text)

    return integer


def size(text: str) -> int:
    """In bytes."""
    parts = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([MGT])(?:I?B)?", text.upper(), re.ASCII)
    if not parts or not (amount := int(float(parts[1]) * 1024 ** "  MGT".index(parts[2]))):
        raise argparse.ArgumentTypeError("expected a size such as 500M or 4G")
    return amount


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError("must be greater than 0")
    return float(text)


def add_options(
    parser: argparse.ArgumentParser,
    title: str,
    model: "type[BaseModel]",
    skip: Collection[str] = (),
) -> None:
    """A flag for each field of `model`. Only those that are given appear in the result."""
    group = parser.add_argument_group(title)
    for name, field in model.model_fields.items():
        if name in skip:
            continue
        how: dict[str, Any] = {"default": argparse.SUPPRESS, "help": field.description}
        if field.annotation is bool:
            how["action"] = argparse.BooleanOptionalAction
        elif get_origin(field.annotation) is Literal:
            how["choices"] = get_args(field.annotation)
        else:
            how["metavar"] = (
                "X" if float in (field.annotation, *get_args(field.annotation)) else "N"
            )
        if field.default is not None:
            shown = ("off", "on")[field.default] if field.annotation is bool else field.default
            how["help"] += f" (default: {shown})"
        group.add_argument(flag_of(name), **how)


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "engine options", SolverOptions, skip=Options.model_fields)
    add_options(parser, "kernel options, for the engine cdcl", Options)


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    options = chosen_options(args, SolverOptions)
    with as_usage_errors(args):
        SolverOptions(**options).refuse_others(options)
    return options


@contextmanager
def as_usage_errors(args: argparse.Namespace) -> Iterator[None]:
    from pydantic import ValidationError

    try:
        yield
    except ValidationError as error:
        problem = error.errors()[0]
        message = problem["msg"].removeprefix("Value error, ")
        flags = (f"argument {flag_of(str(name))}: " for name in problem["loc"][:1])
        args.usage_error(f"{''.join(flags)}{message[0].lower()}{message[1:]}")
    except ValueError as error:
        args.usage_error(str(error))


def chosen_options(args: argparse.Namespace, model: "type[BaseModel]") -> dict[str, Any]:
    """The fields of `model` that were given, validated. A bad one is a usage error."""
    given = {name: getattr(args, name) for name in model.model_fields if name in args}
    with as_usage_errors(args):
        return model(**given).model_dump(exclude_unset=True)
