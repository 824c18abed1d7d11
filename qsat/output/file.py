"""Writes a file so that only a whole one ever stands under the name asked for."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from qsat.errors import OutputError

STANDARD_OUTPUT = Path("-")
_CHUNK_SIZE = 2**20


class OutputFile:
    """Collects the content beside `path`, until `keep`. A pipe or device is written as it comes."""

    def __init__(self, path: Path | None, what: str, rereading: bool = False) -> None:
        """Only `rereading` promises that `chunks` works. That needs no `path`."""
        self._name, self._what = path or "a temporary file", what
        self._files: list[BinaryIO] = []
        self._draft: Path | None = None
        self._failure: OutputError | None = None
        with self._explaining():
            if path == STANDARD_OUTPUT:
                self._name = "standard output"
                self._files.append(os.fdopen(os.dup(1), "wb"))
            elif path and _can_be_replaced(path):
                self._target = path.resolve()
                self._draft = self._target.with_name(f"{self._target.name}.{os.getpid()}.partial")
                self._files.append(self._draft.open("w+b"))
            elif path:
                self._files.append(path.open("wb"))
            if rereading and not self._draft:
                import tempfile

                self._files.append(tempfile.TemporaryFile())  # noqa: SIM115 (closed by `close`)

    @property
    def folder(self) -> Path | None:
        """One on the disk that the file goes to."""
        return self._draft and self._draft.parent

    def write(self, lines: bytes) -> None:
        """A failure is raised later, so that the search can go on to its answer."""
        try:
            with self._explaining():
                for file in self._files:
                    file.write(lines)
        except OutputError as error:
            self._failure = self._failure or error
            self.close()

    def chunks(self) -> Iterator[bytes]:
        """What has been written."""
        with self._explaining():
            self._files[-1].seek(0)
            yield from iter(partial(self._files[-1].read, _CHUNK_SIZE), b"")

    def keep(self, chunks: Iterable[bytes] = ()) -> None:
        """After writing these last chunks."""
        for chunk in chunks:
            self.write(chunk)
        with self._explaining():
            for file in self._files:
                file.close()
            if self._draft:
                self._draft.replace(self._target)

    def close(self) -> None:
        """Drop the content, unless it was kept."""
        for file in self._files:
            with suppress(OSError):
                file.close()
        if self._draft:
            self._draft.unlink(missing_ok=True)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        if self._failure:
            raise self._failure
        try:
            yield
        except OSError as error:
            cause = f"cannot write the {self._what}: {error.strerror}"
            raise OutputError(f"{self._name}: {cause}") from None


def _can_be_replaced(path: Path) -> bool:
    return not path.exists() or (path.is_file() and not path.is_relative_to("/dev"))
