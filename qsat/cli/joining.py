"""Finds the cluster for a command that stays, which may be started before the server is."""

import argparse
import logging
import time

from qsat.cluster import config
from qsat.cluster.store import Store
from qsat.errors import ClusterError

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5


def reachable_url(args: argparse.Namespace) -> str:
    told = ""
    while True:
        try:
            return Store(config.require_url(args.url)).url
        except ClusterError as error:
            if not args.wait:
                raise
            if str(error) != told:
                log.info("waiting: %s", told := str(error))
        time.sleep(_RETRY_SECONDS)
