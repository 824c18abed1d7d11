"""Finds the one line that explains an exception, unless it shows a fault of qsat's own."""

import errno
import os

from qsat.errors import QsatError

_ROOM_TO_LOAD = 2**28
"""In bytes: more than the largest library or thread needs."""


def explanation(error: Exception) -> str | None:
    if isinstance(error, QsatError):
        return str(error)
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return "out of memory"
    if isinstance(error, OSError) and error.errno:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    # Libraries wrap a lack of memory or descriptors in all kinds of errors.
    if shortage := _shortage():
        return shortage
    if isinstance(error, OSError):
        return str(error)
    if isinstance(error, RuntimeError) and "can't start new thread" in str(error):
        return "cannot start a thread: the limit on processes is reached"
    if isinstance(error, ImportError):
        return f"this installation is broken ({error}): install qsat again"
    return None


def _shortage() -> str | None:
    try:
        bytes(_ROOM_TO_LOAD)  # Its pages are never touched.
        for descriptor in os.pipe():
            os.close(descriptor)
    except MemoryError:
        return "out of memory"
    except OSError as error:
        return error.strerror
    return None
