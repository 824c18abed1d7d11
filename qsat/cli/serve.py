"""`qsat serve`"""

import argparse
import logging
import shlex
import threading
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import platformdirs

from qsat.cli import arguments, flower
from qsat.cluster.machine.limits import usable_memory
from qsat.cluster.network import LOOPBACK
from qsat.cluster.server.advertising import Advertiser
from qsat.cluster.server.proofs import ProofServer
from qsat.cluster.server.service import Service, Settings
from qsat.cluster.store.retention import DEFAULT_KEEP_DAYS
from qsat.report.terminal.console import Console

log = logging.getLogger(__name__)

DEFAULT_PORT = 7379
_WATCH_SECONDS, _ADVERTISE_SECONDS = 0.1, 2


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--data", type=Path, metavar="DIR", help="where jobs are kept (default: your data folder)")
    arguments.add_port(parser, "--port", DEFAULT_PORT, "the server's port")
    add(
        "--bind",
        default=LOOPBACK,
        metavar="ADDRESS",
        help="0.0.0.0 lets other machines in (default: loopback)",
    )
    add("--host", metavar="NAME", help="what the others call this machine (default: its address)")
    add(
        "--memory",
        type=arguments.size,
        metavar="SIZE",
        help="the most that the server holds, as in 8G (default: half of what it may use)",
    )
    add(
        "--keep-days",
        type=arguments.positive,
        default=DEFAULT_KEEP_DAYS,
        metavar="DAYS",
        help="how long after its end a job can be resumed; answers stay (default: %(default)s)",
    )
    add("--repair", action="store_true", help="drop damaged data, after keeping a copy")
    flower.add_address(parser, "--flower-port", "--flower-bind")
    add("--no-flower", action="store_true", help="do not start Flower")


def run(args: argparse.Namespace, console: Console) -> int:
    data = args.data or platformdirs.user_data_path("qsat")
    memory = args.memory or usable_memory().amount // 2
    flower.login_for(args.flower_bind)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        service = stack.enter_context(
            closing(Service(Settings(data, args.bind, args.port, memory, args.keep_days)))
        )
        service.start(args.repair)
        advertiser = Advertiser(service.url, args.bind, args.host)
        advertiser.refresh()
        log.info("serving on %s, port %d, with its data in %s", args.bind, args.port, data)
        _print_join_line(advertiser)
        threading.Thread(
            target=ProofServer(service.store, data / "proofs").run, daemon=True
        ).start()
        if not args.no_flower:
            stack.enter_context(
                closing(flower.Child(service.url, args.flower_port, args.flower_bind))
            )
        while True:
            for _ in range(round(_ADVERTISE_SECONDS / _WATCH_SECONDS)):
                time.sleep(_WATCH_SECONDS)
                service.check()
            advertiser.refresh()
    return 0


def _print_join_line(advertiser: Advertiser) -> None:
    server = advertiser.current()
    if not advertiser.admits_others:
        log.info("only this machine can join; --bind 0.0.0.0 lets others in")
    elif server.hosts:
        log.info("if a machine cannot reach the address below, try %s", ", ".join(server.hosts))
    elif server.loopback:
        log.warning("this machine is on no network yet, so the line below gives its name")
    log.info("this line lends a machine, and holds the password:")
    with suppress(OSError):
        print(f"qsat worker --url {shlex.quote(server.url)}", flush=True)
