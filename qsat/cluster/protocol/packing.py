"""Compression of what is large: formulas and models."""

import sys

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_OPTIONS: dict[int, int] = {
    zstd.CompressionParameter.compression_level: 1,
    zstd.CompressionParameter.checksum_flag: 1,
}


def pack(content: bytes) -> bytes:
    return zstd.compress(content, options=_OPTIONS)


def unpack(packed: bytes, most_bytes: int) -> bytes:
    """Raises ValueError if the content is damaged, or longer than expected."""
    decompressor = zstd.ZstdDecompressor()
    try:
        content = decompressor.decompress(packed, most_bytes + 1)
    except zstd.ZstdError as error:
        raise ValueError(str(error)) from None
    if not decompressor.eof or len(content) > most_bytes:
        raise ValueError("it has the wrong length")
    return content
