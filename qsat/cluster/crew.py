"""One worker's slots, and the courier that keeps them in touch with the server."""

import logging
import threading
import time
from contextlib import suppress
from statistics import fmean

from qsat import __version__
from qsat.cluster.desk import Desk, WarmSolver, purpose_of
from qsat.cluster.messages import Failed, Task, WorkerInfo
from qsat.cluster.runs import new_run, new_solver
from qsat.cluster.shift import Shift
from qsat.cluster.store import Store, explaining
from qsat.errors import ClusterError, QsatError, UnreachableError

log = logging.getLogger(__name__)

BUSY_SECONDS, IDLE_SECONDS = 0.15, 1.0
"""Between two heartbeats."""
_HEARTBEATS_PER_SECOND = 400
_POOL_LITERALS = 200_000


def heartbeat_seconds(solvers: int) -> float:
    """In a large job each worker calls less often, which keeps the server's load in bounds."""
    return min(max(solvers / _HEARTBEATS_PER_SECOND, BUSY_SECONDS), IDLE_SECONDS)


class Crew:
    def __init__(self, store: Store, name: str, slots: int, speed: float) -> None:
        self.store, self.name, self.slots = store, name, slots
        self.mail_is_due = threading.Event()
        self._speed, self._cpu_share = speed, 1.0
        self._desks: dict[str, Desk] = {}
        self._shifts: dict[str, Shift] = {}
        self._lock = threading.Lock()
        self._closed = False

    def work(self, task: Task) -> str:
        """Do a task on the calling thread, and return the outcome in words."""
        try:
            with explaining(self.store.url):
                shift = self._begin(task)
        except QsatError as error:
            return f"not started: {error}"
        if shift is None:
            return "not needed any more"
        try:
            with explaining(self.store.url):
                return self._solve(task, shift)
        except UnreachableError as error:
            return f"handed back: {error}"
        except Exception as error:
            if isinstance(error, ClusterError) and self._is_revoked(task):
                return "not needed any more"
            reason = (
                "out of memory" if isinstance(error, MemoryError) else str(error) or repr(error)
            )
            expected = isinstance(error, QsatError | MemoryError)
            log.error("job %s failed here: %s", task.job, reason, exc_info=not expected)
            shift.desk.report(Failed(token=task.lease.token, reason=reason))
            return f"failed: {reason}"
        finally:
            with self._lock:
                del self._shifts[task.lease.token]
            self.mail_is_due.set()

    def _is_revoked(self, task: Task) -> bool:
        """A job's formulas go when it ends, which a slot may find out before the courier does."""
        with suppress(ClusterError), explaining(self.store.url):
            return self.store.workers.lease(task.job, task.lease.token) is None
        return False

    def _begin(self, task: Task) -> Shift | None:
        """None for a task that is late, repeated or somebody else's."""
        token = task.lease.token
        lease = self.store.workers.lease(task.job, token)
        if lease is None or lease.worker != self.name or lease.trail != task.lease.trail:
            return None
        desk = self._desks.get(task.job) or Desk(task.variables, self.store.pool.cursor(task.job))
        with self._lock:
            if self._closed or token in self._shifts:
                return None
            desk = self._desks.setdefault(task.job, desk)
            self._shifts[token] = Shift(lease, desk, self.mail_is_due.set, self._cpu_share)
            self.mail_is_due.set()
            return self._shifts[token]

    def _solve(self, task: Task, shift: Shift) -> str:
        desk, shelf = shift.desk, self.store.formulas
        warm = desk.take_solver(task)
        if warm is None:
            warm = WarmSolver(new_solver(task, shelf), purpose_of(task))
            desk.deliver(self.store.pool.best(task.job, _POOL_LITERALS), [warm])
            desk.add_solver(warm)
        try:
            outcome = shift.work(new_run(task, warm.solver, shelf), warm)
        except BaseException:
            desk.drop_solver(warm)  # It may have stopped half-way through something.
            raise
        warm.busy = False
        return outcome

    def sync(self) -> None:
        """Send the heartbeat and the mail, and pass on what comes back."""
        with self._lock:  # Shifts first: one that has gone has left all its reports by then.
            shifts, desks = dict(self._shifts), dict(self._desks)
        letters = {
            job: desk.seal([token for token, shift in shifts.items() if shift.desk is desk])
            for job, desk in desks.items()
        }
        try:
            replies = self.store.workers.sync(self._heartbeat(shifts), letters)
        except BaseException:
            for job, letter in letters.items():
                desks[job].unseal(letter)
            raise
        for job, reply in replies.items():
            for token, lease in reply.leases.items():
                shifts[token].update(lease)
            desks[job].receive(reply)
            with self._lock:
                if not reply.active and all(
                    s.desk is not desks[job] for s in self._shifts.values()
                ):
                    del self._desks[job]

    def wait_for_mail(self) -> None:
        solvers = [desk.solvers_in_job for desk in list(self._desks.values())]
        self.mail_is_due.wait(heartbeat_seconds(min(solvers)) if solvers else IDLE_SECONDS)
        self.mail_is_due.clear()

    def close(self, seconds: float) -> None:
        """Stop all slots, take no more tasks, and wait this long at most for their last reports."""
        with self._lock:
            self._closed = True
            for shift in self._shifts.values():
                shift.update(None)
        deadline = time.monotonic() + seconds
        while self._shifts and time.monotonic() < deadline:
            time.sleep(0.01)

    def _heartbeat(self, shifts: dict[str, Shift]) -> WorkerInfo:
        if shifts:
            self._cpu_share = max(fmean(shift.cpu_share for shift in shifts.values()), 0.001)
        speed = self._speed * self._cpu_share
        return WorkerInfo(
            name=self.name, slots=self.slots, speed=speed, tokens=tuple(shifts), qsat=__version__
        )
