"""`qsat submit`"""

import argparse
import logging
import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import cache
from typing import TYPE_CHECKING, Any

from qsat.cli import arguments, proving
from qsat.cluster import config
from qsat.cluster.options import JobOptions
from qsat.formula import read_dimacs
from qsat.formula.source import name_of
from qsat.kernel.options import Options
from qsat.proof.file import ProofFile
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
    proving.add_proof(parser)
    arguments.add_options(parser, "job options", JobOptions, skip={"kernel"})
    arguments.add_options(parser, "kernel options", Options)


def run(args: argparse.Namespace, console: Console) -> int:
    options = arguments.chosen_options(args, JobOptions) | arguments.chosen_options(args, Options)
    options |= {"keep_proof": True} if proving.is_wanted(args) else {}
    if args.proof and _is_batch(args):
        args.usage_error("--proof takes one FILE; for many, use --keep-proof and `qsat result`")
    proving.refuse_overwriting(args, "proof", args.files)
    url = config.find_url(args.url)
    if url and args.slots:
        log.warning("--slots has no effect, since a cluster is configured")
    if args.detach and not url:
        args.usage_error("--detach needs a cluster that stays: start one with `qsat serve`")
    with ExitStack() as stack:
        file = stack.enter_context(closing(proving.opened(args)))
        if url:
            return _run_on(lambda: url, args, options, console, file, id)

        from qsat.cluster.embedded import EmbeddedCluster

        slots = args.slots or arguments.cores()
        log.info("no cluster is configured: starting a private one with %s", counted(slots, "slot"))
        cluster = stack.enter_context(closing(EmbeddedCluster(slots, scratch=file.folder)))
        return _run_on(cluster.url, args, options, console, file, cluster.adopt)


def _is_batch(args: argparse.Namespace) -> bool:
    return len(args.files) > 1 or os.path.isdir(args.files[0])


def _run_on(
    url: Callable[[], str],
    args: argparse.Namespace,
    options: dict[str, Any],
    console: Console,
    file: ProofFile,
    adopt: Callable[["JobHandle"], object],
) -> int:
    """A private cluster starts while these imports and the reading go on."""
    from qsat.cli.batch import run_batch
    from qsat.cli.following import follow
    from qsat.cluster.client import Client

    client = cache(lambda: Client(url()))

    def submit(path: str) -> "JobHandle":
        formula = read_dimacs(path, strict=args.strict)
        job = client().submit(formula, name=name_of(path), fresh=args.fresh, **options)
        adopt(job)
        return job

    if _is_batch(args):
        client()
        return run_batch(args, console, submit)
    job = submit(args.files[0])
    if not args.detach:
        return follow(job, args, console, file)
    if options.get("keep_proof"):
        log.info("collect the proof with `qsat result %s --wait --proof FILE`", job.id)
    return print_job_id(job.id, args.json)
