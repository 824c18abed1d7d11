"""The slice loop of one slot on one task.

Between slices it waits on the network only if its proof comes faster than that can be stored.
"""

import time
from collections.abc import Callable
from typing import Any

from qsat.cluster.protocol import messages
from qsat.cluster.protocol.messages import Lease, Report, Task
from qsat.cluster.worker.effort import EffortMeter
from qsat.cluster.worker.job import LocalJob
from qsat.cluster.worker.runs import Run
from qsat.cluster.worker.solvers import WarmSolver
from qsat.solving import sharing

_BACKED_UP_SECONDS = 0.05


class ActiveTask:
    def __init__(
        self, task: Task, job: LocalJob, send_now: Callable[[], None], cpu_share: float
    ) -> None:
        self.task, self.job, self._send_now = task, job, send_now
        self.revoked, self.meter = False, EffortMeter(cpu_share)
        self.advance: tuple[int, float] | None = None
        """The length of its trail, and the share of that which is refuted."""
        self._lease = task.lease
        self._run: Run[Any] | None = None
        self._earlier_conflicts, self._shared, self._weighed = 0, 0.0, 0.0

    def update(self, lease: Lease | None) -> None:
        """From the heartbeat's thread. None revokes the lease, which ends even a long slice."""
        if lease:
            self._lease = lease
            return
        self.revoked = True
        if run := self._run:
            run.solver.interrupt()

    def work(self, run: Run[Any], warm: WarmSolver) -> str:
        """Until the run is done or revoked. Return the outcome in words."""
        self._run, self._earlier_conflicts = run, run.conflicts
        self.meter.charge("load")
        outcome = None
        for report in run.slices():
            run.update(self._lease)
            self.meter.charge("split" if run.splitting else "search")
            if report:
                outcome = _outcome_of(report) or outcome
                self._send(run, warm, report)
            if self.revoked:
                if not outcome and (split := run.final_split()):
                    self._send(run, warm, split)
                break
            self._exchange(run, warm)
            while warm.proof_log and self.job.outbox.is_backed_up and not self.revoked:
                self._send_now()
                time.sleep(_BACKED_UP_SECONDS)
                self.meter.charge("exchange")
        self.meter.settle("aborted")
        self._exchange(run, warm, last=True)
        self._run = None
        return f"{outcome or 'stopped'}; {self.meter.conflicts:,} conflicts"

    def in_words(self) -> str:
        """How far it is. Any thread may ask."""
        depth, share = self.advance or (0, None)
        refuted = "" if share is None else f"{share:.0%} refuted at depth {depth}, "
        return f"{refuted}{self.meter.conflicts:,} conflicts so far"

    def _send(self, run: Run[Any], warm: WarmSolver, report: Report) -> None:
        """Its effort goes first: after the last report of a job, nothing more is taken."""
        if isinstance(report, messages.Finding) and getattr(report, "cores", True):
            self.meter.settle("solved")
        self._account(run, weigh=True)
        self._share(warm, run.conflict_clauses(report))
        self.job.outbox.report(report)
        self._send_now()

    def _share(self, warm: WarmSolver, clauses: list[list[int]]) -> None:
        if warm.proof_log:
            self.job.outbox.log(warm.proof_log.take())
        self.job.outbox.share(warm.origin, clauses)

    def _exchange(self, run: Run[Any], warm: WarmSolver, last: bool = False) -> None:
        solver, solvers, age = warm.solver, self.job.solvers_in_job, self.meter.age
        while warm.inbox and not solver.loading:
            solver.import_clauses(warm.inbox.popleft())
        if last or age - self._shared >= sharing.interval(solvers):
            most, self._shared = sharing.allowance(solvers, age - self._shared), age
            self._share(warm, clauses := sharing.best_clauses(solver.take_exported(), most))
            self.meter.charge("exchange")
            self._account(run, weigh=age > 2 * self._weighed, exported=len(clauses))
            self.meter.measure_cpu_share()
        self.meter.charge("exchange")

    def _account(self, run: Run[Any], weigh: bool, exported: int = 0) -> None:
        """Weighing a large solver takes a while, so only the jobs of a comparison have it done."""
        memory = 0
        if weigh and self.task.options.max_slots:
            memory, self._weighed = run.solver.memory(), self.meter.age
        self.job.outbox.report(
            self.meter.take(run.conflicts - self._earlier_conflicts, exported, memory)
        )
        self.advance = None if (share := run.refuted_share) is None else (len(run.trail), share)


def _outcome_of(report: Report) -> str | None:
    """None unless the run may end with this report."""
    match report:
        case messages.Satisfied():
            return "found a model"
        case messages.Refuted():
            return f"refuted, core of {len(report.core)}" if report.core else "refuted the formula"
        case messages.Counted():
            return f"counted {sum(models for _, models in report.counts):,} models"
        case messages.GaveUp():
            return report.reason
        case messages.Split(kept=None):
            return f"split into {len(report.cubes)}"
    return None
