"""`qsat worker`"""

import argparse
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from qsat.cli import arguments
from qsat.cli.joining import hide_url, reachable_url
from qsat.cluster import config
from qsat.cluster.machine.description import MOST_NAME_LENGTH
from qsat.cluster.machine.limits import MACHINE, usable_cores, usable_memory
from qsat.cluster.machine.priority import LOWEST, lower_priority, priority_obstacle
from qsat.cluster.worker import availability
from qsat.cluster.worker.child import Child
from qsat.cluster.worker.presence import Presence
from qsat.cluster.worker.supervisor import Supervisor, WorkerSettings
from qsat.errors import QsatError
from qsat.report.terminal.console import Console
from qsat.report.text import counted

log = logging.getLogger(__name__)

_MEMORY_SHARE = 0.8


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_url(parser)
    arguments.add_slots(parser, "how many solvers run at once")
    parser.add_argument("--name", type=_name, help="the machine's name (default: its host name)")
    arguments.add_wait(parser)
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
        help="use no more than this, as in 4G (default: four fifths of what is usable)",
    )
    add(
        "--nice",
        type=arguments.within(0, LOWEST),
        default=LOWEST,
        metavar="N",
        help="from 0, the usual priority, to the lowest (default: 19)",
    )


def run(args: argparse.Namespace, console: Console) -> int:
    with suppress(KeyboardInterrupt):
        hide_url(args)
        lower_priority(args.nice)
        if args.nice and (obstacle := priority_obstacle()):
            say = log.info if args.when_idle else log.warning
            say("%s", obstacle.in_words(bool(args.when_idle)))
        command = ["-P", "-m", "qsat.cli.worker_process", *["-q"] * args.quiet]
        settings, limits = _settings(args), _limits(args)
        presence = Presence(settings.url, settings.slots, settings.memory, args.name)
        with presence.kept_up():
            Supervisor(partial(Child, command, args.nice), settings, limits, presence).run()
    log.info("stopped; all work is handed back")
    return 0


def _settings(args: argparse.Namespace) -> WorkerSettings:
    url, cores, memory = reachable_url(args), usable_cores(), usable_memory()
    if args.url:
        _remember(url)
    if not args.slots and cores.source != MACHINE:
        log.info("%s allows %s", cores.source, counted(cores.amount, "core"))
    if not args.memory and memory.source != MACHINE:
        log.info("%s allows %d MB of memory", memory.source, memory.amount // 2**20)
    return WorkerSettings(
        url=url,
        slots=args.slots or cores.amount,
        memory=args.memory or int(_MEMORY_SHARE * memory.amount),
        follows_config=not config.given_url(args.url),
    )


def _limits(args: argparse.Namespace) -> list[Callable[[], str | None]]:
    limits = [args.hours.reason_to_pause] if args.hours else []
    if args.when_idle:
        limits.append(availability.IdleMonitor(args.when_idle, args.idle_after).reason_to_pause)
    return limits


def _hours(text: str) -> availability.Hours:
    try:
        return availability.Hours.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _name(text: str) -> str:
    if re.fullmatch(rf"\w[\w.-]{{0,{MOST_NAME_LENGTH - 1}}}", text, re.ASCII):
        return text
    raise argparse.ArgumentTypeError(
        f"expected up to {MOST_NAME_LENGTH} ASCII letters, digits, dots and hyphens, as in lab-07"
    )


def _remember(url: str) -> None:
    try:
        if config.saved_url() is None:
            config.save_url(url)
            log.info("this cluster is now the default, in %s", config.config_path())
    except QsatError as error:
        log.warning("%s", error)
