"""Writes a proof so that only a whole one ever stands under the name asked for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qsat.errors import QsatError


class ProofFile:
    """Collects the proof beside `path`, until `keep`. A pipe or device is written as it comes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._draft: Path | None = None
        with self._explaining():
            if not path.exists() or (path.is_file() and not path.is_relative_to("/dev")):
                self._target = path.resolve()
                self._draft = self._target.with_name(f"{self._target.name}.{os.getpid()}.partial")
            self._file = (self._draft or path).open("wb")

    def write(self, lines: bytes) -> None:
        with self._explaining():
            self._file.write(lines)

    def keep(self) -> None:
        with self._explaining():
            self._file.close()
            if self._draft:
                self._draft.replace(self._target)

    def close(self) -> None:
        """Drop the proof, unless it was kept."""
        with suppress(OSError):
            self._file.close()
        if self._draft:
            self._draft.unlink(missing_ok=True)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise QsatError(f"{self.path}: cannot write the proof: {error.strerror}") from None
