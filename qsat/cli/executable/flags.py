"""The usual flags of Kissat and CaDiCaL. `qsat solve` takes them too."""

import argparse
import logging
import re
from dataclasses import replace

from qsat import __version__
from qsat.cli import arguments
from qsat.engines.result import Result
from qsat.solving.budget import Budget

log = logging.getLogger(__name__)

_MODES = ("focused", "stable", "decide")
_CONFIGURATIONS = {
    "default": ("change nothing", {}),
    "sat": ("for satisfiable formulas: stable mode only", {"focused": False}),
    "unsat": ("for unsatisfiable formulas: focused mode only", {"stable": False}),
    "plain": (
        "search without simplifying or looking for structure",
        dict.fromkeys(["simplify", "symmetry", "parity", "counting"], False),
    ),
}


def add_usual(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the flags of Kissat and CaDiCaL").add_argument
    add("--version", action="version", version=f"qsat {__version__}")
    add("-n", "--no-witness", action="store_true", help="print no model")
    add("-v", "--verbose", action="store_true", help="more progress, and statistics at the end")
    add("-s", "--statistics", action="store_true", help="statistics at the end")
    add("-t", "--time", dest="timeout", type=seconds, metavar="N", help="--timeout; 0 is none")
    for name in ("conflicts", "decisions"):
        add(f"-{name[0]}", f"--{name}", type=limit, metavar="N", help=f"give up after N {name}")
    for name, (meaning, _) in _CONFIGURATIONS.items():
        add(f"--{name}", dest="configuration", action="store_const", const=name, help=meaning)
    add("--relaxed", dest="strict", action="store_false", help="the opposite of --strict")
    add("--binary", dest="no_binary", action="store_false", help="the opposite of --no-binary")
    add("--ignored", action="append", default=[], help=argparse.SUPPRESS)


def seconds(text: str) -> float | None:
    return None if text == "0" else arguments.positive(text)


def limit(text: str) -> int:
    if not (parts := re.fullmatch(r"(\d{1,18})(?:e(\d))?", text, re.ASCII)):
        raise argparse.ArgumentTypeError("expected a whole number, such as 5000 or 1e6")
    return int(parts[1] + "0" * int(parts[2] or 0))


def apply(args: argparse.Namespace) -> None:
    """Set the options that a configuration stands for. Those that are given by name win."""
    for word in args.ignored:
        log.warning("%s tunes another solver, and has no effect", word)
    if not args.configuration or getattr(args, "engine", "cdcl") != "cdcl":
        return
    has_mode = any(name in args for name in _MODES)
    for name, value in _CONFIGURATIONS[args.configuration][1].items():
        if name not in args and not (has_mode and name in _MODES):
            setattr(args, name, value)


def budget(args: argparse.Namespace) -> Budget:
    limits = {"conflicts": args.conflicts, "decisions": args.decisions}
    given = {name: most for name, most in limits.items() if most is not None}
    if given and (engine := getattr(args, "engine", "cdcl")) != "cdcl":
        args.usage_error(f"--engine {engine} cannot honour --{next(iter(given))}")
    return Budget(given)


def log_statistics(result: Result, args: argparse.Namespace) -> None:
    if args.statistics or args.verbose:
        for name, value in result.stats.items():
            log.info("%-24s %15s", f"{name}:", round(value, 2))


def as_asked(result: Result, args: argparse.Namespace) -> Result:
    return replace(result, assignment=None, inputs=None) if args.no_witness else result
