"""Starts a search in this process, and lets a cluster race it once it has outlasted a moment."""

import argparse
import logging
import math
import time
from functools import cache
from typing import TYPE_CHECKING

from qsat.cli import arguments, proving, solve
from qsat.cli.executable import flags
from qsat.engines.result import Result, Status, timeout_reason
from qsat.errors import ProofError
from qsat.formula.source import name_of
from qsat.output.descriptors import is_stream
from qsat.report.terminal.console import Console
from qsat.report.text import counted
from qsat.solving.deadline import ExpiredError
from qsat.solving.problem import Problem

if TYPE_CHECKING:
    from qsat.cli.executable.handover import Handover

log = logging.getLogger(__name__)

MOMENT_SECONDS = 1.0
"""About what it takes to start a private cluster."""
_POLL_SECONDS = 0.1

Answer = tuple[Result, ProofError | None]


class _OvertakenError(Exception):
    """Ends the search in this process."""


def answer(args: argparse.Namespace, console: Console) -> Answer:
    """As `solve.answer`, which does all the work if no cluster can help."""
    budget = flags.budget(args)
    # A limit counts the work of one solver, and a stream cannot take back the start of a proof.
    stays_here = bool(
        args.threads
        or budget.limits
        or getattr(args, "engine", "cdcl") != "cdcl"
        or (args.proof and is_stream(args.proof))
    )
    if not stays_here and _has_no_cluster(args):
        stays_here = True
        args.threads = 1 if proving.is_wanted(args) else args.slots or arguments.cores()
        log.info("no cluster is configured: solving on %s", counted(args.threads, "thread"))
    args.threads = args.threads or 1
    if stays_here:
        return solve.answer(lambda: proving.read(args.file, args), args, console, budget)
    return _Race(args, console).answer()


def _has_no_cluster(args: argparse.Namespace) -> bool:
    """Neither a configured nor a private one, as on Windows."""
    from qsat.cluster.client import private

    if private.IS_POSSIBLE:
        return False
    from qsat.cluster import config

    return not (config.given_url(args.url) or config.config_path().exists())


class _Race:
    def __init__(self, args: argparse.Namespace, console: Console) -> None:
        self._args, self._console = args, console
        self._read = cache(self._read_once)
        self._is_read = False
        self._hands_over_at = self._ends_at = math.inf
        self._handover: Handover | None = None

    def answer(self) -> Answer:
        try:
            return self._first_answer()
        except KeyboardInterrupt as interruption:
            return Result(Status.UNKNOWN, reason=str(interruption)), None
        except ExpiredError:
            return Result(Status.UNKNOWN, reason=timeout_reason(self._args.timeout)), None
        finally:
            self._console.clear()
            if self._handover:
                self._handover.close()

    def _first_answer(self) -> Answer:
        args, console = self._args, self._console
        try:
            return solve.answer(self._read, args, console, on_waiting=self._watch)
        except _OvertakenError:
            assert self._handover
        if not self._handover.has_ended(0):
            log.info("the private cluster has overtaken this process, and gets its core")
        while not self._handover.has_ended(_POLL_SECONDS):
            self._check_time()
            self._handover.show(console)
        if result := self._handover.proved_answer(console):
            return result, None
        self._handover.close()
        log.info("starting again in this process")
        return solve.answer(self._read, args, console, on_waiting=lambda _: self._check_time())

    def _read_once(self) -> Problem:
        problem = proving.read(self._args.file, self._args)
        self._is_read = True
        return problem

    def _watch(self, stats: dict[str, float]) -> None:
        """Called again and again while this process reads and searches."""
        now = time.monotonic()
        if self._handover:
            if self._handover.has_overtaken(stats.get("conflicts", 0)):
                raise _OvertakenError
        elif now >= self._hands_over_at:
            from qsat.cli.executable.handover import Handover

            self._ends_at = now + (self._args.timeout or math.inf) - stats["seconds"]
            self._handover = Handover(self._read(), name_of(self._args.file), self._args)
        elif self._is_read and self._hands_over_at == math.inf:
            self._hands_over_at = now + MOMENT_SECONDS

    def _check_time(self) -> None:
        if time.monotonic() >= self._ends_at:
            raise ExpiredError
