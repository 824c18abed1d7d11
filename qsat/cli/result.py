"""`qsat result`"""

import argparse

from qsat.cli import arguments
from qsat.cluster.client import Client
from qsat.report.answer import print_answer
from qsat.report.jobs import job_line
from qsat.report.progress import Console
from qsat.search.result import Result, Status


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_job(parser)
    arguments.add_quiet(parser)
    parser.add_argument("--wait", action="store_true", help="wait for the job to end")


def run(args: argparse.Namespace, console: Console) -> int:
    job = Client(args.url).job(args.job)
    try:
        result = job.result(
            timeout=None if args.wait else 0,
            on_progress=lambda state, seconds: console.show(job_line(state, seconds)),
        )
    except (TimeoutError, KeyboardInterrupt):
        result = Result(Status.UNKNOWN, reason=f"job {job.id} is still {job.progress().state}")
    console.clear()
    return print_answer(result, args.json, job.id)
