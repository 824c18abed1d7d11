"""Turns a file as people keep it, packed or in any Unicode encoding, into chunks of plain text.

Packing and encoding are told by the content, never by the name.
"""

import codecs
import itertools
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial

from qsat.errors import InputError
from qsat.formula import limits, unpack

CHUNK_SIZE = 2**18
STANDARD_INPUT = "-"
_HEAD_SIZE = 512
_MOST_LAYERS = 3

_NOT_READ = {
    re.compile(rb"PK\x03\x04"): "a zip archive",
    re.compile(rb"7z\xbc\xaf"): "a 7-Zip archive",
    re.compile(rb"Rar!"): "a RAR archive",
    re.compile(rb"\x04\x22\x4d\x18"): "an LZ4 archive",
    re.compile(rb"LZIP"): "an lzip archive",
    re.compile(rb"\x1f\x9d"): "an archive of compress (.Z)",
    re.compile(rb".{257}ustar(\x0000|  \x00)", re.DOTALL): "a tar archive",
}
_ENCODINGS = {
    re.compile(rb"\xff\xfe\0\0|\0\0\xfe\xff"): "utf-32",
    re.compile(rb"\xff\xfe|\xfe\xff"): "utf-16",
    re.compile(rb"([^\0]\0){2}"): "utf-16-le",
    re.compile(rb"(\0[^\0]){2}"): "utf-16-be",
}


def name_of(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == STANDARD_INPUT else os.fsdecode(path)


def quoted(text: bytes) -> str:
    """Short, and with every character that is not plain ASCII made visible."""
    return ascii(text[:40].decode(errors="replace") + ("..." if len(text) > 40 else ""))


def text_chunks(path: str | os.PathLike[str]) -> Iterator[bytes]:
    """The text of a file, or of standard input for `-`. ASCII stays ASCII, and lines end in LF."""
    return as_text(byte_chunks(path))


def byte_chunks(path: str | os.PathLike[str], *, is_limited: bool = True) -> Iterator[bytes]:
    """The content, unpacked. What is never held in memory whole needs no limit on its size."""
    return content_of(name_of(path), _file_chunks(path, is_limited), is_limited)


def content_of(name: str, chunks: Iterator[bytes], is_limited: bool = True) -> Iterator[bytes]:
    """What a file with these bytes holds, unpacked."""
    head, chunks = peek(_within_limit(name, chunks) if is_limited else chunks)
    for _ in range(_MOST_LAYERS):
        if packing := unpack.packing_of(head):
            chunks = unpack.unpacked(name, packing, chunks)
            head, chunks = peek(_within_limit(name, chunks) if is_limited else chunks)
    for pattern, kind in _NOT_READ.items():
        if pattern.match(head):
            raise InputError(name, f"this is {kind}; unpack it, and give the file inside")
    return chunks


def as_text(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head, chunks = peek(chunks)
    if encoding := next((e for pattern, e in _ENCODINGS.items() if pattern.match(head)), None):
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))
    head, chunks = peek(chunks, CHUNK_SIZE)
    chunks = itertools.chain([next(chunks).removeprefix(codecs.BOM_UTF8)], chunks)
    if b"\r" in head and b"\n" not in head.rstrip():
        return (chunk.replace(b"\r", b"\n") for chunk in chunks)
    return chunks


def _file_chunks(path: str | os.PathLike[str], is_limited: bool) -> Iterator[bytes]:
    name = name_of(path)
    if path == STANDARD_INPUT and sys.stdin is None:
        raise InputError(name, "it is closed")
    try:
        with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else open(path, "rb") as file:
            status = os.fstat(file.fileno())
            if is_limited and stat.S_ISREG(status.st_mode):
                _check_size(name, status.st_size)
            # Unbuffered: a thread that waits inside a buffer's lock would block Python's exit.
            yield from iter(partial(os.read, file.fileno(), CHUNK_SIZE), b"")
    except OSError as error:
        # For a folder, Windows says "permission denied".
        cause = "is a directory" if os.path.isdir(name) else error.strerror or str(error)
        raise InputError(name, cause.lower()) from None


def peek(chunks: Iterator[bytes], size: int = _HEAD_SIZE) -> tuple[bytes, Iterator[bytes]]:
    """At least `size` bytes if there are as many, and all the chunks, starting with those."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= size:
            break
    return head, itertools.chain([head], chunks)


def _within_limit(name: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        size += len(chunk)
        _check_size(name, size)
        yield chunk


def _check_size(name: str, size: int) -> None:
    if size > limits.MAX_UNPACKED_BYTES:
        limit = limits.MAX_UNPACKED_BYTES / 2**30
        raise InputError(name, f"the text is larger than the limit of {limit:g} GiB, unpacked")
