"""Writes a proof so that only a whole one ever stands under the name asked for."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from qsat.errors import ProofError

_CHUNK_SIZE = 2**20


class ProofFile:
    """Collects the proof beside `path`, until `keep`. A pipe or device is written as it comes."""

    def __init__(self, path: Path | None, *, rereading: bool = False, what: str = "proof") -> None:
        """Only `rereading` promises that `chunks` works. That needs no `path`."""
        self._name, self._what = path or tempfile.gettempdir(), what
        self._files: list[BinaryIO] = []
        self._draft: Path | None = None
        self._failure: ProofError | None = None
        with self._explaining():
            if path and (not path.exists() or (path.is_file() and not path.is_relative_to("/dev"))):
                self._target = path.resolve()
                self._draft = self._target.with_name(f"{self._target.name}.{os.getpid()}.partial")
                self._files.append(self._draft.open("w+b"))
            elif path:
                self._files.append(path.open("wb"))
            if rereading and not self._draft:
                self._files.append(tempfile.TemporaryFile())  # noqa: SIM115 (closed by `close`)

    @property
    def folder(self) -> Path | None:
        """One on the disk that the proof goes to."""
        return self._draft and self._draft.parent

    def write(self, lines: bytes) -> None:
        """A failure is raised later, so that the search can go on to its answer."""
        try:
            with self._explaining():
                for file in self._files:
                    file.write(lines)
        except ProofError as error:
            self._failure = self._failure or error
            self.close()

    def chunks(self) -> Iterator[bytes]:
        """What has been written."""
        with self._explaining():
            self._files[-1].seek(0)
            yield from iter(partial(self._files[-1].read, _CHUNK_SIZE), b"")

    def keep(self) -> None:
        with self._explaining():
            for file in self._files:
                file.close()
            if self._draft:
                self._draft.replace(self._target)

    def close(self) -> None:
        """Drop the proof, unless it was kept."""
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
            raise ProofError(f"{self._name}: {cause}") from None
