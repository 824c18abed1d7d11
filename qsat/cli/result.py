"""`qsat result`"""

import argparse
import logging

from qsat.cli import arguments
from qsat.cli.following import showing
from qsat.cluster.client import Client
from qsat.report.answer import print_answer
from qsat.report.progress import Console
from qsat.search.result import Result, Status

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_job(parser)
    arguments.add_quiet(parser)
    parser.add_argument("--wait", action="store_true", help="wait for the job to end")


def run(args: argparse.Namespace, console: Console) -> int:
    job = Client(args.url).job(args.job)
    try:
        if args.wait:
            log.info("job %s", job.id)
        result = job.result(timeout=None if args.wait else 0, on_progress=showing(console))
    except (TimeoutError, KeyboardInterrupt):
        result = Result(Status.UNKNOWN, reason=f"job {job.id} is still {job.progress().state}")
    console.clear()
    return print_answer(result, args.json, job.id)
