"""`qsat flower`"""

import argparse
import gc
import logging
import os
import subprocess
import sys
import threading
from contextlib import suppress

from qsat.cli import arguments
from qsat.cluster import config
from qsat.cluster.config.hosts import is_loopback
from qsat.cluster.network import LOOPBACK
from qsat.errors import QsatError
from qsat.report.terminal.console import Console

log = logging.getLogger(__name__)

DEFAULT_PORT = 5555
LOGIN_VARIABLE = "QSAT_FLOWER_LOGIN"


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_url(parser)
    add_address(parser, "--port", "--bind")
    arguments.add_wait(parser)
    parser.add_argument("--until-input-ends", action="store_true", help=argparse.SUPPRESS)


def add_address(parser: argparse.ArgumentParser, port: str, bind: str) -> None:
    arguments.add_port(parser, port, DEFAULT_PORT, "Flower's port")
    where = f"Flower's address; any but loopback needs {LOGIN_VARIABLE}=NAME:PASSWORD"
    parser.add_argument(bind, default=LOOPBACK, metavar="ADDRESS", help=where)


def run(args: argparse.Namespace, console: Console) -> int:
    from qsat.cli.joining import hide_url, reachable_url

    hide_url(args)
    login = login_for(args.bind)
    if args.until_input_ends:
        _end_with_input()
    config.forget_foreign_settings()
    from qsat.report.web.dashboard import Dashboard

    with suppress(KeyboardInterrupt):
        dashboard = Dashboard(reachable_url(args), args.port, args.bind, login)
        log.info("Flower is at %s/jobs", dashboard.address)
        gc.set_threshold(700)  # The usual one: a forgotten task is freed only by the collector.
        dashboard.run()
    return 0


def login_for(bind: str) -> str | None:
    """It comes from the environment, since `ps` shows a command line to everyone."""
    if login := os.environ.get(LOGIN_VARIABLE):
        name, _, password = login.partition(":")
        if not (name and password and login.isascii()):
            raise QsatError(f"{LOGIN_VARIABLE} must have the form NAME:PASSWORD, in ASCII")
        return login
    if is_loopback(bind):
        return None
    raise QsatError(f"Flower needs a login beyond loopback: set {LOGIN_VARIABLE}=NAME:PASSWORD")


class Child:
    """Flower in a process of its own, which ends with this one however that ends."""

    def __init__(self, url: str, port: int, bind: str = LOOPBACK) -> None:
        flags = [f"--port={port}", f"--bind={bind}", "--until-input-ends"]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "qsat", "flower", *flags],
            stdin=subprocess.PIPE,
            env={**os.environ, config.URL_VARIABLE: url},
        )

    def close(self) -> None:
        with self._process:
            self._process.kill()


def _end_with_input() -> None:
    """It waits on a copy: on Windows, waiting on standard input blocks the loading of libraries."""
    pipe = os.dup(0)
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()
