"""The standard streams, made to bear what they may be connected to.

Trouble with standard error never reaches the program: what cannot be said is dropped. Trouble with
standard output is an OSError that names it. Both end lines with LF on every system, and escape what
their encoding lacks.
"""

import errno
import io
import os
import sys
from contextlib import suppress
from typing import Any, TextIO

from qsat.output.descriptors import write_some

_PATIENCE_SECONDS = 1.0
_ESCAPE_SEQUENCES = 0x4  # Windows calls it ENABLE_VIRTUAL_TERMINAL_PROCESSING.


def protect_errors() -> None:
    _occupy_closed_descriptors()
    if sys.stderr is sys.__stderr__:
        sys.stderr = _as_text(_Errors(2, sys.stderr), sys.stderr, line_buffering=True)


def protect_output() -> None:
    _occupy_closed_descriptors()
    if sys.stdout is sys.__stdout__:
        by_line = bool(sys.stdout and (sys.stdout.line_buffering or sys.stdout.write_through))
        sys.stdout = _as_text(_Output(1, sys.stdout), sys.stdout, line_buffering=by_line)


def obeys_escape_sequences(stream: TextIO) -> bool:
    """A Windows console must be asked to. NUL passes for a terminal there, and declines."""
    if not stream.isatty() or os.environ.get("TERM") == "dumb":
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        system, mode = ctypes.windll.kernel32, ctypes.c_ulong()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        is_console = system.GetConsoleMode(handle, ctypes.byref(mode))
        return bool(is_console and system.SetConsoleMode(handle, mode.value | _ESCAPE_SEQUENCES))
    return True


def _occupy_closed_descriptors() -> None:
    """Otherwise the next file to be opened takes the number, and gets what is printed."""
    for number, mode in enumerate([os.O_RDONLY, os.O_RDONLY, os.O_WRONLY]):
        try:
            os.fstat(number)
        except OSError:
            os.set_inheritable(os.open(os.devnull, mode), True)


def _as_text(raw: "_Stream", original: TextIO | None, line_buffering: bool) -> TextIO:
    has_code_page = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
    encoding = "utf-8" if has_code_page or not original else original.encoding
    buffer = io.BufferedWriter(raw)
    return io.TextIOWrapper(buffer, encoding, "backslashreplace", "\n", line_buffering)


class _Stream(io.RawIOBase):
    def __init__(self, number: int, original: Any) -> None:
        """It writes through the `original`, which knows how to reach a Windows console."""
        buffer = original.buffer if original else io.FileIO(number, "w", closefd=False)
        self._number, self._raw = number, getattr(buffer, "raw", buffer)

    def fileno(self) -> int:
        return self._number

    def isatty(self) -> bool:
        return os.isatty(self._number)

    def writable(self) -> bool:
        return True


class _Output(_Stream):
    def write(self, data: Any) -> int:
        try:
            return write_some(self._raw, data)
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:
                raise BrokenPipeError from None
            cause = "it is closed" if error.errno == errno.EBADF else error.strerror
            raise OSError(error.errno, f"cannot write to standard output: {cause}") from None


class _Errors(_Stream):
    _patience = _PATIENCE_SECONDS

    def write(self, data: Any) -> int:
        """A reader that has kept it waiting in vain is not waited for again, until it reads."""
        patience, self._patience = self._patience, 0
        with suppress(OSError):
            written = write_some(self._raw, data, patience)
            self._patience = _PATIENCE_SECONDS
            return written
        return len(data)
