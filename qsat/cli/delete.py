"""`qsat delete`"""

import argparse
import json

from qsat.cli import arguments
from qsat.cluster.client.client import Client
from qsat.report.jobs import job_fields
from qsat.report.terminal.console import Console
from qsat.report.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("jobs", metavar="JOB", nargs="+", help="a job's id")
    arguments.add_url(parser)
    arguments.add_json(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    client = Client(args.url)
    handles = [client.job(job) for job in dict.fromkeys(args.jobs)]  # A typo deletes nothing.
    deleted = [handle.delete() for handle in handles]
    if args.json:
        print(json.dumps([job_fields(job, client.now()) for job in deleted]))
    else:
        for job in deleted:
            print(f"job {job.id} is deleted: {printable(job.name)}, {job.state}")
    return 0
