"""A cluster as the team of an incremental solver.

One thread does all that needs the network, so a cluster that is slow or away never holds up a call.
"""

import logging
import os
import sys
import threading
import time
from array import array
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cached_property

from qsat.cluster.client.incremental import IncrementalJob
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.store import Store, explaining
from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.options import SolverOptions
from qsat.engines.result import Result, Status
from qsat.errors import ClusterError, NoSuchJobError

log = logging.getLogger(__name__)

_SHORTEST_SECONDS, _LONGEST_SECONDS, _SHARE_OF_AGE = 0.01, 0.15, 0.01
"""Between two trades of clauses."""
_RETRY_SECONDS, _CLOSING_SECONDS = 1, 2


@dataclass
class _Call:
    literals: int
    variables: int
    assumptions: tuple[int, ...]
    answer: Result | None = None
    over: threading.Event = field(default_factory=threading.Event)


class ClusterTeam:
    patience = 0.05

    def __init__(self, url: str, options: SolverOptions, exchange: Exchange) -> None:
        self._url, self._exchange = url, exchange
        self._options = JobOptions(strategy="portfolio", kernel=options)
        self._literals, self._variables = array("i"), 0
        self._call: _Call | None = None
        self._job: IncrementalJob | None = None
        self._wake, self._is_closed, self._trouble = threading.Event(), False, ""
        self._thread = threading.Thread(target=self._serve, name="qsat cluster", daemon=True)

    @cached_property
    def _store(self) -> Store:
        return Store(self._url)

    def add(self, literals: "array[int]", variables: int) -> None:
        self._literals += literals
        self._variables = max(self._variables, variables)

    def start(self, assumptions: Sequence[int]) -> None:
        self._call = _Call(len(self._literals), self._variables, tuple(assumptions))
        self._wake.set()
        if not self._thread.ident:
            self._thread.start()

    def poll(self) -> Result | None:
        return self._call.answer if self._call else None

    def stop(self) -> None:
        if self._call:
            self._call.over.set()
        self._call = None

    def close(self) -> None:
        self.stop()
        self._is_closed = True
        self._wake.set()
        # A finaliser runs in any thread.
        if self._thread.ident not in (None, threading.get_ident()):
            self._thread.join(_CLOSING_SECONDS)

    def _serve(self) -> None:
        while self._wake.wait() and not self._is_closed:
            self._wake.clear()
            call = self._call
            while call and not call.over.is_set():
                self._attempt(call)
            if self._is_closed:
                break
        with suppress(ClusterError), explaining(self._url):
            if self._job:
                self._job.close()

    def _attempt(self, call: _Call) -> None:
        try:
            with explaining(self._url):
                self._ask(call)
            self._trouble = ""
        except ClusterError as error:
            if self._job:
                self._job.abandon()
            self._job = None
            if not isinstance(error, NoSuchJobError):
                self._warn(str(error))
                call.over.wait(_RETRY_SECONDS)

    def _ask(self, call: _Call) -> None:
        job = self._job = self._job or IncrementalJob(self._store, _program(), self._options)
        with closing(self._store.channels.for_job(job.id)) as channel:
            added = self._literals[job.literals : call.literals]
            job.begin(added, call.variables, call.assumptions)
            started, answer = time.monotonic(), None
            while not answer and not call.over.is_set():
                pause = _SHARE_OF_AGE * (time.monotonic() - started)
                channel.wait(min(max(pause, _SHORTEST_SECONDS), _LONGEST_SECONDS))
                job.trade(self._exchange)
                answer = job.answer()
        if not answer:
            job.stop()
        elif answer.status is Status.UNKNOWN:
            self._warn(answer.reason)
        else:
            call.answer = answer
        call.over.set()

    def _warn(self, trouble: str) -> None:
        """Once, for as long as it lasts."""
        if not self._trouble:
            log.warning("%s; this process solves alone meanwhile", trouble)
        self._trouble = trouble


def _program() -> str:
    return f"calls of {os.path.basename(sys.argv[0]) or 'Python'}"
