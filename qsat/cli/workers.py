"""`qsat workers`"""

import argparse
import json

from qsat.cli import arguments
from qsat.cluster.client.client import Client
from qsat.report.machines import equipment_table, machine_fields, workers_table
from qsat.report.terminal.console import Console


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_url(parser)
    arguments.add_json(parser)
    parser.add_argument("--all", action="store_true", help="with --json, the absent machines too")


def run(args: argparse.Namespace, console: Console) -> int:
    machines = Client(args.url).machines()
    if args.json:
        print(json.dumps([machine_fields(m) for m in machines if m.worker or args.all]))
    else:
        print(*filter(None, [workers_table(machines), equipment_table(machines)]), sep="\n\n")
    return 0
