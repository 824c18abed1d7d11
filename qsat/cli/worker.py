"""`qsat worker`"""

import argparse
import logging

from qsat.cli import arguments
from qsat.cli.joining import reachable_url
from qsat.cluster import config
from qsat.cluster.store.connection import without_password
from qsat.cluster.worker import Worker
from qsat.errors import ClusterError, QsatError
from qsat.report.progress import Console
from qsat.report.text import counted

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_url(parser)
    arguments.add_slots(parser, "how many solvers run at once")
    arguments.add_patience(parser)
    arguments.add_quiet(parser)


def run(args: argparse.Namespace, console: Console) -> int:
    url, slots = reachable_url(args), args.slots or arguments.cores()
    if args.url:
        _remember(url)
    worker = Worker(url, slots)
    try:
        worker.start()
        worker.wait_until_ready()
        log.info(
            "%s has joined %s with %s", worker.name, without_password(url), counted(slots, "slot")
        )
        while not worker.ended.wait(1):
            pass
        raise ClusterError("Celery has stopped")
    except KeyboardInterrupt:
        log.info("stopping, and handing back all work")
        return 0
    finally:
        worker.stop()


def _remember(url: str) -> None:
    try:
        if config.saved_url() is None:
            config.save_url(url)
            log.info("this cluster is now the default, in %s", config.config_path())
    except QsatError as error:
        log.warning("%s", error)
