"""`qsat resume`"""

import argparse
import logging
from contextlib import closing

from qsat.cli import arguments, proving
from qsat.cli.following import follow
from qsat.cluster.client.client import Client
from qsat.cluster.client.handle import JobHandle
from qsat.report.terminal.answer import print_job_id
from qsat.report.terminal.console import Console

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_job(parser)
    arguments.add_quiet(parser)
    arguments.add_detach(parser)
    proving.add_proof(parser)
    parser.add_argument(
        "--timeout",
        type=arguments.positive,
        metavar="SECONDS",
        help="give up after this much more (default: never)",
    )


def run(args: argparse.Namespace, console: Console) -> int:
    if args.detach and proving.is_wanted(args):
        args.usage_error("with --detach, give --proof or --verify to `qsat result`")
    proving.refuse_overwriting(args, "proof", [])
    job = Client(args.url).job(args.job)
    with closing(proving.opened(args)) as file:
        _resume(job, args.timeout)
        return print_job_id(job.id, args.json) if args.detach else follow(job, args, console, file)


def _resume(job: JobHandle, timeout: float | None) -> None:
    before = job.progress()
    if job.resume(timeout).answered or before.active:
        log.info("nothing to resume: the job is %s", job.progress().state)
    else:
        log.info("going on with %.1f%% refuted", 100 * before.refuted_share)
