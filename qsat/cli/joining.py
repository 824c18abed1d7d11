"""Finds the cluster for a command that stays, which may be started before the server is."""

import argparse
import logging
import os
import sys
import time

from qsat.cluster import config
from qsat.cluster.store import Store
from qsat.cluster.store.connection import WrongPasswordError, check_rights
from qsat.errors import ClusterError, UnreachableError

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5
_GIVEN = "QSAT_URL_WAS_GIVEN"


def hide_url(args: argparse.Namespace) -> None:
    """Start over with the URL in the environment, since `ps` shows the command line to everyone."""
    words = sys.orig_argv
    shown = [at for at, word in enumerate(words) if word in (args.url, f"--url={args.url}")]
    if os.name == "posix" and shown:
        kept = [word for at, word in enumerate(words) if at not in shown and word != "--url"]
        environment = {**os.environ, config.URL_VARIABLE: args.url, _GIVEN: "1"}
        os.execve(sys.executable, [sys.executable, *kept[1:]], environment)
    if os.environ.pop(_GIVEN, None):
        args.url = os.environ[config.URL_VARIABLE]


def reachable_url(args: argparse.Namespace) -> str:
    """One that works from this machine, with all the rights that are needed."""
    told = ""
    while True:
        url = None
        try:
            url = config.require_url(args.url)
            Store(url)
            break
        except ClusterError as error:
            if not args.wait or (url and not _may_pass(error, args)):
                raise
            if str(error) != told:
                log.info("waiting: %s", told := str(error))
        time.sleep(_RETRY_SECONDS)
    check_rights(url)
    return url


def _may_pass(error: ClusterError, args: argparse.Namespace) -> bool:
    """A server that has just started is about to put its password into the config file."""
    if isinstance(error, WrongPasswordError):
        return not config.given_url(args.url)
    return isinstance(error, UnreachableError)
