"""An output is packed as its name says. Each module is imported only when needed."""

import sys
from collections.abc import Generator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

_CHUNK_SIZE = 2**16
_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_READERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma", b"\x28\xb5\x2f\xfd": _ZSTD}
_PACKERS: dict[str, tuple[str, str, dict[str, int]]] = {
    ".gz": ("zlib", "compressobj", {"wbits": 31}),
    ".bz2": ("bz2", "BZ2Compressor", {}),
    ".xz": ("lzma", "LZMACompressor", {"preset": 1}),  # The search waits for it.
    ".zst": (_ZSTD, "ZstdCompressor", {}),
}


class Packer(Protocol):
    def compress(self, data: bytes, /) -> bytes: ...
    def flush(self) -> bytes: ...


class DamagedError(OSError):
    """An archive cannot be read on."""


class CutShortError(DamagedError):
    """An archive ends too early."""


def packing_suffix(path: Path) -> str:
    """Empty for a name that asks for no packing."""
    return path.suffix if path.suffix.lower() in _PACKERS else ""


def packer_for(path: Path) -> Packer | None:
    if not (suffix := packing_suffix(path)):
        return None
    module, name, settings = _PACKERS[suffix.lower()]
    packer: Packer = getattr(import_module(module), name)(**settings)
    return packer


def is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.peek().startswith(tuple(_READERS))


def content_of(path: Path) -> Generator[bytes, None, None]:
    """Of an earlier output, which is unpacked as its first bytes say."""
    with path.open("rb") as file:
        head = file.peek()
        module = next((name for magic, name in _READERS.items() if head.startswith(magic)), None)
        if not module:
            yield from iter(partial(file.read, _CHUNK_SIZE), b"")
            return
        archive: Any = import_module(module).open(file)
        try:
            yield from iter(partial(archive.read1, _CHUNK_SIZE), b"")
        except EOFError:
            raise CutShortError(None, "the archive is cut short") from None
        except Exception as error:  # Each module has errors of its own.
            raise DamagedError(None, f"the archive is damaged ({error})") from None
