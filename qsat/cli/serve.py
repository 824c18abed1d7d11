"""`qsat serve`"""

import argparse
import logging
import os
import shlex
import subprocess
import sys
import time
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path

import filelock
import platformdirs

from qsat.cli import arguments, flower
from qsat.cluster import config
from qsat.cluster.server import LOOPBACK, Server
from qsat.cluster.store import Store
from qsat.cluster.store.connection import without_password
from qsat.errors import ClusterError
from qsat.report.progress import Console

log = logging.getLogger(__name__)

DEFAULT_PORT = 7379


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
    arguments.add_port(parser, "--flower-port", flower.DEFAULT_PORT, "Flower's port, on loopback")
    add("--no-flower", action="store_true", help="do not start Flower")


def run(args: argparse.Namespace, console: Console) -> int:
    data = args.data or platformdirs.user_data_path("qsat")
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        stack.enter_context(_claim(data))
        server = Server(args.port, args.bind, data)
        stack.callback(server.stop)
        server.wait_until_ready()
        _remember(Store(server.url).url)
        log.info("serving on %s, port %d, with its data in %s", args.bind, args.port, data)
        if args.bind == LOOPBACK:
            log.info("only this machine can join; --bind 0.0.0.0 lets others in")
        log.info("this line lends a machine, and holds the password:")
        print(f"qsat worker --url {shlex.quote(server.join_url)}", flush=True)
        if not args.no_flower:
            dashboard = stack.enter_context(_start_flower(server.url, args.flower_port))
            stack.callback(dashboard.kill)
        while True:
            time.sleep(0.5)
            server.check_running()
    return 0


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


def _start_flower(url: str, port: int) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-m", "qsat", "flower", "--port", str(port)]
    return subprocess.Popen(command, env={**os.environ, config.URL_VARIABLE: url})
