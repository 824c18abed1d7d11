"""The cluster's side of a race. A thread does all that may wait for the network.

Whatever goes wrong here is a warning, since the search in this process can still answer.
"""

import argparse
import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import TYPE_CHECKING

from qsat.cli import arguments, proving
from qsat.cli.failures import explanation
from qsat.cluster import config
from qsat.cluster.client import private
from qsat.engines.result import Result, Status
from qsat.errors import ClusterError
from qsat.report.terminal.console import Console, effort_line
from qsat.report.text import counted
from qsat.solving.deadline import Deadline, ExpiredError
from qsat.solving.problem import Problem

if TYPE_CHECKING:
    from qsat.cluster.client.handle import JobHandle
    from qsat.cluster.protocol.job import Job

log = logging.getLogger(__name__)

_PARTING_SECONDS = 0.5
"""The longest that an answer waits for the job to be cancelled, and again for the thread."""


class Handover:
    """Tries the configured cluster, and then a private one."""

    def __init__(self, problem: Problem, name: str, args: argparse.Namespace) -> None:
        self._problem, self._name, self._args = problem, name, args
        self._options = arguments.solver_options(args)
        self._options["keep_proof"] = proving.is_wanted(args)
        self._job: JobHandle | None = None
        self._answer: Result | None = None
        self._private_conflicts = 0
        self._ended, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def has_overtaken(self, conflicts: float) -> bool:
        """Whether it has the answer, or has done more than so many conflicts on the same cores."""
        return bool(self._answer) or self._private_conflicts > conflicts

    def has_ended(self, seconds: float) -> bool:
        """With an answer or without. It waits this long for that."""
        return self._ended.wait(seconds)

    def show(self, console: Console) -> None:
        from qsat.cli import following

        with suppress(ClusterError):
            if job := self._job:
                following.show(job, console)

    def proved_answer(self, console: Console) -> Result | None:
        """Once it has ended. The proof, if one is wanted, is written and checked."""
        from qsat.cli import following

        if not (result := self._answer) or not (job := self._job):
            return None
        effort = effort_line(result.stats["seconds"], result.stats["conflicts"])
        log.info("job %s has answered: %s", job.id, effort)
        with closing(proving.opened(self._args)) as file:
            if failure := following.prove(job, result, self._args, console, file):
                log.warning("%s", failure)
                return None
        return result

    def close(self) -> None:
        """What this has no time for happens by itself, once the process has ended."""
        self._closed.set()
        if job := self._job:
            with suppress(ClusterError, ExpiredError):
                if not self._answer:
                    Deadline(_PARTING_SECONDS).run(job.cancel)
                self._thread.join(_PARTING_SECONDS)

    def _run(self) -> None:
        with ExitStack() as stack:
            with self._warning_of_failure():
                if url := config.find_url(self._args.url):
                    self._follow(self._submit(url))
            with self._warning_of_failure():
                if not self._answer and not self._closed.is_set():
                    self._use_own_cores(stack)
            self._ended.set()
            if self._answer:  # A private cluster has the proof.
                self._closed.wait()

    def _use_own_cores(self, stack: ExitStack) -> None:
        slots = self._args.slots or arguments.cores()
        if slots == 1 or not private.IS_POSSIBLE:
            return
        log.info("starting a private cluster with %s", counted(slots, "slot"))
        scratch = self._args.proof and self._args.proof.resolve().parent
        cluster = stack.enter_context(closing(private.PrivateCluster(slots, scratch)))
        cluster.adopt(job := self._submit(cluster.url()))
        self._follow(job, is_private=True)

    def _submit(self, url: str) -> "JobHandle":
        from qsat.cluster.client.client import Client

        job = Client(url).submit(self._problem, name=self._name, attached=True, **self._options)
        job.spools_proof |= proving.is_wanted(self._args)
        log.info("job %s", job.id)
        return job

    def _follow(self, job: "JobHandle", is_private: bool = False) -> None:
        def note(state: "Job", _seconds: float) -> None:
            self._private_conflicts = state.effort.conflicts if is_private else 0

        self._job = job
        if self._closed.is_set():
            job.cancel()
        result = job.result(on_progress=note)
        if result.status is Status.UNKNOWN:
            raise ClusterError(result.reason)
        self._answer = result

    @contextmanager
    def _warning_of_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._job, self._private_conflicts = None, 0
            if not self._closed.is_set():
                cause = explanation(error)
                log.warning("going on without the cluster: %s", cause, exc_info=not cause)
