"""Refuses an output that would cost the user a file."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from qsat.errors import OutputError
from qsat.output.descriptors import (
    STANDARD_OUTPUT,
    descriptor_named,
    identity,
    is_stream,
    is_windows_device,
)
from qsat.output.kinds import kind_of

_STREAMS = {1: "standard output", 2: "standard error"}
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


class RefusedError(OutputError):
    """Writing there would lose something."""


def refuse_loss(
    path: Path,
    kind: str,
    given: Iterable[str | Path] = (),
    force: bool = False,
    is_earlier: Callable[[Path], bool] = lambda path: False,
) -> None:
    """Only an empty file, or an earlier output of this `kind`, is replaced without `force`.

    `is_earlier` may know one that bears no mark. Not even `force` replaces the file behind a
    standard stream, or one of those `given`: the command's inputs as text, and its other outputs.
    """
    with explaining(path, kind):
        _refuse_clash(path, kind, given)
        if (number := descriptor_named(path)) is not None:
            os.fstat(number)  # If it is not open now, it would later be a file of qsat's own.
            return
        if force:
            return
        if is_windows_device(path) and path.suffix and not path.drive.startswith("\\"):
            raise RefusedError(f"Windows takes {path} for a device; choose another name")
        if reason := _worth_keeping(path, kind, is_earlier):
            raise RefusedError(f"{path} {reason}; --force replaces it")


def _refuse_clash(path: Path, kind: str, given: Iterable[str | Path]) -> None:
    own = identity(path)
    for other in given:
        if own == identity(0 if other == "-" else Path(other)) and not _is_two_way(path):
            name = "standard input" if other == "-" else name_of(Path(other))
            raise RefusedError(f"the {kind} would overwrite {name}, which is also given")
    for number, stream in _STREAMS.items():
        if own == identity(number) and not is_stream(path):
            raise RefusedError(f"{path} cannot take both the {kind} and {stream}")


def _is_two_way(path: Path) -> bool:
    """What is written to a terminal or a socket does not replace what is read from it."""
    if not is_stream(path):
        return False
    mode = os.stat(descriptor_named(path) or path).st_mode
    return stat.S_ISCHR(mode) or stat.S_ISSOCK(mode)


def _worth_keeping(path: Path, kind: str, is_earlier: Callable[[Path], bool]) -> str | None:
    if is_stream(path):
        return "is a disk" if path.is_block_device() else None
    if not path.exists():
        return None
    status = path.stat()
    if not (status.st_mode & _WRITE_BITS and os.access(path, os.W_OK)):
        return "is read-only"
    if not status.st_size or (found := kind_of(path)) == kind or is_earlier(path):
        return None
    if not found:
        return f"exists, and is not an earlier {kind}"
    return f"holds {'an' if found.startswith('LRAT') else 'a'} {found}, not an earlier {kind}"


def name_of(path: Path) -> str:
    return _STREAMS[1] if path == STANDARD_OUTPUT else str(path)


@contextmanager
def explaining(path: Path | None, what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        name = name_of(path) if path else "a temporary file"
        raise OutputError(f"{name}: cannot write the {what}: {error.strerror or error}") from None
