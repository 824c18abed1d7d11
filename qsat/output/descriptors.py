"""Writes to descriptors that others have opened, and may have made non-blocking."""

import io
import math
import time

_POLL_SECONDS = 0.002


def write_some(file: io.RawIOBase, data: bytes | memoryview, patience: float = math.inf) -> int:
    """Wait for room, as a blocking descriptor would. Return how much was written."""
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
