"""`qsat submit`"""

import argparse
import json
import logging
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING, Any

from qsat.cli import arguments
from qsat.cluster import config
from qsat.cluster.options import JobOptions
from qsat.formula import read_dimacs
from qsat.formula.source import name_of
from qsat.kernel.options import Options
from qsat.report.answer import print_answer
from qsat.report.progress import Console, effort_line
from qsat.report.text import counted

if TYPE_CHECKING:
    from qsat.cluster.client import JobHandle

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] FILE"
    arguments.add_input(parser)
    arguments.add_url(parser)
    arguments.add_slots(parser, "slots of the private cluster")
    parser.add_argument("--detach", action="store_true", help="print the job's id, and do not wait")
    parser.add_argument("--fresh", action="store_true", help="ignore a stored answer")
    arguments.add_options(parser, "job options", JobOptions, skip={"kernel"})
    arguments.add_options(parser, "kernel options", Options)


def run(args: argparse.Namespace, console: Console) -> int:
    options = arguments.chosen_options(args, JobOptions) | arguments.chosen_options(args, Options)
    if url := config.find_url(args.url):
        if args.slots:
            log.warning("--slots has no effect, since a cluster is configured")
        job = _submit(args, lambda: url, options)
        if args.detach:
            print(json.dumps({"job": job.id}) if args.json else job.id)
            return 0
        return _follow(job, args, console, check=lambda: None)
    if args.detach:
        args.usage_error("--detach needs a cluster that stays: start one with `qsat serve`")

    from qsat.cluster.embedded import EmbeddedCluster

    slots = args.slots or arguments.cores()
    log.info("no cluster is configured: starting a private one with %s", counted(slots, "slot"))
    with closing(EmbeddedCluster(slots)) as cluster:
        return _follow(_submit(args, cluster.url, options), args, console, cluster.check_running)


def _submit(
    args: argparse.Namespace, url: Callable[[], str], options: dict[str, Any]
) -> "JobHandle":
    from qsat.cluster.client import Client

    formula = read_dimacs(args.file, strict=args.strict)
    return Client(url()).submit(formula, name=name_of(args.file), fresh=args.fresh, **options)


def _follow(
    job: "JobHandle", args: argparse.Namespace, console: Console, check: Callable[[], None]
) -> int:
    from qsat.cluster.job import Job
    from qsat.report.jobs import job_line

    def show(state: Job, seconds: float) -> None:
        check()
        console.show(job_line(state, seconds))

    try:
        log.info("job %s", job.id)
        result = job.result(on_progress=show)
    except KeyboardInterrupt:
        log.warning("interrupted: job %s is %s", job.id, job.cancel().state)
        result = job.result()
    console.clear()
    log.info("%s", effort_line(result.stats["seconds"], result.stats["conflicts"]))
    return print_answer(result, args.json, job.id)
