"""Follows one job to its end, for the commands that wait."""

import argparse
import logging
from collections.abc import Callable

from qsat.cluster.handle import JobHandle
from qsat.cluster.job import Job
from qsat.report.answer import print_answer
from qsat.report.jobs import job_line
from qsat.report.progress import Console, effort_line

log = logging.getLogger(__name__)


def follow(job: JobHandle, args: argparse.Namespace, console: Console) -> int:
    """Print its answer, and return the exit code. Ctrl-C cancels it."""
    try:
        log.info("job %s", job.id)
        result = job.result(on_progress=showing(console))
    except KeyboardInterrupt:
        log.warning("interrupted: job %s is %s", job.id, job.cancel().state)
        result = job.result()
    console.clear()
    log.info("%s", effort_line(result.stats["seconds"], result.stats["conflicts"]))
    return print_answer(result, args.json, job.id)


def showing(console: Console) -> Callable[[Job, float], None]:
    return lambda state, seconds: console.show(job_line(state, seconds))
