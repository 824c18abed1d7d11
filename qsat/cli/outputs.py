"""The flags that name a file to write: `--force`, and refusing what would lose data."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path

from qsat.output import RefusedError, refuse_loss
from qsat.output.descriptors import identity
from qsat.report.text import printable


def add_force(parser: argparse.ArgumentParser) -> None:
    meaning = "replace a file that is read-only, or is no earlier output of the same kind"
    parser.add_argument("-f", "--force", action="store_true", help=meaning)


def refuse_overwriting(
    args: argparse.Namespace,
    path: Path | None,
    kind: str,
    given: Iterable[str | Path | None] = (),
    is_earlier: Callable[[Path], bool] = lambda path: False,
) -> None:
    """See `refuse_loss`."""
    if path is None:
        return
    try:
        refuse_loss(path, kind, filter(None, given), args.force, is_earlier)
    except RefusedError as error:
        args.usage_error(printable(str(error)))
    if getattr(args, "json", False) and identity(path) == identity(1):
        args.usage_error(f"standard output cannot take both the {kind} and --json")
