"""`qsat result`"""

import argparse
import logging
from contextlib import closing

from qsat.cli import arguments, following, proving
from qsat.cluster.client.client import Client
from qsat.engines.result import Result, Status
from qsat.report.terminal.answer import print_answer
from qsat.report.terminal.console import Console

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_job(parser)
    arguments.add_quiet(parser)
    parser.add_argument("--wait", action="store_true", help="wait for the job to end")
    proving.add_proof(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    proving.refuse_overwriting(args, "proof", [])
    job = Client(args.url).job(args.job)
    with closing(proving.opened(args)) as file:
        try:
            if args.wait:
                log.info("job %s", job.id)
            result = following.wait(job, args, console, timeout=None if args.wait else 0)
        except (TimeoutError, KeyboardInterrupt):
            result = Result(Status.UNKNOWN, reason=f"job {job.id} is still {job.progress().state}")
        failure = following.prove(job, result, args, console, file)
    return print_answer(result, args.json, job.id, failure)
