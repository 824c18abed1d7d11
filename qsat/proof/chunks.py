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

    @classmethod
    def from_body(cls, body: bytes) -> Self:
        writer, base, author, number = _LABEL.unpack_from(body)
        return cls(writer, base, author, number, body[_LABEL.size :])


def read_spool(path: Path) -> Iterator[Chunk]:
    with path.open("rb") as file:
        if file.read(len(SPOOL_HEADER)) != SPOOL_HEADER:
            raise ProofError("its pieces are in a format that this qsat does not read")
        for size, checksum in _frames(file):
            if zlib.crc32(body := file.read(size)) != checksum or size < _LABEL.size:
                raise ProofError("a piece of it is damaged")
            yield Chunk.from_body(body)


def append_to_spool(path: Path, frames: Iterable[bytes]) -> int:
    """Return its size. They are on the disk by then."""
    with path.open("ab") as file:
        file.write(b"" if file.tell() else SPOOL_HEADER)
        file.writelines(frames)
        file.flush()
        os.fsync(file.fileno())
        return file.tell()


def _frames(file: BinaryIO) -> Iterator[tuple[int, int]]:
    """The size and checksum of each whole chunk. The caller moves past its body."""
    end = os.fstat(file.fileno()).st_size
    while len(head := file.read(_FRAME.size)) == _FRAME.size:
        size, checksum = _FRAME.unpack(head)
        if not size or file.tell() + size > end:
            return
        yield size, checksum
