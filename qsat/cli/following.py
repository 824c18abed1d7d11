"""Follows one job to its end, for the commands that wait."""

import argparse
import logging
from contextlib import closing

from qsat.cli import proving
from qsat.cluster.client.handle import JobHandle
from qsat.engines.result import Result, Status
from qsat.errors import ProofError
from qsat.output import OutputFile
from qsat.report.terminal.answer import print_answer
from qsat.report.terminal.console import Console, effort_line
from qsat.report.terminal.live import live_lines, news, plain_line

log = logging.getLogger(__name__)


def follow(job: JobHandle, args: argparse.Namespace, console: Console, file: OutputFile) -> int:
    """Print its answer, and return the exit code. Ctrl-C cancels it."""
    try:
        log.info("job %s", job.id)
        result = wait(job, args, console)
    except KeyboardInterrupt:
        log.warning("interrupted: job %s is %s", job.id, job.cancel().state)
        result = job.result()
    log.info("%s", effort_line(result.stats["seconds"], result.stats["conflicts"]))
    return print_answer(result, args.json, job.id, prove(job, result, args, console, file))


def wait(
    job: JobHandle, args: argparse.Namespace, console: Console, timeout: float | None = None
) -> Result:
    if proving.is_wanted(args):
        job.spools_proof = True
        job.proof_fetcher.expect_output(args.proof, binary=not args.no_binary)
    try:
        return job.result(timeout, lambda *_: show(job, console))
    finally:
        console.clear()


def prove(
    job: JobHandle, result: Result, args: argparse.Namespace, console: Console, file: OutputFile
) -> ProofError | None:
    if result.status is not Status.UNSAT or not proving.is_wanted(args):
        return None
    console.show("putting the proof together")
    with closing(job.proof_lines(proving.is_binary(args, file), file.folder)) as lines:
        failure = proving.finish(file, job.formula, args, console, lines)
    console.clear()
    return failure


def show(job: JobHandle, console: Console, *first_lines: str) -> None:
    if not console.is_due:
        return
    details = job.details(with_samples=False)
    if console.is_live:
        console.show(*first_lines, *live_lines(details))
    else:
        console.tell(news(details))
        console.show(*first_lines, plain_line(details))
