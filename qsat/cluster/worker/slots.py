"""One worker's slots: the tasks that run on them, and the jobs that those belong to."""

import logging
import threading
import time
from collections import Counter
from contextlib import suppress
from statistics import fmean

from qsat import __version__
from qsat.cluster.protocol.messages import Failed, Task
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.store import Store, explaining
from qsat.cluster.worker.active import ActiveTask
from qsat.cluster.worker.job import LocalJob
from qsat.cluster.worker.memory import MemoryBudget
from qsat.cluster.worker.pressure import Pressure
from qsat.cluster.worker.solvers import WarmSolver
from qsat.errors import ClusterError, QsatError, UnreachableError, UnreadableFormulaError

log = logging.getLogger(__name__)

_BACKED_UP_SECONDS = 0.05
_SOLVERS_PER_SLOT = 3
_NOT_NEEDED = "not needed any more"


class Slots:
    def __init__(
        self, store: Store, worker: str, count: int, speed: float, budget: MemoryBudget
    ) -> None:
        self.store, self.worker, self.count = store, worker, count
        self.changed = threading.Event()
        """Set when the next heartbeat should go out at once."""
        self.last_received = time.monotonic()
        """When Celery last handed over a task."""
        self._speed, self._cpu_share, self._budget = speed, 1.0, budget
        self._pressure = Pressure(budget)
        self._jobs: dict[str, LocalJob] = {}
        self._active: dict[str, ActiveTask] = {}
        self._lock = threading.Lock()
        self._closed = False

    def execute(self, task: Task) -> str:
        """Do a task on the calling thread, and return the outcome in words."""
        self.last_received = time.monotonic()
        try:
            with explaining(self.store.url):
                active = self._begin(task)
        except QsatError as error:
            return f"not started: {error}"
        if isinstance(active, str):
            return active
        try:
            with explaining(self.store.url):
                return self._solve(active)
        except UnreachableError as error:
            return f"handed back: {error}"
        except Exception as error:
            return self._fail(active, error)
        finally:
            with self._lock:
                del self._active[task.lease.token]
            self.changed.set()

    def active(self) -> list[ActiveTask]:
        with self._lock:
            return list(self._active.values())

    def jobs(self) -> list[LocalJob]:
        with self._lock:
            return list(self._jobs.values())

    def snapshot(self) -> tuple[WorkerInfo, dict[str, ActiveTask], dict[str, LocalJob]]:
        """As of one instant. A task that is not in it has put all its reports in the outbox."""
        with self._lock:
            return self._info(), dict(self._active), dict(self._jobs)

    def relieve_memory(self, used: int) -> None:
        with self._lock:
            self._pressure.relieve(used, list(self._jobs.values()), self._running())

    def needs_after_outgrowing(self, used: int) -> dict[str, int]:
        with self._lock:
            return self._budget.raised(self._solvers(), used)

    def drop_job(self, job: LocalJob) -> None:
        """The server has refused its update. Should the job go on, it gets new solvers."""
        with self._lock:
            job.closed = True
            del self._jobs[job.id]
            self._budget.forget(job.id)
            for active in self._active.values():
                if active.job is job:
                    active.update(None)

    def close(self, seconds: float) -> None:
        """Stop all slots, take no more tasks, and wait this long at most for their last reports."""
        with self._lock:
            self._closed = True
            for active in self._active.values():
                active.update(None)
        deadline = time.monotonic() + seconds
        while self._active and time.monotonic() < deadline:
            time.sleep(0.01)

    def _begin(self, task: Task) -> ActiveTask | str:
        """Or say why not. A task may be late, repeated, or somebody else's."""
        id, store = task.job, self.store
        job = self._jobs.get(id) or LocalJob(task, store.pool.cursor(id), store.health.run_id())
        lease = store.workers.lease(id, task.lease.token)
        if not lease or lease.worker != self.worker or not lease.is_same_work(task.lease):
            return _NOT_NEEDED
        with self._lock:
            if self._closed or job.closed or lease.token in self._active:
                return _NOT_NEEDED
            job = self._jobs.setdefault(id, job)
            self.changed.set()
            self._budget.admit(id, task.original)
            if not self._budget.holds(self._running() + Counter([id])):
                return "passed on: it does not fit in this worker's memory"
            active = ActiveTask(task, job, self.changed.set, self._cpu_share)
            active.update(lease)
            return self._active.setdefault(lease.token, active)

    def _solve(self, active: ActiveTask) -> str:
        for _ in active.slices(self.store.formulas, self._evict_idle_solvers):
            while active.job.outbox.is_backed_up and not active.revoked:
                self.changed.set()
                time.sleep(_BACKED_UP_SECONDS)
        return active.outcome

    def _fail(self, active: ActiveTask, error: Exception) -> str:
        task = active.task
        if isinstance(error, ClusterError) and self._is_revoked(task):
            return _NOT_NEEDED
        reason = "out of memory" if isinstance(error, MemoryError) else str(error) or repr(error)
        expected = isinstance(error, QsatError | MemoryError)
        log.error("job %s failed here: %s", task.job, reason, exc_info=not expected)
        digest = error.digest if isinstance(error, UnreadableFormulaError) else None
        active.job.outbox.report(Failed(token=task.lease.token, reason=reason, unreadable=digest))
        return f"failed: {reason}"

    def _is_revoked(self, task: Task) -> bool:
        """A job's formulas go when it ends, which a slot may find out before the heartbeat does."""
        with suppress(ClusterError), explaining(self.store.url):
            return self.store.workers.lease(task.job, task.lease.token) is None
        return False

    def _evict_idle_solvers(self) -> None:
        """Those first that have been idle longest."""
        with self._lock:
            idle, solvers = self._idle_solvers(), self._solvers()
            for job, warm in sorted(idle, key=lambda pair: pair[1].used):
                too_many = solvers.total() > _SOLVERS_PER_SLOT * self.count
                if too_many or not self._budget.holds(solvers):
                    job.solvers.drop(warm)
                    solvers[job.id] -= 1

    def _idle_solvers(self) -> list[tuple[LocalJob, WarmSolver]]:
        return [(job, warm) for job in self._jobs.values() for warm in job.solvers.idle()]

    def _running(self) -> Counter[str]:
        return Counter(active.job.id for active in self._active.values() if not active.revoked)

    def _solvers(self) -> Counter[str]:
        return self._running() + Counter(job.id for job, _ in self._idle_solvers())

    def _info(self) -> WorkerInfo:
        if self._active:
            self._cpu_share = max(fmean(a.meter.cpu_share for a in self._active.values()), 0.001)
        return WorkerInfo(
            name=self.worker,
            slots=self.count,
            speed=self._speed * self._cpu_share,
            tokens=tuple(self._active),
            advances={token: a.advance for token, a in self._active.items() if a.advance},
            limits=self._budget.limits(self._running()),
            qsat=__version__,
        )
