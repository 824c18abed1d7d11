"""`qsat worker`"""

import argparse
import logging
import sys
from contextlib import suppress

import psutil

from qsat.cli import arguments
from qsat.cli.joining import hide_url, reachable_url
from qsat.cluster import config, manners
from qsat.cluster.supervisor import Orders, Supervisor
from qsat.errors import QsatError
from qsat.report.progress import Console

log = logging.getLogger(__name__)

_MEMORY_SHARE = 0.8


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_url(parser)
    arguments.add_slots(parser, "how many solvers run at once")
    arguments.add_patience(parser)
    arguments.add_quiet(parser)
    add = parser.add_argument_group("being a good guest").add_argument
    add("--hours", type=_hours, metavar="FROM-TO", help="work only then, as in 19:00-07:00")
    add(
        "--when-idle",
        type=arguments.positive,
        nargs="?",
        const=0.5,
        metavar="CORES",
        help="work only while other programs use less than this (default: 0.5)",
    )
    add(
        "--idle-after",
        type=arguments.positive,
        default=30,
        metavar="SECONDS",
        help="how long they must have been calm for it to come back (default: 30)",
    )
    add(
        "--memory",
        type=arguments.size,
        metavar="SIZE",
        help="use no more than this, as in 4G (default: four fifths of the machine's)",
    )
    add(
        "--nice",
        type=arguments.within(0, 19),
        default=19,
        metavar="N",
        help="from 0, the usual priority, to the lowest (default: 19)",
    )


def run(args: argparse.Namespace, console: Console) -> int:
    with suppress(KeyboardInterrupt):
        hide_url(args)
        manners.lower_priority(args.nice)
        orders = Orders(
            url=reachable_url(args),
            slots=args.slots or arguments.cores(),
            memory=args.memory or int(_MEMORY_SHARE * psutil.virtual_memory().total),
        )
        if args.url:
            _remember(orders.url)
        objections = [args.hours.objection] if args.hours else []
        if args.when_idle:
            objections.append(manners.Owner(args.when_idle, args.idle_after).objection)
        command = [sys.executable, "-P", "-m", "qsat.cli.worker_process", *["-q"] * args.quiet]
        Supervisor(command, orders, objections).run()
    log.info("stopped; all work is handed back")
    return 0


def _hours(text: str) -> manners.Hours:
    try:
        return manners.Hours.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _remember(url: str) -> None:
    try:
        if config.saved_url() is None:
            config.save_url(url)
            log.info("this cluster is now the default, in %s", config.config_path())
    except QsatError as error:
        log.warning("%s", error)
