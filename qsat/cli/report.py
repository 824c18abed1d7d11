"""`qsat report`"""

import argparse
import logging
from contextlib import closing
from pathlib import Path

from qsat.cli import arguments, outputs
from qsat.cluster.client.client import Client
from qsat.cluster.client.handle import JobHandle
from qsat.output import OutputFile
from qsat.report.terminal.console import Console
from qsat.report.web import pages

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="a job's id")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="(default: JOB.html)")
    outputs.add_force(parser)
    arguments.add_url(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    job = Client(args.url).job(args.job)
    path = args.output or Path(f"{job.id}.html")
    outputs.refuse_overwriting(args, path, "report")
    with closing(OutputFile(path, "report")) as file:
        write_report(job, file)
    log.info("the report is in %s", path)
    return 0


def write_report(job: JobHandle, file: OutputFile) -> None:
    file.keep([pages.report(job.details()).encode(errors="replace")])
