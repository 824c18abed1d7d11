"""`qsat flower`"""

import argparse
import logging
from contextlib import suppress

from qsat.cli import arguments
from qsat.cli.joining import reachable_url
from qsat.report.progress import Console

log = logging.getLogger(__name__)

DEFAULT_PORT = 5555


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_url(parser)
    arguments.add_port(parser, "--port", DEFAULT_PORT, "the port, on loopback")
    arguments.add_patience(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    from qsat.cluster.dashboard import Dashboard

    dashboard = Dashboard(reachable_url(args), args.port)
    log.info("Flower is at %s", dashboard.address)
    with suppress(KeyboardInterrupt):
        dashboard.run()
    return 0
