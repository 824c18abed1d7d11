"""Follows one job to its end, for the commands that wait."""

import argparse
import logging
from collections.abc import Callable
from contextlib import closing

from qsat.cli import proving
from qsat.cluster.handle import JobHandle
from qsat.cluster.job import Job
from qsat.errors import ProofError
from qsat.proof.file import ProofFile
from qsat.report.answer import print_answer
from qsat.report.jobs import job_line
from qsat.report.progress import Console, effort_line
from qsat.search.result import Result, Status

log = logging.getLogger(__name__)


def follow(job: JobHandle, args: argparse.Namespace, console: Console, file: ProofFile) -> int:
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
    job.collects_proof |= proving.is_wanted(args)
    try:
        return job.result(timeout, showing(console))
    finally:
        console.clear()


def prove(
    job: JobHandle, result: Result, args: argparse.Namespace, console: Console, file: ProofFile
) -> ProofError | None:
    if result.status is not Status.UNSAT or not proving.is_wanted(args):
        return None
    console.show("putting the proof together")
    with closing(job.proof_lines(not args.no_binary, file.folder)) as lines:
        failure = proving.finish(file, job.formula, args, console, lines)
    console.clear()
    return failure


def showing(console: Console) -> Callable[[Job, float], None]:
    return lambda state, seconds: console.show(job_line(state, seconds))
