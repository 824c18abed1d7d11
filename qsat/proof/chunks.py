"""A cluster's proof on its way: chunks of many writers' lines, and the file that collects them."""

import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from qsat.errors import ProofError

SPOOL_HEADER = b"qsat proof spool, format 1\n"
ORIGINAL = 0
_LABEL, _FRAME = struct.Struct("<QQQI"), struct.Struct("<II")


@dataclass(frozen=True)
class Chunk:
    writer: int
    base: int
    """The writer whose clauses it has started from, ORIGINAL for the formula's, or itself."""
    author: int
    """Whose added variables it means, if it has any that the formula has not."""
    number: int
    """Among its writer's, from 0."""
    packed: bytes

    def framed(self) -> bytes:
        body = _LABEL.pack(self.writer, self.base, self.author, self.number) + self.packed
        return _FRAME.pack(len(body), zlib.crc32(body)) + body

    @property
    def framed_size(self) -> int:
        return _FRAME.size + _LABEL.size + len(self.packed)

    @classmethod
    def from_body(cls, body: bytes) -> Self:
        writer, base, author, number = _LABEL.unpack_from(body)
        return cls(writer, base, author, number, body[_LABEL.size :])


def read_spool(file: BinaryIO, start: int = 0) -> Iterator[tuple[int, Chunk]]:
    """Each whole chunk from that offset on, with its own."""
    file.seek(0)
    if file.read(len(SPOOL_HEADER)) != SPOOL_HEADER:
        raise ProofError("its pieces are in a format that this qsat does not read")
    offset = max(start, len(SPOOL_HEADER))
    while chunk := chunk_at(file, offset):
        yield offset, chunk
        offset += chunk.framed_size


def chunk_at(file: BinaryIO, offset: int) -> Chunk | None:
    """None unless a whole one stands there."""
    end = file.seek(0, os.SEEK_END)
    file.seek(offset)
    if len(head := file.read(_FRAME.size)) < _FRAME.size:
        return None
    size, checksum = _FRAME.unpack(head)
    if not size or file.tell() + size > end:
        return None
    if zlib.crc32(body := file.read(size)) != checksum or size < _LABEL.size:
        raise ProofError("a piece of it is damaged")
    return Chunk.from_body(body)


def append_to_spool(path: Path, frames: Iterable[bytes]) -> int:
    """Return its size. They are on the disk by then."""
    with path.open("ab") as file:
        file.write(b"" if file.tell() else SPOOL_HEADER)
        file.writelines(frames)
        file.flush()
        os.fsync(file.fileno())
        return file.tell()
