"""`qsat submit`"""

import argparse
import logging
import os
from collections.abc import Callable
from contextlib import closing
from functools import cache
from typing import TYPE_CHECKING, Any

from qsat.cli import arguments
from qsat.cluster import config
from qsat.cluster.options import JobOptions
from qsat.formula import read_dimacs
from qsat.formula.source import name_of
from qsat.kernel.options import Options
from qsat.report.answer import print_job_id
from qsat.report.progress import Console
from qsat.report.text import counted

if TYPE_CHECKING:
    from qsat.cluster.handle import JobHandle

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] FILE..."
    arguments.add_input(parser, many=True)
    arguments.add_url(parser)
    arguments.add_slots(parser, "slots of the private cluster")
    arguments.add_detach(parser)
    parser.add_argument("--fresh", action="store_true", help="ignore a stored answer")
    arguments.add_options(parser, "job options", JobOptions, skip={"kernel"})
    arguments.add_options(parser, "kernel options", Options)


def run(args: argparse.Namespace, console: Console) -> int:
    options = arguments.chosen_options(args, JobOptions) | arguments.chosen_options(args, Options)
    if url := config.find_url(args.url):
        if args.slots:
            log.warning("--slots has no effect, since a cluster is configured")
        return _run_on(lambda: url, args, options, console)
    if args.detach:
        args.usage_error("--detach needs a cluster that stays: start one with `qsat serve`")

    from qsat.cluster.embedded import EmbeddedCluster

    slots = args.slots or arguments.cores()
    log.info("no cluster is configured: starting a private one with %s", counted(slots, "slot"))
    with closing(EmbeddedCluster(slots)) as cluster:
        return _run_on(cluster.url, args, options, console, cluster.check_running)


def _run_on(
    url: Callable[[], str],
    args: argparse.Namespace,
    options: dict[str, Any],
    console: Console,
    check: Callable[[], None] = lambda: None,
) -> int:
    """A private cluster starts while these imports and the reading go on."""
    from qsat.cli.batch import run_batch
    from qsat.cli.following import follow
    from qsat.cluster.client import Client

    client = cache(lambda: Client(url()))

    def submit(file: str) -> "JobHandle":
        formula = read_dimacs(file, strict=args.strict)
        job = client().submit(formula, name=name_of(file), fresh=args.fresh, **options)
        job.check_cluster = check
        return job

    if len(args.files) > 1 or os.path.isdir(args.files[0]):
        client()
        return run_batch(args, console, submit)
    job = submit(args.files[0])
    return print_job_id(job.id, args.json) if args.detach else follow(job, args, console)
