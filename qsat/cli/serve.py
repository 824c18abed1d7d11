"""`qsat serve`"""

import argparse
import logging
import os
import shlex
import threading
import time
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from pathlib import Path

import filelock
import platformdirs
import psutil

from qsat.cli import arguments, flower
from qsat.cluster import config
from qsat.cluster.network import LOOPBACK
from qsat.cluster.server.proofs import ProofServer
from qsat.cluster.server.valkey import Server
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.connection import without_password
from qsat.cluster.store.retention import DEFAULT_KEEP_DAYS
from qsat.errors import ClusterError, FullError, UnreachableError
from qsat.report.terminal.console import Console

log = logging.getLogger(__name__)

DEFAULT_PORT = 7379
_WATCH_SECONDS = 0.5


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
    add("--host", metavar="NAME", help="what the others call this machine (default: its own name)")
    add(
        "--memory",
        type=arguments.size,
        metavar="SIZE",
        help="the most that the server holds, as in 8G (default: half of the machine's)",
    )
    add(
        "--keep-days",
        type=arguments.positive,
        default=DEFAULT_KEEP_DAYS,
        metavar="DAYS",
        help="how long after its end a job can be resumed; answers stay (default: %(default)s)",
    )
    flower.add_address(parser, "--flower-port", "--flower-bind")
    add("--no-flower", action="store_true", help="do not start Flower")


def run(args: argparse.Namespace, console: Console) -> int:
    data = args.data or platformdirs.user_data_path("qsat")
    flower.login_for(args.flower_bind)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        stack.enter_context(_claim(data))
        server, store = _start(args, data, stack)
        _remember(server.url_at(args.host) if args.host else server.url)
        log.info("serving on %s, port %d, with its data in %s", args.bind, args.port, data)
        if args.bind == LOOPBACK:
            log.info("only this machine can join; --bind 0.0.0.0 lets others in")
        join_url = server.url_at(args.host) if args.host else server.join_url
        log.info("this line lends a machine, and holds the password:")
        print(f"qsat worker --url {shlex.quote(join_url)}", flush=True)
        threading.Thread(target=ProofServer(store, data / "proofs").run, daemon=True).start()
        if not args.no_flower:
            stack.enter_context(
                closing(flower.Child(server.url, args.flower_port, args.flower_bind))
            )
        while True:
            with suppress(UnreachableError), explaining(server.url):
                store.retention.sweep_if_due()
            time.sleep(_WATCH_SECONDS)
            try:
                server.check_running()
            except ClusterError as error:
                log.warning("%s; starting it again", error)
                server, store = _start(args, data, stack)
    return 0


def _start(args: argparse.Namespace, data: Path, stack: ExitStack) -> tuple[Server, Store]:
    server = Server(args.port, args.bind, data, args.memory or psutil.virtual_memory().total // 2)
    stack.callback(server.stop)
    server.wait_until_ready()
    store = Store(server.url)
    try:
        with explaining(server.url):
            store.workers.declare_protocol()
            store.proofs.declare_spooler()
            store.retention.keep_for(args.keep_days)
    except FullError as error:
        log.warning("%s", error)
    return server, store


def _claim(data: Path) -> AbstractContextManager[object]:
    """Two servers on one folder would ruin its data. The files in it are for the owner alone."""
    os.umask(0o077)
    try:
        data.mkdir(parents=True, exist_ok=True)
        return filelock.FileLock(data / "server.lock").acquire(timeout=0)
    except filelock.Timeout:
        raise ClusterError(f"{data}: another `qsat serve` is using this folder") from None
    except OSError as error:
        raise ClusterError(f"{data}: cannot keep data there: {error.strerror}") from None


def _remember(url: str) -> None:
    earlier, path = config.saved_url(), config.config_path()
    if earlier and earlier != url:
        kept = path.replace(path.with_name("config.previous.json"))
        log.warning(
            "%s was the default cluster; that setting is now in %s", without_password(earlier), kept
        )
    config.save_url(url)
