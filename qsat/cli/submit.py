"""`qsat submit`"""

import argparse
import logging
import os
import re
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qsat.cli import arguments, flower, proving
from qsat.cluster import config
from qsat.cluster.client import private
from qsat.cluster.client.private import PrivateCluster
from qsat.cluster.network import LOOPBACK, check_can_listen
from qsat.cluster.protocol.options import JobOptions
from qsat.formula.source import name_of
from qsat.output import OutputFile
from qsat.report.terminal.answer import print_job_id
from qsat.report.terminal.console import Console
from qsat.report.text import counted

if TYPE_CHECKING:
    from qsat.cluster.client.handle import JobHandle

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] FILE..."
    arguments.add_input(parser, many=True)
    arguments.add_question(parser)
    arguments.add_url(parser)
    arguments.add_slots(parser, "slots of the private cluster")
    arguments.add_detach(parser)
    parser.add_argument("--fresh", action="store_true", help="ignore a stored answer")
    proving.add_proof(parser)
    add = parser.add_argument
    add(
        "--assume",
        type=_literals,
        action="extend",
        default=[],
        metavar="LITS",
        help="solve under these literals, as in --assume=-1,2,5; UNSAT prints the core",
    )
    add("--report", type=Path, metavar="FILE", help="at the end, write the job's HTML report")
    add("--flower", action="store_true", help="run Flower for as long as this waits")
    arguments.add_port(parser, "--flower-port", flower.DEFAULT_PORT, "its port, on loopback")
    arguments.add_options(parser, "job options", JobOptions, skip={"kernel"})
    arguments.add_solver_options(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    options = arguments.chosen_options(args, JobOptions) | arguments.solver_options(args)
    options |= {"keep_proof": True} if proving.is_wanted(args) else {}
    with arguments.as_usage_errors(args):
        JobOptions.given(**options)
    if args.proof and _is_batch(args):
        args.usage_error("--proof takes one FILE; for many, use --keep-proof and `qsat result`")
    if args.report and (_is_batch(args) or args.detach):
        args.usage_error("--report takes one FILE and waits for it; `qsat report` does the rest")
    proving.refuse_overwriting(args, "proof", args.files)
    proving.refuse_overwriting(args, "report", filter(None, [*args.files, args.proof]))
    url = config.find_url(args.url)
    if url and args.slots:
        log.warning("--slots has no effect, since a cluster is configured")
    if not url and not private.IS_POSSIBLE:
        from qsat.cli import submit_here

        return submit_here.run(args, console, _is_batch(args))
    if args.detach and not url:
        args.usage_error("--detach needs a cluster that stays: start one with `qsat serve`")
    with ExitStack() as stack:
        file = stack.enter_context(closing(proving.opened(args)))
        if url:
            return _run_on(_Lab(url), args, options, console, file)

        slots = args.slots or arguments.cores()
        log.info("no cluster is configured: starting a private one with %s", counted(slots, "slot"))
        cluster = stack.enter_context(closing(PrivateCluster(slots, scratch=file.folder)))
        return _run_on(cluster, args, options, console, file)


def _literals(text: str) -> list[int]:
    words = text.replace(",", " ").split()
    if not all(re.fullmatch(r"[-+]?[1-9]\d{0,9}", word, re.ASCII) for word in words):
        raise argparse.ArgumentTypeError("expected literals such as -1,2,5, and no 0")
    return list(map(int, words))


def _is_batch(args: argparse.Namespace) -> bool:
    return len(args.files) > 1 or os.path.isdir(args.files[0])


@dataclass(frozen=True)
class _Lab:
    """A cluster that stays, in the guise of a private one."""

    address: str

    def url(self) -> str:
        return self.address

    def adopt(self, job: "JobHandle") -> None:
        """It looks after its jobs by itself."""


def _run_on(
    cluster: "_Lab | PrivateCluster",
    args: argparse.Namespace,
    options: dict[str, Any],
    console: Console,
    file: OutputFile,
) -> int:
    """A private cluster starts while these imports and the reading go on."""
    from qsat.cli.batch import run_batch
    from qsat.cli.following import follow
    from qsat.cluster.client.client import Client

    url = cache(cluster.url)
    client = cache(lambda: Client(url()))

    def submit(path: str) -> "JobHandle":
        problem = proving.read(path, args)
        how = {"name": name_of(path), "fresh": args.fresh, "assume": args.assume}
        job = client().submit(problem, **how, **options)
        cluster.adopt(job)
        return job

    with ExitStack() as stack:
        page = stack.enter_context(closing(OutputFile(args.report, "report")))
        if args.flower:
            check_can_listen(LOOPBACK, args.flower_port)
            stack.enter_context(closing(flower.Child(url(), args.flower_port)))
        if _is_batch(args):
            client()
            return run_batch(args, console, submit)
        job = submit(args.files[0])
        if args.report:
            from qsat.cli.report import write_report

            stack.callback(write_report, job, page)
        if not args.detach:
            return follow(job, args, console, file)
    if options.get("keep_proof"):
        log.info("collect the proof with `qsat result %s --wait --proof FILE`", job.id)
    return print_job_id(job.id, args.json)
