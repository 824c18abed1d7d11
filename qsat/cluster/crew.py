"""One worker's slots, and the courier that keeps them in touch with the server."""

import logging
import threading
import time
from collections import Counter
from contextlib import suppress
from statistics import fmean

from qsat import __version__
from qsat.cluster.budget import Budget
from qsat.cluster.desk import Desk, WarmSolver, purpose_of
from qsat.cluster.journal import Journal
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
_SOLVERS_PER_SLOT = 3


def heartbeat_seconds(solvers: int) -> float:
    """In a large job each worker calls less often, which keeps the server's load in bounds."""
    return min(max(solvers / _HEARTBEATS_PER_SECOND, BUSY_SECONDS), IDLE_SECONDS)


class Crew:
    def __init__(self, store: Store, name: str, slots: int, speed: float, budget: Budget) -> None:
        self.store, self.name, self.slots = store, name, slots
        self.mail_is_due = threading.Event()
        self._speed, self._cpu_share, self._budget = speed, 1.0, budget
        self._desks: dict[str, Desk] = {}
        self._shifts: dict[str, Shift] = {}
        self._lock = threading.Lock()
        self._closed = False
        self.unfetched_seconds, self._fetched = 0.0, time.monotonic()
        """For how long tasks have lain in its queue, as far as the server has said."""

    def work(self, task: Task) -> str:
        """Do a task on the calling thread, and return the outcome in words."""
        self._fetched = time.monotonic()
        try:
            with explaining(self.store.url):
                shift = self._begin(task)
        except QsatError as error:
            return f"not started: {error}"
        if isinstance(shift, str):
            return shift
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

    def _begin(self, task: Task) -> Shift | str:
        """Or say why not. A task may be late, repeated, or somebody else's."""
        job, store = task.job, self.store
        desk = self._desks.get(job) or Desk(task, store.pool.cursor(job), store.health.life())
        lease = store.workers.lease(job, task.lease.token)
        if not lease or lease.worker != self.name or not lease.is_same_work(task.lease):
            return "not needed any more"
        with self._lock:
            if self._closed or desk.closed or lease.token in self._shifts:
                return "not needed any more"
            desk = self._desks.setdefault(job, desk)
            self.mail_is_due.set()
            self._budget.meet(job, task.original)
            if not self._budget.holds(self._running() + Counter([job])):
                return "passed on: it does not fit in this worker's memory"
            shift = Shift(task, desk, self.mail_is_due.set, self._cpu_share)
            shift.update(lease)
            return self._shifts.setdefault(lease.token, shift)

    def _solve(self, task: Task, shift: Shift) -> str:
        desk, shelf = shift.desk, self.store.formulas
        warm = desk.take_solver(task)
        if warm is None:
            self._make_room()
            journal = Journal(task) if task.options.keep_proof else None
            warm = WarmSolver(new_solver(task, shelf, journal), purpose_of(task), journal)
            desk.deliver(self.store.pool.best(task.job, _POOL_LITERALS), [warm])
            desk.add_solver(warm)
        try:
            outcome = shift.work(new_run(task, warm.solver, shelf, warm.journal), warm)
        except BaseException:
            desk.drop_solver(warm)  # It may have stopped half-way through something.
            raise
        warm.busy, warm.used = False, time.monotonic()
        return outcome

    def _make_room(self) -> None:
        """Drop idle solvers, those first that have been idle longest."""
        with self._lock:
            idle, solvers = self._idle_solvers(), self._solvers()
            for desk, warm in sorted(idle, key=lambda pair: pair[1].used):
                too_many = solvers.total() > _SOLVERS_PER_SLOT * self.slots
                if too_many or not self._budget.holds(solvers):
                    desk.drop_solver(warm)
                    solvers[desk.job] -= 1

    def _idle_solvers(self) -> list[tuple[Desk, WarmSolver]]:
        return [(desk, warm) for desk in self._desks.values() for warm in desk.idle_solvers()]

    def _running(self) -> Counter[str]:
        return Counter(shift.desk.job for shift in self._shifts.values() if not shift.revoked)

    def _solvers(self) -> Counter[str]:
        return self._running() + Counter(desk.job for desk, _ in self._idle_solvers())

    def shifts(self) -> list[Shift]:
        with self._lock:
            return list(self._shifts.values())

    def needs_after_outgrowing(self, used: int) -> dict[str, int]:
        with self._lock:
            return self._budget.raised(self._solvers(), used)

    def sync(self) -> None:
        """Send the heartbeat and the mail, and pass on what comes back."""
        with self._lock:  # Shifts first: one that has gone has left all its reports by then.
            shifts, desks = dict(self._shifts), dict(self._desks)
            heartbeat = self._heartbeat()
        letters = {
            job: desk.seal([token for token, shift in shifts.items() if shift.desk is desk])
            for job, desk in desks.items()
        }
        try:
            post = self.store.workers.sync(heartbeat, letters)
        except BaseException:
            self._fetched = time.monotonic()
            for job, letter in letters.items():
                desks[job].unseal(letter)
            raise
        self._fetched = self._fetched if post.queued else time.monotonic()
        self.unfetched_seconds = time.monotonic() - self._fetched
        for job, reply in post.replies.items():
            for token, lease in reply.leases.items():
                shifts[token].update(lease)
            desks[job].receive(letters[job], reply, post.life)
            if not reply.active:
                self._close_desk(desks[job])

    def _close_desk(self, desk: Desk) -> None:
        """Its mail has been refused. Should the job go on, it gets new solvers."""
        with self._lock:
            desk.closed = True
            del self._desks[desk.job]
            self._budget.forget(desk.job)
            for shift in self._shifts.values():
                if shift.desk is desk:
                    shift.update(None)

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

    def _heartbeat(self) -> WorkerInfo:
        if self._shifts:
            self._cpu_share = max(fmean(s.sheet.cpu_share for s in self._shifts.values()), 0.001)
        return WorkerInfo(
            name=self.name,
            slots=self.slots,
            speed=self._speed * self._cpu_share,
            tokens=tuple(self._shifts),
            advances={token: s.advance for token, s in self._shifts.items() if s.advance},
            limits=self._budget.limits(self._running()),
            qsat=__version__,
        )
