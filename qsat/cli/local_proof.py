"""The proof that `qsat solve` writes: it is measured, and its disk is watched."""

import argparse
import logging
import tempfile
import time
from pathlib import Path

from qsat.output import OutputFile
from qsat.output.packing import packing_suffix
from qsat.proof.growth import Growth, Meter, free_bytes, horizon, shortage

log = logging.getLogger(__name__)

_PACKED_SHARE = 0.5
"""Roughly what packing leaves of a proof."""


class LocalProof:
    def __init__(self, file: OutputFile, args: argparse.Namespace) -> None:
        self._file, self._timeout = file, args.timeout
        self._meter, self._started, self.size = Meter(), time.monotonic(), 0
        self._folder, self._has_warned = file.folder or Path(tempfile.gettempdir()), False
        # The bytes that go to that folder for each of the proof. A check needs a plain copy.
        self._factor: float = bool(file.folder or args.verify)
        if file.folder and packing_suffix(args.proof):
            self._factor = _PACKED_SHARE + args.verify

    def write(self, lines: bytes) -> None:
        self._file.write(lines)
        self.size += len(lines)

    def growth(self) -> Growth | None:
        """None before its first lemma. This also warns, once, if the disk will not hold it."""
        if not self.size:
            return None
        growth = Growth(self.size, self._meter.rate_at(self.size))
        if not self._has_warned and (warning := self._shortage(self._factor * growth.rate)):
            log.warning("%s", warning)
            self._has_warned = True
        return growth

    def _shortage(self, rate: float) -> str:
        seconds = horizon(time.monotonic() - self._started, self._timeout)
        return shortage(f"the disk of {self._folder}", free_bytes(self._folder), rate, seconds)
