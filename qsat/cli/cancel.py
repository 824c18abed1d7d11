"""`qsat cancel`"""

import argparse
import json

from qsat.cli import arguments
from qsat.cluster.client.client import Client
from qsat.cluster.protocol.job import JobState
from qsat.report.jobs import job_fields
from qsat.report.terminal.console import Console


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_job(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    client = Client(args.url)
    job = client.job(args.job).cancel()
    if args.json:
        print(json.dumps(job_fields(job, client.now())))
    elif job.state is JobState.CANCELLED:
        print(f"job {job.id} is cancelled")
    else:
        print(f"job {job.id} had ended already: {job.state}")
    return 0
