"""`qsat submit` with many files: one that is bad does not stop the rest."""

import argparse
import json
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qsat.cli import following, proving
from qsat.cluster.client.handle import JobHandle, draining_proofs
from qsat.engines.result import Result, Status
from qsat.errors import FullError, QsatError, UnreachableError
from qsat.report.terminal.answer import answer_fields
from qsat.report.terminal.console import Console
from qsat.report.text import counted, duration, table

log = logging.getLogger(__name__)

_FORMULA_NAME = re.compile(
    r"[^.].*\.(cnf|dimacs|icnf|bench|aag|aig)(\.(gz|bz2|xz|lzma|zst))?", re.I | re.S
)


@dataclass
class _Entry:
    file: str
    job: JobHandle | None = None
    result: Result | None = None
    error: str = ""

    @contextmanager
    def noting_errors(self) -> Iterator[None]:
        try:
            yield
        except QsatError as error:
            if isinstance(error, UnreachableError) and not isinstance(error, FullError):
                raise
            log.error("%s", error)
            self.error = str(error)

    def collect(self, args: argparse.Namespace, console: Console, heading: str) -> None:
        if not (job := self.job):
            self.error = self.error or "not submitted"
        elif not self.result and not self.error:
            with self.noting_errors():
                result = job.result(on_progress=lambda *_: following.show(job, console, heading))
                with closing(proving.opened(args)) as file:
                    following.prove(job, result, args, console, file)
                self.result = result

    def fields(self) -> dict[str, Any]:
        known = {"file": self.file, "job": self.job and self.job.id}
        if self.result:
            return known | answer_fields(self.result)
        return known | {"status": "error" if self.error else "queued", "reason": self.error}

    def row(self) -> tuple[str, ...]:
        job = self.job.id if self.job else ""
        if not self.result:
            return self.file, job, "ERROR", "", self.error.removeprefix(self.file).lstrip(":, ")
        seconds = duration(self.result.stats.get("seconds", 0))
        note = (
            self.result.reason if self.result.count is None else counted(self.result.count, "model")
        )
        return self.file, job, self.result.status.upper(), seconds, note


def formula_files(names: list[str]) -> Iterator[str]:
    """A folder stands for the formulas in it and below it, as their names tell."""
    for name in names:
        is_folder = name != "-" and Path(name).is_dir()
        inside = sorted(Path(name).rglob("*")) if is_folder else []
        found = [str(p) for p in inside if _FORMULA_NAME.fullmatch(p.name) and not p.is_dir()]
        if is_folder and not found:
            log.warning("%s: no file in this folder is named like a formula", name)
        yield from found or [name]


def run_batch(
    args: argparse.Namespace, console: Console, submit: Callable[[str], JobHandle]
) -> int:
    """Queue them all, and wait for each."""
    entries = [_Entry(file) for file in formula_files(args.files)]
    try:
        for entry in entries:
            with entry.noting_errors():
                entry.job = submit(entry.file)
        if not args.detach:
            with draining_proofs(entry.job for entry in entries if entry.job):
                for number, entry in enumerate(entries, 1):
                    entry.collect(args, console, f"waiting for file {number} of {len(entries)}")
    except KeyboardInterrupt:
        log.warning("interrupted: cancelling the jobs that have not ended")
        for entry in entries:
            with entry.noting_errors():
                if entry.job:
                    entry.job.cancel()
        for entry in entries:
            entry.collect(args, console, "cancelled")
    return _print_all(entries, args, console)


def solve_in_turn(
    args: argparse.Namespace, console: Console, answer: Callable[[str], Result]
) -> int:
    """With no cluster. Ctrl-C ends the file in hand, and skips the rest."""
    entries = [_Entry(file) for file in formula_files(args.files)]
    interrupted = Result(Status.UNKNOWN, reason="interrupted")
    with suppress(KeyboardInterrupt):
        for number, entry in enumerate(entries, 1):
            log.info("file %d of %d: %s", number, len(entries), entry.file)
            with entry.noting_errors():
                entry.result = answer(entry.file)
            if entry.result and entry.result.reason.startswith(interrupted.reason):
                break
    for entry in entries:
        if not entry.result and not entry.error:
            entry.result = interrupted
    return _print_all(entries, args, console)


def _print_all(entries: list[_Entry], args: argparse.Namespace, console: Console) -> int:
    """Exit 0 if no file gave an error, whatever the answers are."""
    console.clear()
    if args.json:
        print(json.dumps([entry.fields() for entry in entries]))
    elif args.detach:
        print("".join(f"{entry.job.id}\n" for entry in entries if entry.job), end="")
    else:
        print(table([("FILE", "JOB", "ANSWER", "TIME", ""), *(entry.row() for entry in entries)]))
    return int(any(entry.error for entry in entries))
