"""Standard error: log lines, and below them a live line if that is a terminal."""

import logging
import os
import sys
from typing import Self

from qsat.report.text import count, duration, printable

_ERASE = "\r\x1b[K"


class Console(logging.Handler):
    """Every line starts with `c`, so that output stays valid when both streams are merged."""

    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self._live = not quiet and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._showing = False

    @classmethod
    def installed(cls, quiet: bool) -> Self:
        """As the handler of all logging. Libraries are heard only when they give up."""
        console = cls(quiet)
        logging.basicConfig(handlers=[console], level=logging.CRITICAL, format="%(message)s")
        logging.getLogger("qsat").setLevel(logging.WARNING if quiet else logging.INFO)
        return console

    def emit(self, record: logging.LogRecord) -> None:
        self.clear()
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        lines = self.format(record).splitlines() if record.exc_info else [record.getMessage()]
        for line in lines:
            print(f"c {level}{printable(line)}", file=sys.stderr, flush=True)

    def show(self, line: str) -> None:
        if self._live:
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(_ERASE + f"c {line}"[: width - 1], end="", file=sys.stderr, flush=True)
            self._showing = True

    def clear(self) -> None:
        if self._showing:
            print(_ERASE, end="", file=sys.stderr, flush=True)
            self._showing = False


def bar(share: float, width: int = 30) -> str:
    full = int(share * width)
    return f"[{'#' * full}{'.' * (width - full)}] {share:.0%}"


def effort_line(seconds: float, conflicts: float) -> str:
    rate = conflicts / max(seconds, 1e-3)
    return f"{duration(seconds)}, {count(conflicts)} conflicts ({count(rate)}/s)"
