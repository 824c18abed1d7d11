"""Unpacks gzip, bzip2, xz and zstd as a stream, and refuses what is damaged or cut short.

The standard library's file objects pass over a damaged second stream as trailing garbage, which
would lose clauses. So this drives the decompressors itself.
"""

import sys
import zlib
from collections.abc import Iterator
from typing import Any

from qsat.errors import InputError

_MOST_OUTPUT = 2**20
_MAGIC = {
    "gzip": (b"\x1f\x8b",),
    "bzip2": (b"BZh",),
    "xz": (b"\xfd7zXZ\0", b"\x5d\0\0"),  # The second is xz's forerunner, .lzma.
    "zstd": (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"),  # pzstd starts with a skippable frame.
}


def packing_of(head: bytes) -> str | None:
    return next((packing for packing, magic in _MAGIC.items() if head.startswith(magic)), None)


def unpacked(name: str, packing: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The content of one stream, or of several in a row, with or without zeros as padding."""
    stream = None
    for chunk in chunks:
        pending = chunk
        while pending := pending if stream else pending.lstrip(b"\0"):
            stream = stream or _Stream(name, packing)
            yield from stream.feed(pending)
            pending = stream.decompressor.unused_data
            if stream.decompressor.eof:
                stream = None
    if stream:
        raise InputError(name, f"the {packing} archive is cut short")


class _Stream:
    def __init__(self, name: str, packing: str) -> None:
        self.name, self.packing = name, packing
        self.decompressor, self.failure = _decompressor(packing)

    def feed(self, packed: bytes) -> Iterator[bytes]:
        while not self.decompressor.eof:
            try:
                text = self.decompressor.decompress(packed, _MOST_OUTPUT)
            except self.failure as error:
                cause = f"the {self.packing} archive is damaged ({error})"
                raise InputError(self.name, cause) from None
            # Only zlib hands back the input that it has not used yet.
            packed = getattr(self.decompressor, "unconsumed_tail", b"")
            if not text and not packed:
                return
            yield text


def _decompressor(packing: str) -> tuple[Any, type[Exception]]:
    """A decompressor, and what it raises. Each module is imported only when needed."""
    if packing == "gzip":
        return zlib.decompressobj(16 + zlib.MAX_WBITS), zlib.error
    if packing == "bzip2":
        import bz2

        return bz2.BZ2Decompressor(), OSError
    if packing == "xz":
        import lzma

        return lzma.LZMADecompressor(), lzma.LZMAError
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    longest_window = {int(zstd.DecompressionParameter.window_log_max): 31}
    return zstd.ZstdDecompressor(options=longest_window), zstd.ZstdError
