"""Standard error: log lines, and below them a live view. Off a terminal that is a line at times."""

import logging
import os
import sys
import time
from collections.abc import Sequence
from typing import Self, TextIO

from qsat.report.terminal.streams import obeys_escape_sequences, protect_errors
from qsat.report.text import count, duration, printable

_FRAME_SECONDS = 0.1
_USUAL_HEIGHT = 24
_PLAIN_SECONDS, _PLAIN_SHARE, _VERBOSE_SECONDS = 5.0, 0.05, 1.0


class Console(logging.Handler):
    """Every line starts with `c`, so that output stays valid when both streams are merged."""

    def __init__(
        self, quiet: bool, stream: TextIO | None = None, prefix: str = "c ", verbose: bool = False
    ) -> None:
        super().__init__()
        self._quiet, self._stream, self._prefix = quiet, stream or sys.stderr, prefix
        self.is_live = obeys_escape_sequences(self._stream)
        self._started, self._verbose = time.monotonic(), verbose
        self._due = self._started + (0 if self.is_live else self.pause_after(0))
        self._shown = 0
        self._told: Sequence[str] = ()

    @classmethod
    def installed(cls, quiet: bool, verbose: bool = False) -> Self:
        """As the handler of all logging. Libraries are heard only when they give up.

        From here on, no write to standard error fails.
        """
        protect_errors()
        console = cls(quiet, verbose=verbose)
        logging.basicConfig(handlers=[console], level=logging.CRITICAL, format="%(message)s")
        logging.getLogger("qsat").setLevel(logging.WARNING if quiet else logging.INFO)
        return console

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        lines = self.format(record).splitlines() if record.exc_info else [record.getMessage()]
        self._replace("".join(f"{self._prefix}{level}{printable(line)}\n" for line in lines))

    @property
    def is_due(self) -> bool:
        """Whether `show` would show anything now."""
        return not self._quiet and time.monotonic() >= self._due

    def pause_after(self, seconds: float) -> float:
        """Until the next line of a log. They thin out, so that a night takes some 150."""
        return _VERBOSE_SECONDS if self._verbose else max(_PLAIN_SECONDS, _PLAIN_SHARE * seconds)

    def show(self, *lines: str) -> None:
        if not self.is_due:
            return
        now, texts = time.monotonic(), [f"{self._prefix}{printable(line)}" for line in lines]
        if not self.is_live:
            self._due = now + self.pause_after(now - self._started)
            self._replace("".join(f"{text}\n" for text in texts))
            return
        self._due = now + _FRAME_SECONDS
        room = max(self._height() - 1, 2)
        if len(texts) > room:
            texts[room - 1 :] = [f"{self._prefix}and {len(texts) - room + 1} more"]
        # With wrapping switched off each is one row, however wide its characters are.
        self._replace("\x1b[?7l" + "".join(f"{t}\n" for t in texts) + "\x1b[?7h", len(texts))

    def tell(self, news: Sequence[str]) -> None:
        """Print those lines for good that the last call did not have."""
        new, self._told = [line for line in news if line not in self._told], news
        if new and not self._quiet:
            self._replace("".join(f"{self._prefix}{printable(line)}\n" for line in new))

    def clear(self) -> None:
        if self._shown:
            self._replace("")

    def _height(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).lines or _USUAL_HEIGHT
        except OSError:  # The terminal has gone.
            return _USUAL_HEIGHT

    def _replace(self, text: str, rows: int = 0) -> None:
        self.acquire()
        try:
            erase = f"\r\x1b[{self._shown}A\x1b[J" if self._shown else ""
            self._shown = rows
            print(erase + text, end="", file=self._stream, flush=True)
        finally:
            self.release()


def bar(share: float, width: int = 30) -> str:
    full = int(share * width)
    return f"[{'#' * full}{'.' * (width - full)}] {share:.1%}"


def effort_line(seconds: float, conflicts: float) -> str:
    rate = conflicts / max(seconds, 1e-3)
    return f"{duration(seconds)}, {count(conflicts)} conflicts ({count(rate)}/s)"
