"""`qsat workers`"""

import argparse
import json

from qsat.cli import arguments
from qsat.cluster.client.client import Client
from qsat.report.jobs import worker_fields, workers_table
from qsat.report.terminal.console import Console


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_url(parser)
    arguments.add_json(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    workers = Client(args.url).workers()
    print(json.dumps(list(map(worker_fields, workers))) if args.json else workers_table(workers))
    return 0
