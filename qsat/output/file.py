"""Writes a file so that only a whole one ever stands under the name asked for."""

import io
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path

from qsat.errors import OutputError
from qsat.output.descriptors import identity, is_stream, open_stream, write_all
from qsat.output.draft import Draft, nameless_file
from qsat.output.packing import packer_for
from qsat.output.refusing import explaining

_CHUNK_SIZE = 2**20


class OutputFile:
    """Collects the content in a draft, until `keep`. A pipe or device is written as it comes."""

    def __init__(
        self, path: Path | None, what: str, rereading: bool = False, in_place: bool = False
    ) -> None:
        """Only `rereading` promises that `chunks` works. That needs no `path`. See `Draft` too."""
        self._path, self._what = path, what
        self._draft: Draft | None = None
        self._file: io.RawIOBase | None = None
        self._copy: io.RawIOBase | None = None
        self._failure: OutputError | None = None
        self._packer = packer_for(path) if path else None
        with self._explaining():
            self.is_shared = bool(path and identity(path) in (identity(1), identity(2)))
            """Whether the answer or the log goes to the same place."""
            if path and is_stream(path):
                self._file = open_stream(path)
            elif path:
                self._draft = Draft(path, in_place)
                self._file = self._draft.file
            if rereading and (self._packer or not self._draft):
                self._copy = nameless_file(self.folder)
        # A solver's thread may still be writing, and must end its line before the answer comes.
        self._turn = threading.Lock() if self.is_shared else nullcontext()

    @property
    def folder(self) -> Path | None:
        """One on the disk that the file goes to."""
        return self._draft.target.parent if self._draft else None

    def write(self, lines: bytes) -> None:
        """A failure is raised later, so that the search can go on to its answer."""
        try:
            with self._turn, self._explaining():
                if self._copy:
                    write_all(self._copy, lines)
                if self._file:
                    write_all(self._file, self._packer.compress(lines) if self._packer else lines)
        except OutputError as error:
            self._failure = error
            self.close()

    def chunks(self) -> Iterator[bytes]:
        """What has been written, unpacked."""
        file = self._copy or self._file
        assert file
        with self._explaining():
            file.seek(0)
            yield from iter(partial(file.read, _CHUNK_SIZE), b"")

    def keep(self, chunks: Iterable[bytes] = ()) -> None:
        """After writing these last chunks."""
        for chunk in chunks:
            self.write(chunk)
            if self._failure:
                break
        with self._explaining():
            if self._file and self._packer:
                write_all(self._file, self._packer.flush())
            if self._draft:
                self._draft.publish()
        self.close()

    def close(self) -> None:
        """Drop the content, unless it was kept."""
        with self._turn:
            for file in filter(None, [self._file, self._copy]):
                with suppress(OSError):
                    file.close()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        if self._failure:
            raise self._failure
        with explaining(self._path, self._what):
            yield


def append(path: Path, what: str, lines: bytes) -> None:
    """To a packed file they are added as a stream of their own, which every reader joins."""
    packer = packer_for(path)
    with explaining(path, what), path.open("ab") as file:
        file.write(packer.compress(lines) + packer.flush() if packer else lines)
