"""`qsat status`"""

import argparse
import json

from qsat.cli import arguments
from qsat.cluster.client import Client
from qsat.report.jobs import job_fields, job_table, jobs_table
from qsat.report.progress import Console


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", nargs="?", help="a job's id (default: all jobs)")
    arguments.add_url(parser)
    arguments.add_json(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    client = Client(args.url)
    if args.job is not None:
        job, now = client.job(args.job).progress(), client.now()
        print(json.dumps(job_fields(job, now)) if args.json else job_table(job, now))
    else:
        jobs, now = client.jobs(), client.now()
        print(
            json.dumps([job_fields(j, now) for j in jobs]) if args.json else jobs_table(jobs, now)
        )
    return 0
