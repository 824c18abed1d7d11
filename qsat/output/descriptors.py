"""Outputs that are no plain files: devices, pipes, and descriptors that the caller has opened."""

import io
import math
import os
import re
import stat
import time
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

STANDARD_OUTPUT = Path("-")
_POLL_SECONDS = 0.002
_MOST_LINKS = 40


def descriptor_named(path: Path) -> int | None:
    """That of `-`, /dev/stdout, /dev/fd/3 and the like. To open those anew would truncate."""
    if path == STANDARD_OUTPUT:
        return 1
    with suppress(OSError):
        for _ in range(_MOST_LINKS):
            name = f"{os.path.realpath(path.parent)}/{path.name}"
            if found := re.fullmatch(rf"/(?:dev|proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", name):
                return min(int(found[1]), 2**31 - 1)
            path = path.parent / path.readlink()
    return None


def is_stream(path: Path) -> bool:
    """Whether it is written as the content comes, since it cannot be replaced."""
    if descriptor_named(path) is not None or is_windows_device(path):
        return True
    try:
        return not stat.S_ISREG(path.stat().st_mode)
    except FileNotFoundError:
        return False


def open_stream(path: Path) -> io.FileIO:
    """What it holds already stays."""
    if (number := descriptor_named(path)) is None:
        return io.FileIO(path, "w")
    os.write(number, b"")  # Fails now if it is not open for writing.
    if stat.S_ISREG(os.fstat(number).st_mode):
        os.lseek(number, 0, os.SEEK_END)
    return io.FileIO(os.dup(number), "w")


def identity(file: Path | int) -> Hashable:
    """It is the same for all names of one file, even of one that does not exist yet."""
    if isinstance(file, Path) and (number := descriptor_named(file)) is not None:
        file = number
    if isinstance(file, Path) and is_windows_device(file):
        return object()
    with suppress(OSError):
        if (status := os.stat(file)).st_ino:  # Windows gives pipes and consoles no number.
            is_null = os.path.samestat(status, os.stat(os.devnull))
            return object() if is_null else (status.st_dev, status.st_ino)
    return file if isinstance(file, int) else os.path.normcase(os.path.realpath(file))


def is_windows_device(path: Path) -> bool:
    """NUL and CON in any folder, and named pipes."""
    return os.name == "nt" and os.path.abspath(path).startswith("\\\\.\\")


def write_some(file: io.RawIOBase, data: bytes | memoryview, patience: float = math.inf) -> int:
    """Wait for room, even if the descriptor is non-blocking. Return how much was written."""
    deadline = time.monotonic() + patience
    while (written := file.write(data)) is None:
        if time.monotonic() >= deadline:
            raise TimeoutError
        time.sleep(_POLL_SECONDS)
    return written


def write_all(file: io.RawIOBase, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[write_some(file, rest) :]
