"""`qsat submit` on Windows with no cluster configured: Valkey does not run there, so threads do."""

import argparse
import logging

from qsat.cli import arguments, proving, solve
from qsat.cluster.protocol.options import JobOptions
from qsat.engines.options import flag_of
from qsat.engines.result import Result
from qsat.report.terminal.console import Console
from qsat.report.text import counted

log = logging.getLogger(__name__)

_NEEDING_A_CLUSTER = ("detach", "flower", "report", "keep_proof", "assume")
_HONOURED = ("timeout", "max_slots", "keep_proof")


def run(args: argparse.Namespace, console: Console, is_batch: bool) -> int:
    job = arguments.chosen_options(args, JobOptions)
    for name in _NEEDING_A_CLUSTER:
        if job.get(name, getattr(args, name, None)):
            args.usage_error(
                f"{flag_of(name)} needs a cluster, and Windows cannot run one itself: give --url"
            )
    args.timeout, args.threads = job.get("timeout"), _threads(args, job.get("max_slots"))
    threads = counted(args.threads, "thread")
    log.info("no cluster is configured: solving in this process, on %s", threads)
    for name in job:
        if name not in _HONOURED:
            log.warning("%s has no effect without a cluster", flag_of(name))
    if not is_batch:
        return solve.solve_and_print(lambda: proving.read(args.files[0], args), args, console)

    from qsat.cli.batch import solve_in_turn

    def answer(path: str) -> Result:
        return solve.answer(lambda: proving.read(path, args), args, console)[0]

    return solve_in_turn(args, console, answer)


def _threads(args: argparse.Namespace, max_slots: int | None) -> int:
    wanted: int = args.slots or arguments.cores()
    if wanted > 1 and (proving.is_wanted(args) or getattr(args, "engine", None) == "ssat"):
        what = "a proof" if proving.is_wanted(args) else "--engine ssat"
        log.info("only a cluster can use several cores for %s", what)
        return 1
    return min(wanted, max_slots or wanted)
