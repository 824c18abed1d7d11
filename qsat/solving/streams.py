"""Reads an open file from where it stands to its end, and leaves it open."""

import io
import os
import selectors
import socket
import stat
import sys
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

from qsat.errors import InputError
from qsat.formula.source import CHUNK_SIZE
from qsat.solving.deadline import Deadline


def stream_name(stream: Any) -> str:
    if stream is sys.stdin:
        return "standard input"
    name = getattr(stream, "name", None)
    return os.fsdecode(name) if name and isinstance(name, str | bytes | os.PathLike) else "stream"


def stream_chunks(stream: Any, deadline: Deadline) -> Iterator[bytes]:
    name = stream_name(stream)
    if getattr(stream, "closed", False) is True:
        raise InputError(name, "it is closed")
    try:
        yield from deadline.checking(_chunks(name, _undecoded(stream), deadline))
    except UnicodeError as error:
        raise InputError(name, f"{error}; open it in binary mode") from error
    except io.UnsupportedOperation as error:
        raise InputError(name, "it is not open for reading") from error
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(name, str(error)) from error


def _chunks(name: str, stream: Any, deadline: Deadline) -> Iterator[bytes]:
    read = partial(stream.read1 if type(stream) is io.BufferedReader else stream.read, CHUNK_SIZE)
    if may_block := _may_block(stream):
        _refuse_non_blocking(name, stream)
    while True:
        if may_block and deadline.is_set:
            _await_input(stream, deadline)
            chunk = deadline.run(read)
        else:
            chunk = read()
        if not isinstance(chunk, str | bytes | bytearray | memoryview):
            raise InputError(name, f"reading it gives {type(chunk).__name__}, not bytes or text")
        if not chunk:
            return
        yield chunk.encode(errors="replace") if isinstance(chunk, str) else bytes(chunk)


def _undecoded(stream: Any) -> Any:
    """The bytes below a text file, since they may be packed, or hold a comment in any encoding."""
    if type(stream) is not io.TextIOWrapper or "p 0\n".encode(stream.encoding) != b"p 0\n":
        return stream
    try:  # This fails once it has read ahead, and then only it has that text.
        stream.reconfigure(encoding=stream.encoding, errors=stream.errors)
    except io.UnsupportedOperation:
        return stream
    return stream.buffer


def _may_block(stream: Any) -> bool:
    """As a pipe, a socket or a terminal may."""
    if isinstance(_lowest_layer(stream), socket.SocketIO | io.BufferedRWPair):
        return True
    if hasattr(stream, "rollover"):  # Asking a spooled file for its number would move it to disk.
        return False
    try:
        return not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except (AttributeError, OSError):
        return False


def _refuse_non_blocking(name: str, stream: Any) -> None:
    """A pause in its input could pass for the end."""
    raw: Any = _lowest_layer(stream)
    if isinstance(raw, socket.SocketIO):
        blocks = raw._sock.getblocking()  # type: ignore[attr-defined]
    else:
        blocks = os.name == "nt" or not isinstance(raw, io.FileIO) or os.get_blocking(raw.fileno())
    if not blocks:
        raise InputError(name, "it does not wait for input; open it in blocking mode")


def _await_input(stream: Any, deadline: Deadline) -> None:
    """Where that can be done. A thread left behind in `read` would keep `close` from returning."""
    raw = _lowest_layer(stream)
    if isinstance(raw, socket.SocketIO) or (isinstance(raw, io.FileIO) and os.name != "nt"):
        # select takes only low numbers, and macOS's poll no terminal.
        has_poll = sys.platform not in ("win32", "darwin")
        with selectors.PollSelector() if has_poll else selectors.SelectSelector() as selector:
            selector.register(raw, selectors.EVENT_READ)
            any(map(selector.select, deadline.polls()))


def _lowest_layer(stream: Any) -> object:
    buffer = stream.buffer if isinstance(stream, io.TextIOWrapper) else stream
    return buffer.raw if isinstance(buffer, io.BufferedReader | io.BufferedRandom) else buffer
